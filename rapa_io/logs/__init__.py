"""Incident logs."""
