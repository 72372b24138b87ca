"""A plan's map."""
