"""Solves the covering problem, and proves how near to the best its plan is."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import eye_array, kron

from rapa_bench.planning.covering.problem import Covering, CoveringProblem
from rapa_env.basics.arrays import Floats

__all__ = ["best_covering", "move_cost"]


def move_cost(problem: CoveringProblem, amounts: Floats) -> float:
    """Return the least cost of moving from the origins to `amounts`."""
    holders = np.flatnonzero(amounts)
    if problem.origins is None or not len(holders):
        return 0.0
    costs = problem.origins.move_costs[:, holders]
    sent = kron(eye_array(len(costs)), np.ones((1, len(holders))))
    received = kron(np.ones((1, len(costs))), eye_array(len(holders)))
    result = linprog(costs.ravel(), sent, problem.origins.amounts, received, amounts[holders])
    return float(result.fun)


def best_covering(
    problem: CoveringProblem, *, is_quick: bool = False, start: Floats | None = None
) -> Covering:
    """Return a greedy plan, or `start` if that is better."""
    amounts = problem.least.astype(float)
    ceiling = float(problem.worth.sum())
    while (left := problem.units - amounts.sum()) > 1e-9:
        coverage = problem.coverage(amounts)
        gains = problem.covers @ (problem.worth / problem.need * (coverage < 1))
        ceiling = min(ceiling, problem.worth @ coverage + problem.units * gains.max())
        node = np.where(amounts < problem.most, gains, -1).argmax()
        amounts[node] += min(1, left, problem.most[node] - amounts[node])
    plans = [amounts] if start is None else [start, amounts]
    values = [float(problem.worth @ problem.coverage(plan)) - move_cost(problem, plan) for plan in plans]
    return Covering(amounts=plans[int(np.argmax(values))], value=max(values), bound=ceiling)
