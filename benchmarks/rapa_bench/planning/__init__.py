"""Advice from a user's own files."""
