"""A plan as GeoJSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.nodes import CELL_CORNERS, cell_sides, coverage_of, node_moves
from rapa_bench.storage.folders import replace_text
from rapa_env.basics.arrays import Floats

Json = dict[str, Any]


def write_geojson(plan: Plan, positions: Floats, path: Path) -> None:
    """Write each node as a point or a cell, and each move between known positions as a line."""
    instance = plan.request.instance
    sides = cell_sides(plan)
    is_located: Any = np.isfinite(positions).all(axis=1)

    features = []
    table = plan.allocation.assign(expected_incidents=plan.forecast.expected, coverage=coverage_of(plan))
    for node, row in enumerate(table.to_dict("records")):
        geometry: Json | None = None
        if sides is not None:
            outline = positions[node] + sides[node] * CELL_CORNERS
            geometry = {"type": "Polygon", "coordinates": [outline.round(7).tolist()]}
        elif is_located[node]:
            geometry = {"type": "Point", "coordinates": positions[node].tolist()}
        features.append(_feature(geometry, {"kind": "node", **row}))

    for move in node_moves(plan):
        if is_located[move.origin] and is_located[move.destination]:
            line = _line(positions[move.origin], positions[move.destination], instance.network.is_geographic)
            properties = {
                "kind": "move",
                "from": instance.names[move.origin],
                "to": instance.names[move.destination],
                "amount": move.amount,
                "cost": move.cost,
            }
            features.append(_feature(line, properties))
    replace_text(path, json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False))


def _feature(geometry: Json | None, properties: dict[Any, Any]) -> Json:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(start: Floats, end: Floats, is_geographic: bool) -> Json:
    """Return a straight line. One that crosses the 180th meridian is cut there, as GeoJSON asks."""
    if not is_geographic or abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start.tolist(), end.tolist()]}
    meridian = 180 * np.sign(start[0])
    span = end[0] + 2 * meridian - start[0]
    latitude = start[1] + (end[1] - start[1]) * (meridian - start[0]) / (span or 1)
    return {
        "type": "MultiLineString",
        "coordinates": [[start.tolist(), [meridian, latitude]], [[-meridian, latitude], end.tolist()]],
    }
