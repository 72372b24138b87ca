"""The paper's algorithm."""

import numpy as np

from rapa_agents.solvers.phase_one import PhaseOne
from rapa_agents.strategies.interface import Strategy
from rapa_env.basics.arrays import Floats
from rapa_env.engine.view import View


def estimated_mean(view: View) -> Floats:
    """The appendix's running mean in closed form: its start value, 1/n, counts as one observation."""
    return (1 / view.instance.n_nodes + view.incident_counts) / (view.slot + 1)


class RiskBounded(Strategy):
    """Solves Phase I in each slot, for the `mean` and `variance` that a subclass keeps."""

    mean: Floats
    variance: Floats

    def __init__(self, alpha: float = 0.05, risk_model: str = "paper", solver: str = "builtin") -> None:
        self.phase_one = PhaseOne(alpha, risk_model, solver)

    def allocate(self, view: View) -> Floats:
        return self.phase_one.solve(view.instance, self.mean, self.variance, view.allocation)


class UnMean(RiskBounded):
    """Estimates each node's mean and variance from the attacks so far, by the rules of the appendix."""

    def start(self, view: View) -> None:
        self.mean = estimated_mean(view)
        # The rule below needs the attacks in order. Joining late, only their counts are known.
        guess = self.mean if view.has_counts else self.mean * (1 - self.mean)
        self.variance = guess if view.slot else np.zeros_like(self.mean)

    def learn(self, view: View) -> None:
        t = view.slot
        self.mean = estimated_mean(view)
        self.variance = (t * self.variance + (view.last_incidents - self.mean) ** 2) / (t + 1)
