"""Incident logs."""

from rapa_io.files.processor import load_polars

load_polars()
