"""Agents that any other should beat."""

import zlib

import numpy as np

from rapa_agents.strategies.interface import Strategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import any_seed
from rapa_env.engine.view import View


class Hold(Strategy):
    """Never moves."""

    def allocate(self, view: View) -> Floats:
        return view.allocation


class Random(Strategy):
    """Asks for a uniform random coverage at each node. `seed` and the instance decide its draws."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = any_seed(seed)

    def start(self, view: View) -> None:
        self.rng = np.random.default_rng([self.seed, zlib.crc32(view.instance.initial.tobytes())])

    def learn(self, view: View) -> None:
        # Mixing in the attacks makes episodes on one fixed instance differ, yet repeat with their seeds.
        self.rng = np.random.default_rng(
            [int(self.rng.integers(2**63)), zlib.crc32(view.last_attacks.tobytes())]
        )

    def allocate(self, view: View) -> Floats:
        return view.instance.r_min + view.instance.ranges * self.rng.random(view.instance.n_nodes)
