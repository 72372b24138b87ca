"""The one plain form that all network formats are read into."""

from dataclasses import dataclass, field
from typing import Any

COST_TITLES = ("cost", "unit cost", "cost per unit", "transfer cost", "price")
LENGTH_TITLES = ("distance", "dist", "length", "km", "distance km", "length km")
MEASURE_WORDS = {
    "cost",
    "price",
    "weight",
    "distance",
    "dist",
    "length",
    "km",
    "miles",
    "metres",
    "meters",
    "time",
    "duration",
    "minutes",
    "capacity",
}


@dataclass
class Graph:
    """Nodes by id and links between ids, each with the attributes that the file gives it."""

    nodes: dict[Any, dict[str, Any]] = field(default_factory=dict)
    links: list[tuple[Any, Any, dict[str, Any]]] = field(default_factory=list)
    is_directed: bool | None = False
    """None where the format does not say."""
    decimal: str = "."
    matrix: Any = None
    """The costs themselves, in place of `links`."""
