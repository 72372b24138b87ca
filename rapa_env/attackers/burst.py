"""Attacks that come in waves."""

import numpy as np

from rapa_env.attackers.base import Attacker
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative, probability


class Burst(Attacker):
    """Now and then a node and its nearest neighbours come under heavy attack for some slots.

    Bursts start at nodes in proportion to the instance's probabilities. Outside them, those are halved.

    Args:
        rate: The chance that a burst starts in a slot.
        duration: Its mean length in slots, 1 or more.
        reach: The share of the nodes that it covers, and at least two.
        intensity: The chance of an attack within it.
    """

    def __init__(
        self, rate: float = 0.25, duration: float = 5, reach: float = 0.15, intensity: float = 0.9
    ) -> None:
        self.rate, self.reach = probability("rate", rate), probability("reach", reach)
        self.duration, self.intensity = (
            non_negative("duration", duration),
            probability("intensity", intensity),
        )
        if self.duration < 1:
            raise ValueError(f"duration must be 1 slot or more, not {duration!r}.")

    def aim(self, slot: int, allocation: Floats) -> Floats:
        base, rng = self.base_probs(), self.rng
        if slot == 0:
            self._calm_from = np.zeros(len(base), int)
        if rng.random() < self.rate and base.any():
            centre = rng.choice(len(base), p=base / base.sum())
            distances = np.where(np.arange(len(base)) == centre, -1, self.instance.network.distances[centre])
            nearest = np.lexsort((rng.random(len(base)), distances))[: max(round(self.reach * len(base)), 2)]
            self._calm_from[nearest] = np.maximum(
                self._calm_from[nearest], slot + rng.geometric(1 / self.duration)
            )
        return np.where(slot < self._calm_from, np.maximum(base, self.intensity), base / 2)
