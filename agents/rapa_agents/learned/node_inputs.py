"""What the shared network is fed: a function of the observation alone, the same for training and for play.

Stored policies depend on every line of it. To change it, add a version to the policy format.
"""

from typing import NamedTuple

import numpy as np

from rapa_agents.kernels.levels import water_levels
from rapa_env import split_observation
from rapa_env.basics.arrays import Array, Floats
from rapa_env.kernels.observation import SLOT_SCALE

PRIOR_SLOTS = 6
"""The mean frequency over all nodes counts as this many slots of each node's own record."""
TINY = 1e-6


def input_size(has_reach: bool) -> int:
    """Return the number of features of a node. With reach, its coverage is one beside its holding."""
    return 17 if has_reach else 16


class NodeInputs(NamedTuple):
    """The network's features of each node, and what it takes to turn its outputs into an action."""

    features: Array  # (batch, n, input_size), float32
    holding: Array  # (batch, n), float32: the share of its own range that each node holds
    shares: Floats  # (batch, n): each node's share of the total range
    budget: Floats  # (batch,): the share of the total range that the budget covers

    def level(self, wishes: Array) -> Floats:
        """Return what to take off all wished-for holdings so that, once clipped, they spend the budget."""
        return water_levels(np.ascontiguousarray(wishes, dtype=np.float64), self.shares, self.budget)


def _odds(squashed: Array) -> Array:
    """Undo the observation's `x / (x + scale)`."""
    return (squashed + TINY) / (1 - squashed + TINY)


def _standardised(values: Array) -> Array:
    return (values - values.mean(axis=1, keepdims=True)) / (values.std(axis=1, keepdims=True) + 0.05)


def node_inputs(observations: Array) -> NodeInputs:
    """Turn a batch of observations into inputs, each of the order of 1 and blind to the nodes' order."""
    seen = {name: values.reshape(len(values), -1) for name, values in split_observation(observations).items()}
    holding = seen.get("holding", seen["coverage"])  # without reach they are the same
    past = SLOT_SCALE * _odds(seen["slots_past"])
    left = SLOT_SCALE * _odds(seen["slots_left"])
    rooms = _odds(seen["range"])
    shares = (rooms / rooms.sum(axis=1, keepdims=True)).astype(np.float64)
    budget = seen["budget_level"][:, 0].astype(np.float64)

    overall = (past * seen["frequency"].mean(axis=1, keepdims=True) + 0.05) / (past + 0.25)
    estimate = (past * seen["frequency"] + PRIOR_SLOTS * overall) / (past + PRIOR_SLOTS)
    log_rate = np.log(_odds(seen["weight"]) / rooms)
    score = log_rate + np.log(estimate)
    # The score at which the budget would run out, were the best nodes filled first.
    level = water_levels(10 * score.astype(np.float64), shares, budget)[:, None].astype(np.float32)
    margin = (level + 0.5) / 10
    price = _odds(seen["transfer_price"]) / left
    lead = np.exp(score) - np.exp(margin)

    columns = [
        2 * holding - 1,
        _standardised(score),
        np.clip(2 * (score - margin), -4, 4),
        np.arcsinh(np.clip(lead / price, -500, 500)) / 2,  # against the cost of a move, over the slots left
        np.clip(log_rate, -4, 4),
        np.clip(np.log(rooms), -2, 2),
        np.clip(np.log(estimate) + 1.5, -4, 4),
        3 * (seen["recent_frequency"] - seen["frequency"]),
        seen["last_attack"],
        4 * seen["cost_in"] - 2,
        4 * seen["cost_out"] - 2,
        4 * seen["slots_past"] - 1,
        4 * seen["slots_left"] - 1,
        2 / np.sqrt(past + 1) - 1,
        4 * seen["budget_level"] - 2,
        np.clip(np.log(price) - margin + 2, -4, 4) / 2,
    ]
    if "holding" in seen:
        columns.append(2 * seen["coverage"] - 1)
    features = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)
    return NodeInputs(features=features, holding=holding, shares=shares, budget=budget)
