"""Attackers that follow a pattern, which history can reveal.

They test agents on what those have not met, so no shipped agent may be trained or tuned on them. That is
why they are not in `BUILT_IN`, through which tuning and tournaments go, nor among those of `mixed`.
"""

import numpy as np

from rapa_env.attackers.base import Attacker
from rapa_env.basics.arrays import Bools, Floats, Ints
from rapa_env.problem.instance import Instance

ECHO_STRENGTH = 0.85
"""The weight of the earlier slot in `Echo`'s chances."""


class Rota(Attacker):
    """Deals the nodes at random into groups of the usual number of strikes, and strikes the groups in turn.

    A turn lasts 1, 2 or 3 slots, the same throughout an episode. Nodes that fill no group are never struck.
    """

    def reset(self, instance: Instance, horizon: int, rng: np.random.Generator) -> None:
        super().reset(instance, horizon, rng)
        size = self.strikes()
        n_groups = instance.n_nodes // max(size, 1)
        self._groups = rng.permutation(instance.n_nodes)[: n_groups * size].reshape(n_groups, size)
        self._turn_slots = int(rng.integers(1, 4))

    def aim(self, slot: int, allocation: Floats) -> Bools:
        turn = slot // self._turn_slots
        return _marked(self._groups[turn % len(self._groups)], len(allocation))


class Raider(Attacker):
    """Walks round a tour of the nodes, and strikes a stretch of it as long as the usual number of strikes.

    The tour starts at a random node, and always goes on to the nearest one that it has not visited.
    The stretch advances by 1 or 2 nodes in each slot, the same throughout an episode.
    """

    def reset(self, instance: Instance, horizon: int, rng: np.random.Generator) -> None:
        super().reset(instance, horizon, rng)
        start = int(rng.integers(instance.n_nodes))
        self._tour = _nearest_neighbour_tour(instance.network.distances, start)
        self._pace = int(rng.integers(1, 3))
        self._stretch = np.arange(self.strikes())

    def aim(self, slot: int, allocation: Floats) -> Bools:
        stops = (slot * self._pace + self._stretch) % len(self._tour)
        return _marked(self._tour[stops], len(allocation))


class Echo(Attacker):
    """Mostly repeats its own strikes of 2 to 5 slots ago. The delay is the same throughout an episode.

    A node's chance is 0.85 if it was struck then, plus 0.15 × the instance's probability. Until there is
    a slot to repeat, it is that probability.
    """

    def reset(self, instance: Instance, horizon: int, rng: np.random.Generator) -> None:
        super().reset(instance, horizon, rng)
        self._delay = int(rng.integers(2, 6))
        self._coming_chances = np.tile(self.base_probs(), (self._delay, 1))

    def aim(self, slot: int, allocation: Floats) -> Floats:
        return self._coming_chances[slot % self._delay].copy()

    def draw(self, slot: int, probs: Floats) -> Bools:
        attacks = self.rng.random(len(probs)) < probs
        echo = ECHO_STRENGTH * attacks + (1 - ECHO_STRENGTH) * self.base_probs()
        self._coming_chances[slot % self._delay] = echo
        return attacks


PATTERNED: dict[str, type[Attacker]] = {"rota": Rota, "raider": Raider, "echo": Echo}


def _marked(nodes: Ints, n_nodes: int) -> Bools:
    is_marked = np.zeros(n_nodes, bool)
    is_marked[nodes] = True
    return is_marked


def _nearest_neighbour_tour(distances: Floats, start: int) -> Ints:
    tour = [start]
    is_visited = np.zeros(len(distances), bool)
    while len(tour) < len(distances):
        here = tour[-1]
        is_visited[here] = True
        tour.append(int(np.where(is_visited, np.inf, distances[here]).argmin()))
    return np.array(tour)
