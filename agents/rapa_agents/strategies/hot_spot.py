"""The rule that an analyst would use."""

from collections import deque

import numpy as np

from rapa_agents.solvers.phase_one import PhaseOne
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import whole
from rapa_env.model.rules import PAPER_RULES
from rapa_env.views.view import Views


class HotSpot(BatchStrategy):
    """Fills the nodes with the most weighted incidents per unit of range, whatever the move costs.

    It counts all slots so far, or the last `window`. Ties go toward moving less.
    """

    assumes = PAPER_RULES

    def __init__(self, window: int | None = None) -> None:
        self.window = None if window is None else whole("window", window)

    def start(self, views: Views) -> None:
        # The running totals, from just before the window up to now.
        self.totals = deque([np.zeros_like(views.incident_counts)], maxlen=1 + (self.window or 0))
        self.learn(views)

    def learn(self, views: Views) -> None:
        self.totals.append(views.incident_counts)

    def allocate(self, views: Views) -> Floats:
        counts = self.totals[-1]
        if self.window:
            counts = counts - self.totals[0]
        # With no variance, Phase I fills the nodes in just that order.
        return PhaseOne().solve(views, counts, np.zeros_like(counts), views.allocation)
