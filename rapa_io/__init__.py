"""Readers for users' files. `rapa_env` imports them on demand."""
