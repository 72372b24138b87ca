"""Shortest paths, and min-cost flows by a network simplex."""
