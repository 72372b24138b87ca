"""Phase I: the allocation with the least bound on a slot's damage."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from rapa_agents.kernels.cone import minimise_cantelli_risk
from rapa_agents.kernels.hull import minimise_paper_risk
from rapa_agents.solvers import gurobi
from rapa_env import Instance
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import one_of, per_node
from rapa_env.problem.moves import above_minima, damage_rate, from_amounts

RISK_MODELS = ("paper", "cantelli")
SOLVERS = ("builtin", "gurobi")


@dataclass(frozen=True)
class Allocation:
    """The result of `allocate`."""

    allocation: Floats
    epsilon: float
    """The bound on the slot's damage."""


@dataclass(frozen=True)
class PhaseOne:
    """The options of Phase I, checked. `allocate` describes them."""

    alpha: float = 0.05
    risk_model: str = "paper"
    solver: str = "builtin"

    def __post_init__(self) -> None:
        if not isinstance(self.alpha, Real) or not 0 < self.alpha < 1:
            raise ValueError(f"alpha must lie strictly between 0 and 1, such as 0.05, not {self.alpha!r}.")
        one_of("risk_model", self.risk_model, RISK_MODELS)
        one_of("solver", self.solver, SOLVERS)

    @property
    def caution(self) -> float:
        """How many standard deviations the bound adds to the mean."""
        return math.sqrt((1 - self.alpha) / self.alpha)

    def solve(self, instance: Instance, mean: Floats, variance: Floats, current: Floats) -> Floats:
        """Return the optimal allocation, for valid moments."""
        rate, is_cone = damage_rate(instance), self.risk_model == "cantelli"
        risk_rate = rate * (np.sqrt(variance) if is_cone else variance)
        problem = (rate * mean, risk_rate, instance.ranges, above_minima(instance, current), instance.spare)
        if self.solver == "gurobi":
            amounts = gurobi.minimise_risk(*problem, self.caution, is_cone)
        else:
            amounts = (minimise_cantelli_risk if is_cone else minimise_paper_risk)(*problem, self.caution)
        return from_amounts(instance, amounts)

    def bound(self, instance: Instance, mean: Floats, variance: Floats, allocation: Floats) -> float:
        """Return ε for any allocation."""
        exposure = instance.exposure(allocation)
        risk = variance @ (exposure**2 if self.risk_model == "cantelli" else exposure)
        return float(mean @ exposure + self.caution * math.sqrt(risk))


def allocate(
    instance: Instance,
    mean: ArrayLike,
    variance: ArrayLike,
    alpha: float = 0.05,
    risk_model: str = "paper",
    solver: str = "builtin",
    *,
    current: ArrayLike | None = None,
) -> Allocation:
    """Solve, to global optimality, with `v = instance.exposure(allocation)`:

        minimise    ε = Σ mean·v + √((1 − α) / α) · √(Σ variance·v)     ("cantelli": Σ variance·v²)
        subject to  r_min ≤ allocation ≤ r_max, and the budget is spent

    Args:
        instance: Its `attack_probs` are not used.
        mean, variance: Of each node's incidents in a slot: its attack indicator, or a count.
        alpha: The accepted chance that damage exceeds ε.
        risk_model: "paper" is the model as published, whose ε is no valid bound. "cantelli" is valid
            for independent attacks.
        solver: "builtin" or "gurobi".
        current: Ties go toward moving less from this allocation, by default `instance.initial`.
    """
    phase_one = PhaseOne(alpha, risk_model, solver)
    mean = per_node("mean", mean, instance.names)
    variance = per_node("variance", variance, instance.names)
    current = instance.initial if current is None else per_node("current", current, instance.names)
    allocation = phase_one.solve(instance, mean, variance, current)
    return Allocation(allocation, phase_one.bound(instance, mean, variance, allocation))
