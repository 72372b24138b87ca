"""The coordinate system of a log whose files may each declare their own."""

import copy

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_io.files.origin import Origin
from rapa_io.gis.systems import PLAIN_DEGREES, System, exceed_degrees, in_degrees, system_of
from rapa_io.logs.joining.log_files import LINES_PER_FILE, LogFiles
from rapa_io.options import option


def in_one_system(
    source: Origin, points: Floats, lines: Array, crs: str | int | None
) -> tuple[Floats, System | None]:
    """Return a log's points and their system, if known. Files that differ are each turned into degrees.

    `lines` holds each point's line number, which tells its file.
    """
    if not isinstance(source, LogFiles):
        return points, system_of(source, points, crs)
    files = lines // LINES_PER_FILE
    rows_of = {source.parts[file]: np.flatnonzero(files == file) for file in np.unique(files)}
    kinds = {(part.declared_crs, exceed_degrees(points[rows])) for part, rows in rows_of.items()}
    if len(kinds) == 1:
        source.declared_crs, _ = kinds.pop()
        return points, system_of(source, points, crs)

    declared = tuple(part.declared_crs for part in rows_of if part.declared_crs)
    degrees = points.copy()
    for part, rows in rows_of.items():
        file = copy.copy(part)
        file.notes = source.notes  # the files' own notes have been gathered already
        file.other_crs = declared + source.other_crs
        if system := system_of(file, points[rows], crs):
            degrees[rows] = in_degrees(file, points[rows], system)
        elif exceed_degrees(points[rows]):
            raise part.error(
                "The log's files are in different coordinate systems, and this one's is unknown. Give it "
                f"with {option('crs')}, which needs the extra gis."
            )
    return degrees, PLAIN_DEGREES
