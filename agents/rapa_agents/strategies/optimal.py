"""The best policy for known, fixed probabilities."""

import numpy as np

from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES, Rule
from rapa_env.problem.moves import single_move
from rapa_env.views.view import Views


class Optimal(BatchStrategy):
    """Makes the move behind `optimal_cost` in the first slot, and then holds.

    If the probabilities change, it plans again as if the new ones would last. That is no longer optimal.
    """

    knows = "probabilities"
    assumes = PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION}

    def start(self, views: Views) -> None:
        self.planned_for = np.full(views.weights.shape, np.nan)
        self.target = views.allocation

    def allocate(self, views: Views) -> Floats:
        assert views.incident_moments
        mean, _ = views.incident_moments
        has_changed = (mean != self.planned_for).any(axis=1, keepdims=True)
        if has_changed.any():
            to_come = views.slots_left * mean
            move = single_move(views, views.allocation, to_come, views.damage_weight, views.transfer_weight)
            self.planned_for = mean
            self.target = np.where(has_changed, move.allocation, self.target)
        return self.target
