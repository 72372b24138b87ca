"""The baseline of online learning."""

import numpy as np

from rapa_agents.kernels.levels import water_levels
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative
from rapa_env.model.damage import damage_rate
from rapa_env.model.rules import PAPER_RULES
from rapa_env.problem.moves import above_minima
from rapa_env.views.view import Views


class OnlineGradientDescent(BatchStrategy):
    """Steps against the gradient of the last slot's damage, and projects back onto the bounds and the budget.

    Distance is √(Σ range · Δcoverage²), in which no two allocations are further apart than
    D = √(2 min(spare, Σ range − spare)). The step is `step` · D / √(2 G), where G is the sum so far of the
    squared gradients, Σ (weight · incidents)² / range. With `step` = 1 and against any attacks, its damage
    exceeds that of the best fixed allocation on those attacks by at most D √(2 G). It ignores transfer costs.
    """

    assumes = PAPER_RULES

    def __init__(self, step: float = 1.0) -> None:
        self.step = non_negative("step", step)

    def start(self, views: Views) -> None:
        unfilled = views.ranges.sum(axis=1) - views.spare
        self.diameter = np.sqrt(2 * np.maximum(np.minimum(views.spare, unfilled), 0))
        self.squared_gradients = np.zeros(len(views.spare))
        self.target = views.allocation

    def learn(self, views: Views) -> None:
        descent = damage_rate(views) * views.last_incidents
        squares = self.squared_gradients + (views.ranges * descent**2).sum(axis=1)
        self.squared_gradients = squares
        step_size = self.step * self.diameter / np.sqrt(2 * np.where(squares > 0, squares, 1))
        change = step_size[:, None] * descent
        # The variable is each node's own holding, as a share of its range.
        held = above_minima(views, views.allocation) / np.where(views.ranges > 0, views.ranges, 1)
        stepped = held + change
        projected = np.clip(stepped - water_levels(stepped, views.ranges, views.spare)[:, None], 0, 1)
        has_moved = change.any(axis=1, keepdims=True)
        self.target = np.where(has_moved, views.r_min + views.ranges * projected, views.allocation)

    def allocate(self, views: Views) -> Floats:
        return self.target
