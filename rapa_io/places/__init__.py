"""Incidents that have coordinates in place of a node."""
