"""Giving each incident the node of the area that it lies in."""

from collections.abc import Collection, Sequence

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.wording import counted, listed
from rapa_env.problem.geography import wrapped
from rapa_io.files.origin import Origin
from rapa_io.gis.systems import exceed_degrees
from rapa_io.logs.incidents import Incidents, LogNodes
from rapa_io.options import option
from rapa_io.places.areas import Areas, outline_of
from rapa_io.tables.names import name_key, with_nearest


def assign_areas(
    source: Origin,
    incidents: Incidents,
    areas: Areas,
    nodes: Sequence[str] | None,
    skip_unmatched: bool | Collection[str],
    is_geographic: bool,
) -> LogNodes:
    """Return the nodes, and replace each incident's point by the index of its area's node."""
    found, n_shared = areas_of_points(source, incidents.arrays.pop("point"), areas, is_geographic)
    if (found < 0).all():
        raise source.error(
            f"No incident lies in any of the areas. Check that the files are of one place, and check "
            f"{option('crs')}, {option('x_column')} and {option('y_column')}."
        )
    source.note(f"each incident goes to the area that it lies in, of {counted(len(areas.names), 'area')}.")
    if n_shared:
        source.note(
            f"where areas touch or overlap, an incident counts once, for the smallest "
            f"({counted(n_shared, 'row')})."
        )
    if (share_outside := (found < 0).mean()) > 0.5:
        source.warn(f"{share_outside:.0%} of the rows lie outside all areas. Check that this is meant.")

    names = areas.names if nodes is None else tuple(nodes)
    node_of_area = _nodes_of_areas(areas, names, skip_unmatched)
    incidents.arrays["node"] = found
    incidents.skip(found < 0, "outside all areas")
    incidents.arrays["node"] = node_of_area[incidents["node"]]
    incidents.skip(incidents["node"] < 0, "in areas that the other files lack")
    if not len(incidents):
        raise source.error("No incident lies in an area that the other files name. Check the names.")

    is_node = node_of_area >= 0
    positions = np.full((len(names), 2), np.nan)
    positions[node_of_area[is_node]] = areas.centres[is_node]
    outlines = dict(zip(node_of_area.tolist(), map(outline_of, areas.shapes), strict=True))
    if shapeless := [name for node, name in enumerate(names) if node not in outlines]:
        source.note(f"these nodes have no area, so they get no incidents: {listed(shapeless)}.")
    return LogNodes(
        names=names,
        positions=positions,
        is_geographic=is_geographic,
        outlines=tuple(outlines.get(node) for node in range(len(names))),
    )


def areas_of_points(source: Origin, points: Floats, areas: Areas, is_geographic: bool) -> tuple[Array, int]:
    """Return what `Areas.containing` does, if the points and the areas have one kind of coordinates."""
    is_log_projected = not is_geographic and exceed_degrees(points)
    if (areas.is_geographic and is_log_projected) or (is_geographic and not areas.is_geographic):
        raise source.error(
            "Of the log's and the areas' coordinates, only one kind is in degrees. Give the other's system "
            f"with {option('crs')}."
        )
    if is_geographic and areas.centres[:, 0].max() <= 180:
        points = np.column_stack([wrapped(points[:, 0]), points[:, 1]])
    return areas.containing(points)


def _nodes_of_areas(areas: Areas, nodes: Sequence[str], skip_unmatched: bool | Collection[str]) -> Array:
    """Return the index of the node with each area's name, or −1 for an area that may be skipped."""
    indices = {name_key(name): node for node, name in enumerate(nodes)}
    if skip_unmatched is not True:
        allowed = indices.keys() | {name_key(name) for name in skip_unmatched or ()}
        if refused := [name for name in areas.names if name_key(name) not in allowed]:
            raise areas.source.error(
                f"These areas are not in the other files: {with_nearest(refused, nodes)}. Correct the names, "
                f"or leave their incidents out with {option('skip_unmatched', True)}."
            )
    return np.array([indices.get(name_key(name), -1) for name in areas.names])
