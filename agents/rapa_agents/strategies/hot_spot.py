"""The rule that an analyst would use."""

from collections import deque

from rapa_agents.kernels.knapsack import knapsack
from rapa_agents.strategies.interface import Strategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import whole
from rapa_env.engine.view import View
from rapa_env.problem.moves import above_minima, damage_rate, from_amounts


class HotSpot(Strategy):
    """Fills the nodes with the most weighted incidents per unit of range, whatever the move costs.

    It counts all slots so far, or the last `window`. Ties go toward moving less.
    """

    def __init__(self, window: int | None = None) -> None:
        self.window = None if window is None else whole("window", window)

    def start(self, view: View) -> None:
        self.totals = deque([0 * view.incident_counts], maxlen=1 + (self.window or 0))
        self.learn(view)

    def learn(self, view: View) -> None:
        self.totals.append(view.incident_counts)

    def allocate(self, view: View) -> Floats:
        instance, counts = view.instance, self.totals[-1] - (self.totals[0] if self.window else 0)
        held = above_minima(instance, view.allocation)
        return from_amounts(
            instance, knapsack(damage_rate(instance) * counts, instance.ranges, held, instance.spare)
        )
