"""Attacks that come in waves."""

from rapa_env.attackers.compiled import Compiled
from rapa_env.basics.checks import non_negative, probability


class Burst(Compiled):
    """Now and then a node and its nearest neighbours come under heavy attack for some slots.

    Bursts start at nodes in proportion to the instance's probabilities. Outside them, those are halved.

    Args:
        rate: The chance that a burst starts in a slot.
        duration: Its mean length in slots, 1 or more.
        reach: The share of the nodes that it covers, and at least two.
        intensity: The chance of an attack within it.
    """

    built_in_name = "burst"

    def __init__(
        self, rate: float = 0.25, duration: float = 5, reach: float = 0.15, intensity: float = 0.9
    ) -> None:
        self.rate = probability("rate", rate)
        self.reach = probability("reach", reach)
        self.duration = non_negative("duration", duration)
        self.intensity = probability("intensity", intensity)
        if self.duration < 1:
            raise ValueError(f"duration must be 1 slot or more, not {duration!r}.")
