"""Counts of incidents, as in a busy log."""

import math

import numpy as np

from rapa_env.attackers.base import Attacker
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative, probability

PERSISTENCE = 0.95
"""How much of a node's departure from its usual rate lasts to the next slot."""


class Poisson(Attacker):
    """Each node suffers a Poisson number of incidents, at about `scale` × the instance's probability.

    Args:
        scale: Multiplies all rates.
        drift: The standard deviation of the logarithm of a rate, which wanders about the usual one.
        season: How far a rate swings, as a share of itself. Each node has its own peak.
        period: The length of the season in slots.
    """

    counts = True

    def __init__(
        self, scale: float = 4.0, drift: float = 0.0, season: float = 0.0, period: float = 12
    ) -> None:
        self.scale, self.drift = non_negative("scale", scale), non_negative("drift", drift)
        self.season, self.period = probability("season", season), non_negative("period", period)
        if self.period < 2 or self.scale > 1e6 or self.drift > 3:
            raise ValueError("Poisson needs a period of 2 or more, a scale up to 1e6, and a drift up to 3.")

    def aim(self, slot: int, allocation: Floats) -> Floats:
        base, rng = self.base_probs(), self.rng
        if slot == 0:
            self._peaks, self._departures = rng.random(len(base)), rng.normal(0, 1, len(base))
        else:
            self._departures = PERSISTENCE * self._departures + rng.normal(
                0, math.sqrt(1 - PERSISTENCE**2), len(base)
            )
        swing = 1 + self.season * np.cos(2 * np.pi * (slot / self.period - self._peaks))
        return self.scale * base * swing * np.exp(self.drift * self._departures - self.drift**2 / 2)

    def strikes(self) -> int:
        expected = float(-np.expm1(-self.scale * self.base_probs()).sum())
        return max(round(expected), int(expected > 0))
