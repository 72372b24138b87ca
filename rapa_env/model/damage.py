"""The model's `formulas` for NumPy arrays, as agents, regret and the planner use them.

`nodes` is one instance or a row of them. An allocation has a last axis over the nodes. One instance takes
any number of allocations at once, and a row of instances takes one for each.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Floats, as_rows, frozen
from rapa_env.model.formulas import (
    ASSESSMENT_ROWS,
    EXPOSURE,
    SHORTFALL,
    UNCOVERED,
    assess_rows,
    detection_prob,
)


class Nodes(Protocol):
    """An `Instance`, or `Views`, which has the same arrays with a row for each episode."""

    weights: Floats
    r_min: Floats
    r_max: Floats
    ranges: Floats
    spare: Any
    reach: Floats | None

    @property
    def n_nodes(self) -> int: ...


def shortfall(nodes: Nodes, allocation: ArrayLike) -> Floats:
    """Return the resource that each node lacks for full coverage."""
    return _assessed(nodes, allocation, SHORTFALL)


def uncovered(nodes: Nodes, allocation: ArrayLike) -> Floats:
    """Return the share of each node's range that is not covered."""
    return _assessed(nodes, allocation, UNCOVERED)


def coverage(nodes: Nodes, allocation: ArrayLike) -> Floats:
    """Return the share of each node's range that is covered. A node with no range has 1."""
    return 1 - uncovered(nodes, allocation)


def holding(nodes: Nodes, allocation: ArrayLike) -> Floats:
    """Return the share of its range that each node holds itself. Without reach, that is its coverage."""
    held = np.clip(np.asarray(allocation) - nodes.r_min, 0, nodes.ranges)
    return np.divide(held, nodes.ranges, out=np.ones(held.shape), where=nodes.ranges > 0)


def exposure(nodes: Nodes, allocation: ArrayLike) -> Floats:
    """Return the damage that one incident at each node would do."""
    return _assessed(nodes, allocation, EXPOSURE)


def damage(nodes: Nodes, allocation: ArrayLike, incidents: ArrayLike) -> Floats:
    """Return the damage of these incidents, summed over the nodes. Their means give the expected damage."""
    return (exposure(nodes, allocation) * np.asarray(incidents)).sum(axis=-1)


def damage_rate(nodes: Nodes) -> Floats:
    """Return each node's exposure per unit of shortfall: what a unit that reaches it saves in an incident."""
    return nodes.weights / np.where(nodes.ranges > 0, nodes.ranges, np.inf)


def detection_probs(nodes: Nodes, allocation: ArrayLike, detection: float) -> Floats:
    """Return the chance that an incident at each node is observed."""
    return detection_prob(uncovered(nodes, allocation), detection)


def _by_holder(nodes: Nodes) -> Floats | None:
    """Return the nodes' reach as kernels take it. That of an instance or of views needs no copy."""
    if nodes.reach is None:
        return None
    matrices = nodes.reach if nodes.reach.ndim == 3 else nodes.reach[None]
    return frozen(np.ascontiguousarray(matrices.swapaxes(1, 2)))


def _assessed(nodes: Nodes, allocation: ArrayLike, quantity: int) -> Floats:
    amounts = np.asarray(allocation, dtype=float)
    if amounts.shape != nodes.weights.shape:
        amounts = np.broadcast_to(amounts, np.broadcast_shapes(amounts.shape, nodes.weights.shape))
    n_nodes = amounts.shape[-1]
    rows = amounts.reshape(-1, n_nodes)
    assessments = np.empty((len(rows), ASSESSMENT_ROWS, n_nodes))
    rows, weights, r_min, r_max = as_rows(rows, nodes.weights, nodes.r_min, nodes.r_max)
    assess_rows(rows, weights, r_min, r_max, _by_holder(nodes), assessments)
    return assessments[:, quantity].copy().reshape(amounts.shape)
