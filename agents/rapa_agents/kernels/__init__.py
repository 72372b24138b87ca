"""Compiled code. It knows arrays and nothing of environments or agents, and is not public."""
