"""From any file to columns."""
