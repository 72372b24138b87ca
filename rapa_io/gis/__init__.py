"""Coordinate systems and the files of a GIS. The packages of the extra `gis` are imported when needed."""
