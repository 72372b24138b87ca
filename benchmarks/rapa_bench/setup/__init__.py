"""Who plays what, and on which seeds."""
