"""Agents that any other should beat."""

import zlib

import numpy as np

from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import any_seed
from rapa_env.kernels.budgets import share_by_weight
from rapa_env.model.rules import NO_RULES
from rapa_env.views.view import Views


class Hold(BatchStrategy):
    """Never moves."""

    assumes = NO_RULES

    def allocate(self, views: Views) -> Floats:
        return views.allocation


def _initial_as_in_instance(views: Views, row: int) -> Floats:
    """Return an episode's starting allocation, to the last bit as an `Instance` has it.

    It seeds the draws. An instance works out its default from the whole budget, which rounds differently.
    """
    weights = views.weights[row]
    r_min = views.r_min[row]
    r_max = views.r_max[row]
    initial = views.initial[row]
    default = initial.copy()
    share_by_weight(weights, r_min, r_max, views.spare[row], default)
    if not np.array_equal(default, initial):
        return initial
    budget = r_min.sum() + views.spare[row]
    share_by_weight(weights, r_min, r_max, min(budget - r_min.sum(), views.ranges[row].sum()), default)
    return default


class Random(BatchStrategy):
    """Asks for a uniform random coverage at each node. `seed` and the instance decide its draws."""

    assumes = NO_RULES

    def __init__(self, seed: int = 0) -> None:
        self.seed = any_seed(seed)

    def start(self, views: Views) -> None:
        initials = [_initial_as_in_instance(views, row) for row in range(len(views.initial))]
        self.rngs = [np.random.default_rng([self.seed, zlib.crc32(initial.data)]) for initial in initials]

    def learn(self, views: Views) -> None:
        # Mixing in the attacks makes episodes on one fixed instance differ, yet repeat with their seeds.
        pairs = zip(self.rngs, views.last_attacks, strict=True)
        self.rngs = [np.random.default_rng([int(rng.integers(2**63)), zlib.crc32(row)]) for rng, row in pairs]

    def allocate(self, views: Views) -> Floats:
        return views.r_min + views.ranges * [rng.random(views.n_nodes) for rng in self.rngs]
