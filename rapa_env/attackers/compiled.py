"""Attackers whose rule is a kernel."""

from typing import Any

import numpy as np

from rapa_env.attackers.base import NO_PROBS, Attacker, usual_strikes
from rapa_env.basics.arrays import Floats, Ints
from rapa_env.kernels import state as layout
from rapa_env.kernels.attacks.tactics import KINDS, MEMORY_ROWS, OPTIONS, POISSON, QUANTAL, TACTIC


def write_options(attacker: Attacker, tactic: Any) -> None:
    for name in vars(attacker).keys() & OPTIONS:
        if isinstance(value := getattr(attacker, name), int | float | np.number):
            tactic[name] = value


class Compiled(Attacker):
    """An environment runs a built-in attacker's kernel for all its copies at once.

    `aim` runs the same kernel for one episode, which is how a subclass plays.
    """

    built_in_name: str
    needs_probs = True
    __episode: tuple[Any, ...] = ()

    def check_instance(self, n_nodes: int, has_probs: bool) -> None:
        """Refuse an instance that it cannot attack."""
        if not has_probs:
            raise ValueError(NO_PROBS)

    def strikes_for(self, probs: Floats) -> Ints:
        """Return `strikes` for each row of instances' probabilities."""
        return usual_strikes(probs)

    def aim(self, slot: int, allocation: Floats) -> Any:
        from rapa_env.kernels.attacks.aiming import aim_one, begin_one

        instance = self.instance
        bits = self.rng.bit_generator
        n = self.instance.n_nodes
        if is_new := slot == 0 or not self.__episode or self.__episode[0] is not instance:
            self.__episode = (
                instance,
                np.zeros(1, TACTIC),
                np.zeros((layout.ROWS, n)),
                np.zeros((MEMORY_ROWS, n)),
            )
        _, (tactic,), nodes, memory = self.__episode
        nodes[[layout.WEIGHT, layout.R_MIN, layout.R_MAX]] = instance.weights, instance.r_min, instance.r_max
        nodes[layout.BASE_PROB] = self.base_probs() if self.needs_probs else 0
        if self.sees_allocation is True:
            nodes[layout.BEFORE] = instance.initial if is_new else nodes[layout.HELD]
        else:
            nodes[layout.BEFORE] = allocation
        nodes[layout.HELD] = allocation
        if is_new or self.built_in_name != "mixed":  # a subclass may change its options at any time
            write_options(self, tactic)
            tactic["strikes"] = min(self.strikes(), n)
        if is_new:
            begin_one(tactic, bits, KINDS.index(self.built_in_name), self.horizon, n)
        aim_one(tactic, bits, slot, nodes, instance.network.distances, memory)
        return nodes[layout.PROB].copy()

    def draw(self, slot: int, probs: Floats) -> Any:
        from rapa_env.kernels.attacks.aiming import draw

        kind = self.__episode[1][0]["kind"] if self.__episode else KINDS.index(self.built_in_name)
        if kind not in (QUANTAL, POISSON):
            return super().draw(slot, probs)
        scratch, attacks = np.empty((2, len(probs)))
        draw(kind, self.rng.bit_generator, np.array(probs, float), scratch, attacks)
        return attacks if kind == POISSON else attacks > 0
