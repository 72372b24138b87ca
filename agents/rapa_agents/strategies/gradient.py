"""The baseline of online learning."""

import numpy as np

from rapa_agents.kernels.levels import water_levels
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative
from rapa_env.engine.view import Views
from rapa_env.model.damage import damage_rate
from rapa_env.problem.moves import above_minima


class OnlineGradientDescent(BatchStrategy):
    """Steps against the gradient of the last slot's damage, and projects back onto the bounds and the budget.

    Distance is √(Σ range · Δcoverage²), in which no two allocations are further apart than
    D = √(2 min(spare, Σ range − spare)). The step is `step` · D / √(2 G), where G is the sum so far of the
    squared gradients, Σ (weight · incidents)² / range. With `step` = 1 and against any attacks, its damage
    exceeds that of the best fixed allocation on those attacks by at most D √(2 G). It ignores transfer costs.
    """

    def __init__(self, step: float = 1.0) -> None:
        self.step = non_negative("step", step)

    def start(self, views: Views) -> None:
        self.diameter = np.sqrt(
            2 * np.maximum(np.minimum(views.spare, views.ranges.sum(axis=1) - views.spare), 0)
        )
        self.squares = np.zeros(len(views.spare))
        self.target = views.allocation

    def learn(self, views: Views) -> None:
        ascent = damage_rate(views) * views.last_incidents
        self.squares = self.squares + (views.ranges * ascent**2).sum(axis=1)
        size = self.step * self.diameter / np.sqrt(2 * np.where(self.squares > 0, self.squares, 1))
        change = size[:, None] * ascent
        wishes = above_minima(views, views.allocation) / np.where(views.ranges > 0, views.ranges, 1) + change
        coverage = np.clip(wishes - water_levels(wishes, views.ranges, views.spare)[:, None], 0, 1)
        self.target = np.where(
            change.any(axis=1)[:, None], views.r_min + views.ranges * coverage, views.allocation
        )

    def allocate(self, views: Views) -> Floats:
        return self.target
