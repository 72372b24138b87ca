"""Readers for users' files. They load pandas and NetworkX, so `rapa_env` imports them on demand."""
