"""Giving each incident a node by its coordinates: a cell, or the nearest site."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.basics.wording import counted
from rapa_env.problem.geography import distances_between, in_space, wrapped
from rapa_env.problem.network import MAX_NODES
from rapa_io.logs.incidents import Incidents
from rapa_io.options import option
from rapa_io.places.cells import automatic_size, cell_size, cells_of, shown_size
from rapa_io.places.coordinates import PointColumns, far_points, kind_of, looks_swapped


class Located(NamedTuple):
    names: tuple[str, ...]
    positions: Floats | None = None
    cell_sides: Floats | None = None
    is_geographic: bool = False


@dataclass(frozen=True)
class Locating:
    """The options of `read_events` that are about coordinates."""

    cell: str | float | None
    coordinates: str | None
    keep_outliers: bool
    sites: Floats | None

    def __call__(self, columns: PointColumns, incidents: Incidents, nodes: Sequence[str] | None) -> Located:
        table = columns.table
        incidents.arrays["point"] = np.column_stack([incidents.arrays.pop(axis) for axis in "xy"])
        kind = kind_of(incidents["point"], columns.is_titled_geographic, self.coordinates)
        titles = " and ".join(dict.fromkeys(repr(table.title(at)) for at in (columns.x, columns.y)))
        table.source.note(
            f"places are taken from {titles}, in {kind} ({option('x_column')}, {option('y_column')}, "
            f"{option('coordinates')})."
        )
        self._clean(columns, incidents, kind == "degrees")
        points = incidents.arrays.pop("point")
        if nodes is not None:
            return self._at_sites(
                columns, incidents, points, Located(tuple(nodes), self.sites, None, kind == "degrees")
            )
        size = automatic_size(points, kind) if self.cell is None else cell_size(self.cell, kind)
        cells = cells_of(points, size, kind)
        if len(cells.names) > MAX_NODES:
            raise table.source.error(
                f"{len(cells.names):,} cells have incidents, above the limit of {MAX_NODES:,} nodes. Give a "
                f"larger {option('cell')}."
            )
        chosen = ", a size chosen to leave enough in each" * (self.cell is None)
        table.source.note(
            f"the nodes are the {counted(len(cells.names), 'cell')} of {shown_size(size, kind)} that have "
            f"incidents{chosen} ({option('cell')}). Each is named by its centre."
        )
        incidents.arrays["node"] = cells.of_points
        return Located(cells.names, cells.centres, cells.sides, kind == "degrees")

    def _clean(self, columns: PointColumns, incidents: Incidents, is_geographic: bool) -> None:
        source = columns.table.source

        def skip(rows: Any, reason: str) -> None:
            incidents.skip(rows, reason)
            if not len(incidents):
                raise source.error(
                    f"No row has usable coordinates. Check {option('x_column')}, {option('y_column')} and "
                    f"{option('coordinates')}."
                )

        skip(~(np.abs(incidents["point"]) < 1e15).all(axis=1), "without coordinates")
        points = incidents["point"]
        # On a small plane of one's own, the origin is a place like any other.
        if is_geographic or np.abs(np.median(points, axis=0)).max() > 1e4:
            skip(~points.any(axis=1), "at (0, 0), which stands for an unknown place")
        if not columns.is_named and looks_swapped(incidents["point"], self.sites, is_geographic):
            incidents.arrays["point"] = incidents["point"][:, ::-1].copy()
            source.note(
                "the two axes are swapped, and were swapped back. To prevent that, give "
                f"{option('x_column')} and {option('y_column')}."
            )
        is_far, is_swapped = far_points(points := incidents["point"], is_geographic)
        if is_swapped.any() and not self.keep_outliers:
            points[is_swapped] = points[is_swapped, ::-1]
            source.note(
                f"{counted(int(is_swapped.sum()), 'row')} had the axes swapped, and were put right (first: "
                f"line {incidents['line'][is_swapped.argmax()]:,}). To prevent that, give "
                f"{option('keep_outliers', True)}."
            )
        is_off = (np.abs(points) > (360, 90)).any(axis=1) & is_geographic
        skip(is_off, "whose coordinates are not on the globe")
        if not self.keep_outliers:
            skip(
                (is_far & ~is_swapped)[~is_off],
                f"far from all others; keep such outliers with {option('keep_outliers', True)}",
            )
        if is_geographic:
            incidents["point"][:, 0] = wrapped(incidents["point"][:, 0])
            if np.median(incidents["point"][:, 1]) < -66:
                source.note(
                    "the places lie in Antarctica. If the axes are swapped, say so with "
                    f"{option('x_column')} and {option('y_column')}."
                )

    def _at_sites(
        self, columns: PointColumns, incidents: Incidents, points: Floats, sites: Located
    ) -> Located:
        from scipy.spatial import KDTree

        source = columns.table.source
        positions = sites.positions
        is_geographic = sites.is_geographic
        if positions is None or not (placed := np.isfinite(positions).all(axis=1)).any():
            raise source.error(
                "The log has coordinates, but the nodes have none. Give them some, or name "
                f"{option('node_column')}."
            )
        if self.cell is not None:
            raise source.error(
                f"{option('cell')} makes nodes of its own, so it cannot go with a node table or a network. "
                "Leave one out."
            )
        if is_geographic == (np.abs(positions[placed]).max() > 360) and is_geographic != (
            np.abs(points).max() > 360
        ):
            raise source.error(
                "Of the log's and the nodes' coordinates, only one kind is in degrees. Convert the other."
            )
        tree = KDTree(in_space(positions[placed], is_geographic))
        incidents.arrays["node"] = np.flatnonzero(placed)[tree.query(in_space(points, is_geographic))[1]]
        ways = distances_between(points, positions[incidents["node"]], is_geographic)
        unit = " km" * is_geographic
        unplaced = f" {counted(int((~placed).sum()), 'node')} without a position can get none." * (
            not placed.all()
        )
        source.note(
            f"each incident goes to its nearest site: half are within {np.median(ways):,.3g}{unit} of it, "
            f"and all within {ways.max():,.3g}{unit}.{unplaced}"
        )
        return sites
