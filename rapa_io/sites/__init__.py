"""Node tables."""
