"""Counts of incidents, as in a busy log."""

import numpy as np

from rapa_env.attackers.base import usual_strikes
from rapa_env.attackers.compiled import Compiled
from rapa_env.basics.arrays import Floats, Ints
from rapa_env.basics.checks import non_negative, probability


class Poisson(Compiled):
    """Each node suffers a Poisson number of incidents, at about `scale` × the instance's probability.

    Args:
        scale: Multiplies all rates.
        drift: The standard deviation of the logarithm of a rate, which wanders about the usual one.
        season: How far a rate swings, as a share of itself. Each node has its own peak.
        period: The length of the season in slots.
    """

    built_in_name = "poisson"
    counts = True

    def __init__(
        self, scale: float = 4.0, drift: float = 0.0, season: float = 0.0, period: float = 12
    ) -> None:
        self.scale = non_negative("scale", scale)
        self.drift = non_negative("drift", drift)
        self.season = probability("season", season)
        self.period = non_negative("period", period)
        if self.period < 2 or self.scale > 1e6 or self.drift > 3:
            raise ValueError("Poisson needs a period of 2 or more, a scale up to 1e6, and a drift up to 3.")

    def strikes(self) -> int:
        return int(self.strikes_for(self.base_probs()))

    def strikes_for(self, probs: Floats) -> Ints:
        return usual_strikes(-np.expm1(-self.scale * probs))
