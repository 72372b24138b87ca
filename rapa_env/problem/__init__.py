"""Instances, their networks, and the exact moves on them."""
