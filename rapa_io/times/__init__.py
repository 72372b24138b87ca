"""Times as people write them, and the slots that they fall in."""

from rapa_io.files.processor import load_polars

load_polars()
