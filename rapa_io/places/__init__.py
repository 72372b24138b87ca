"""Incidents that have coordinates in place of a node."""

from rapa_io.files.processor import load_polars

load_polars()
