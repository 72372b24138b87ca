"""The paper's heuristic."""

import numpy as np

from rapa_agents.strategies.interface import BatchStrategy
from rapa_agents.strategies.paper.un_mean import estimated_mean
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES
from rapa_env.views.view import Views


class Greedy(BatchStrategy):
    """Shares the budget above the minima in proportion to weight × estimated attack frequency.

    It ignores `r_max`. The "shares" action mode wastes what exceeds it, and "coverage" passes it on.
    """

    assumes = PAPER_RULES

    def allocate(self, views: Views) -> Floats:
        scores = views.weights * estimated_mean(views)
        total = scores.sum(axis=1, keepdims=True)
        if np.count_nonzero(total) == len(total):
            return views.r_min + views.spare[:, None] * scores / total
        # Where no node has any weight, nothing is worth a move.
        shares = views.spare[:, None] * scores / np.where(total > 0, total, 1)
        return np.where(total > 0, views.r_min + shares, views.allocation)
