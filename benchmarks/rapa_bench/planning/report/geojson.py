"""A plan as GeoJSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.nodes import (
    CELL_CORNERS,
    area_outlines,
    cell_sides,
    coverage_of,
    degrees_of,
    node_moves,
)
from rapa_bench.storage.folders import replace_text
from rapa_env.basics.arrays import Floats
from rapa_io.options import option

Json = dict[str, Any]


def why_no_geojson(plan: Plan) -> str | None:
    """Return a sentence on why the plan cannot be written in degrees, as GeoJSON must be, if it cannot."""
    network = plan.request.instance.network
    if network.positions is None:
        return "There is no plan.geojson, as the nodes have no coordinates."
    if not network.is_geographic:
        return (
            "There is no plan.geojson, as that must be in degrees and the nodes' coordinate system is "
            f"unknown. Give it with {option('crs')}."
        )
    return None


def write_geojson(plan: Plan, path: Path) -> None:
    """Write each node as a point, a cell or an area, and each move between known positions as a line."""
    positions = degrees_of(plan)
    areas = area_outlines(plan)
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
        elif areas and areas[node]:
            geometry = areas[node]
        elif is_located[node]:
            geometry = {"type": "Point", "coordinates": positions[node].tolist()}
        features.append(_feature(geometry, {"kind": "node", **row}))

    for move in node_moves(plan):
        if is_located[move.origin] and is_located[move.destination]:
            line = _line(positions[move.origin], positions[move.destination])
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


def _line(start: Floats, end: Floats) -> Json:
    """Return a straight line. One that crosses the 180th meridian is cut there, as GeoJSON asks."""
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start.tolist(), end.tolist()]}
    meridian = 180 * np.sign(start[0])
    span = end[0] + 2 * meridian - start[0]
    latitude = start[1] + (end[1] - start[1]) * (meridian - start[0]) / (span or 1)
    return {
        "type": "MultiLineString",
        "coordinates": [[start.tolist(), [meridian, latitude]], [[-meridian, latitude], end.tolist()]],
    }
