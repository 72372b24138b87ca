"""Experiments that compare agents."""
