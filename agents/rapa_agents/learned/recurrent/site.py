"""What the recurrent policy is shown of the instance. It is free of units and of n."""

from typing import Any

import numpy as np

from rapa_agents.learned.recurrent.backend import Backend
from rapa_env.basics.arrays import Floats, relative
from rapa_env.views.view import Views

LARGEST_INPUT = 6.0
LINK_DECAY = 5.0
"""The closeness of two nodes is exp(−LINK_DECAY · distance / mean distance)."""
SMALL = 0.02
"""Added to relative amounts before a logarithm or a division, as any of them may be 0."""


class Site:
    """All that stays the same in a batch of episodes. Weights and ranges are relative to their means.

    Attributes:
        unit: A column of the mean range, in which the policy measures amounts.
        closeness: episodes × n × n or 1 × n × n, from row to column. Its rows sum to 1 on average.
        neighbours: The same, with every row summing to 1.
        reach_by_holder: Whom each node's units reach, or None if only itself.
        rates: episodes × n × 1: what a unit that reaches a node saves in a strike.
    """

    def __init__(self, views: Views, backend: Backend) -> None:
        weights = relative(views.weights)
        ranges = relative(views.ranges)
        rates = np.where(ranges > 0, weights / np.maximum(ranges, SMALL), 0)
        mean_range = views.ranges.mean(axis=1, keepdims=True)
        self.unit = np.where(mean_range > 0, mean_range, 1)
        self.weights = backend.tensor(weights)
        self.ranges = backend.tensor(ranges)
        self.inverse_ranges = backend.tensor(1 / np.where(ranges > 0, ranges, np.inf))
        self.rates = backend.tensor(np.minimum(rates, 2 * LARGEST_INPUT)[..., None])

        closeness, mean_distance = _closeness(views.distances)
        totals = closeness.sum(axis=2, keepdims=True)
        self.closeness = backend.tensor(closeness)
        self.neighbours = backend.tensor(closeness / np.where(totals > 0, totals, 1))
        by_holder = None if views.reach is None else views.reach.swapaxes(1, 2)
        self.reach_by_holder = None if by_holder is None else backend.tensor(by_holder.copy())
        rates_in_reach = rates if by_holder is None else (by_holder @ rates[..., None])[..., 0]
        self.nodes_in_reach = (
            np.ones((1, 1)) if by_holder is None else by_holder.sum(axis=2).mean(axis=1)[:, None]
        )

        fixed = {
            "weight": weights - 1,
            "log weight": np.log(weights + SMALL),
            "log range": 2 * np.log(ranges + SMALL),
            "log rate": np.log(rates + SMALL),
            "gain from reach": np.log((rates_in_reach + SMALL) / (rates + SMALL)),
            "remoteness": 3 * (relative(views.cost_in) - 1),
            "closeness": np.log(totals[..., 0] + SMALL),
        }
        self.fixed_inputs = backend.tensor(stacked(fixed))
        self.budget = views.spare[:, None] / (self.unit * views.n_nodes)
        self.move_cost = views.transfer_weight * mean_distance * self.unit
        self.strike_damage = views.damage_weight * views.weights.mean(axis=1, keepdims=True)
        self.link_spread = np.log(closeness.max(axis=2).mean(axis=1, keepdims=True) + SMALL)
        self.detection = views.detection


def _closeness(distances: Floats) -> tuple[Floats, Floats]:
    """Return the closeness of each pair of nodes, and a column of the mean distance."""
    n = distances.shape[1]
    mean_distance = distances.sum(axis=(1, 2), keepdims=True) / max(n * (n - 1), 1)
    closeness = np.exp(-LINK_DECAY * distances / np.where(mean_distance > 0, mean_distance, 1))
    closeness *= 1 - np.eye(n)
    mean_total = closeness.sum(axis=(1, 2), keepdims=True) / n
    return closeness / np.where(mean_total > 0, mean_total, 1), mean_distance[:, 0]


def stacked(inputs: dict[str, Any]) -> Floats:
    """Stack these inputs along a new last axis, in their order. The names are for the reader."""
    columns = np.stack(np.broadcast_arrays(*inputs.values()), axis=2)
    return np.clip(columns, -LARGEST_INPUT, LARGEST_INPUT)
