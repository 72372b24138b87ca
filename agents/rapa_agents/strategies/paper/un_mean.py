"""Un-mean, the paper's algorithm for unknown probabilities."""

import numpy as np

from rapa_agents.solvers.phase_one import PhaseOne
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES
from rapa_env.views.view import Views


def estimated_mean(views: Views) -> Floats:
    """Return the running mean of the paper's appendix, whose start value, 1/n, counts as one observation."""
    return (1 / views.n_nodes + views.incident_counts) / (views.slot + 1)


class RiskBounded(BatchStrategy):
    """Solves Phase I in each slot, for the `mean` and `variance` that a subclass keeps."""

    mean: Floats
    variance: Floats

    def __init__(self, alpha: float = 0.05, risk_model: str = "paper", solver: str = "builtin") -> None:
        self.phase_one = PhaseOne(alpha, risk_model, solver)

    def allocate(self, views: Views) -> Floats:
        return self.phase_one.solve(views, self.mean, self.variance, views.allocation)


class UnMean(RiskBounded):
    """Estimates each node's mean and variance from the attacks so far, by the rules of the appendix."""

    assumes = PAPER_RULES

    def start(self, views: Views) -> None:
        self.mean = estimated_mean(views)
        # The rule below needs the attacks in order. Joining late, only their counts are known.
        guess = self.mean if views.has_counts else self.mean * (1 - self.mean)
        self.variance = guess if views.slot else np.zeros_like(self.mean)

    def learn(self, views: Views) -> None:
        t = views.slot
        self.mean = estimated_mean(views)
        self.variance = (t * self.variance + (views.last_incidents - self.mean) ** 2) / (t + 1)
