"""What the map, the tables and the GeoJSON show of a plan's nodes and moves."""

from typing import Any, NamedTuple

import numpy as np

from rapa_bench.planning.plan import Plan
from rapa_env.basics.arrays import Array, Floats
from rapa_env.model.damage import coverage, uncovered

ROUNDING = 1e-9
CELL_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2
"""The closed outline of a cell with sides of 1, about its centre."""


class NodeMove(NamedTuple):
    """A row of `Plan.moves`, with the nodes' indices for their names."""

    origin: int
    destination: int
    amount: float
    cost: float


def risk_of(plan: Plan) -> Floats:
    """Return each node's expected damage in a slot, were it left at its minimum."""
    instance = plan.request.instance
    # `exposure` rounds by the node's range, which would reorder nodes of equal risk.
    return instance.weights * plan.forecast.expected * uncovered(instance, instance.r_min)


def coverage_of(plan: Plan) -> Floats:
    """Return each node's planned coverage. A node with no range takes no cover, and is shown with none."""
    instance = plan.request.instance
    return np.where(instance.ranges > 0, coverage(instance, plan.allocation.after), 0.0)


def covered_nodes(plan: Plan) -> Array:
    """Return the nodes that hold more than their minimum, the most at risk first."""
    covered = np.flatnonzero(coverage_of(plan) > ROUNDING)
    return covered[np.argsort(-risk_of(plan)[covered], kind="stable")]


def cell_sides(plan: Plan) -> Floats | None:
    """Return each node's width and height, if the nodes are the cells of a grid."""
    log = plan.request.data.log
    return log.cell_sides if log else None


def area_outlines(plan: Plan) -> tuple[dict[str, Any] | None, ...] | None:
    """Return each node's GeoJSON geometry, if the nodes are areas that fit their positions."""
    log = plan.request.data.log
    network = plan.request.instance.network
    if log is None or network.positions is None or network.is_geographic != log.is_geographic:
        return None
    return log.outlines


def degrees_of(plan: Plan) -> Floats:
    """Return each node's longitude and latitude, or NaN where they are unknown."""
    network = plan.request.instance.network
    if network.positions is None or not network.is_geographic:
        return np.full((len(network.names), 2), np.nan)
    return network.positions


def node_moves(plan: Plan) -> list[NodeMove]:
    """Return the moves, the largest first."""
    index = {name: node for node, name in enumerate(plan.request.instance.names)}
    return [
        NodeMove(origin=index[origin], destination=index[destination], amount=amount, cost=cost)
        for origin, destination, amount, cost in plan.moves.to_numpy()
    ]
