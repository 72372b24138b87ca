"""Probabilities that change."""

import numpy as np

from rapa_env.attackers.base import Attacker
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative, probability


class Drift(Attacker):
    """Each node's probability starts at the instance's, and wanders between 0 and the highest of them.

    Args:
        step: The standard deviation of a slot's change.
        jump: The chance in a slot that a node takes on the starting probability of a random node.
    """

    def __init__(self, step: float = 0.02, jump: float = 0.02) -> None:
        self.step, self.jump = non_negative("step", step), probability("jump", jump)

    def aim(self, slot: int, allocation: Floats) -> Floats:
        base, rng = self.base_probs(), self.rng
        if slot == 0 or (top := base.max()) == 0:
            self._probs = base
        else:
            wandered = self._probs + rng.normal(0, self.step, len(base))
            reflected = top - np.abs(wandered % (2 * top) - top)
            self._probs = np.where(rng.random(len(base)) < self.jump, rng.choice(base, len(base)), reflected)
        return self._probs
