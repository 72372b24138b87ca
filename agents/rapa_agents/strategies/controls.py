"""Agents that any other should beat."""

import zlib
from collections.abc import Iterator

import numpy as np

from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import any_seed
from rapa_env.engine.view import Views
from rapa_env.kernels.budgets import share_by_weight


class Hold(BatchStrategy):
    """Never moves."""

    def allocate(self, views: Views) -> Floats:
        return views.allocation


def _as_in_instances(views: Views) -> Iterator[Floats]:
    """Yield `initial` to the last bit as an `Instance` has it, which works it out from the budget."""
    for at, initial in enumerate(views.initial):
        nodes = (views.weights[at], views.r_min[at], views.r_max[at])
        spare = views.spare[at]
        again = initial.copy()
        share_by_weight(*nodes, spare, again)
        if is_default := np.array_equal(again, initial):
            share_by_weight(
                *nodes, min(nodes[1].sum() + spare - nodes[1].sum(), views.ranges[at].sum()), again
            )
        yield again if is_default else initial


class Random(BatchStrategy):
    """Asks for a uniform random coverage at each node. `seed` and the instance decide its draws."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = any_seed(seed)

    def start(self, views: Views) -> None:
        self.rngs = [
            np.random.default_rng([self.seed, zlib.crc32(row.data)]) for row in _as_in_instances(views)
        ]

    def learn(self, views: Views) -> None:
        # Mixing in the attacks makes episodes on one fixed instance differ, yet repeat with their seeds.
        pairs = zip(self.rngs, views.last_attacks, strict=True)
        self.rngs = [np.random.default_rng([int(rng.integers(2**63)), zlib.crc32(row)]) for rng, row in pairs]

    def allocate(self, views: Views) -> Floats:
        return views.r_min + views.ranges * [rng.random(views.n_nodes) for rng in self.rngs]
