"""Exact optimisation: Phase I, and the yardsticks."""
