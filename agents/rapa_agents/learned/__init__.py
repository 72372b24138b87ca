"""Trained policies: their network, their files, and how they are loaded."""
