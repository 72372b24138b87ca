"""Networks, as graph files, edge lists or cost matrices."""

from rapa_io.files.processor import load_polars

load_polars()
