"""From any file to columns."""

from rapa_io.files.processor import load_polars

load_polars()
