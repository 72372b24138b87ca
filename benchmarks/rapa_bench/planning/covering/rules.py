"""The ways of choosing posts: the optimiser, and the simple rules that it is compared with."""

from dataclasses import replace

import numpy as np

from rapa_bench.planning.covering.problem import CoveringProblem
from rapa_bench.planning.covering.request import OPTIMISER, SPACED, CoverRequest
from rapa_bench.planning.covering.solver import best_covering
from rapa_env.basics.arrays import Bools, Floats, Ints

ROUNDING = 1e-9


def chosen_posts(
    rule: str,
    request: CoverRequest,
    *,
    expected: Floats,
    totals: Floats,
    holdings: Floats | None,
    is_known: Bools | None = None,
) -> tuple[Floats, float]:
    """Return a rule's allocation, and the optimiser's proven gap.

    Args:
        rule: OPTIMISER, which goes by the `expected` incidents, or a simple rule, which goes by the `totals`.
        request: What is asked.
        expected, totals: The incidents in the coming slot, and those so far.
        holdings: Where the units stand, if anywhere.
        is_known: In a backtest, the nodes at which a post may stand. The search is then a quick one.
    """
    problem, staying = request.problem(expected, holdings if rule == OPTIMISER else None)
    if (
        is_known is not None
        and (most := np.where(is_known, problem.most, problem.least)).sum() >= problem.units
    ):
        problem = replace(problem, most=most)
    if rule != OPTIMISER:
        ranking = np.argsort(-request.data.values.weights * totals / problem.need, kind="stable")
        return staying + _filled_in_order(problem, ranking, skips_covered=rule == SPACED), 0.0
    covering = best_covering(problem, is_quick=is_known is not None)
    return staying + covering.amounts, covering.gap


def _filled_in_order(problem: CoveringProblem, ranking: Ints, skips_covered: bool) -> Floats:
    """Fill the nodes in this order. The spaced rule first gives each only what it lacks for full cover."""
    amounts = np.zeros(len(ranking))
    left = problem.units
    if skips_covered:
        reaching = problem.given.copy()
        covers = problem.covers
        for node in ranking.tolist():
            if left <= ROUNDING:
                break
            lacking = problem.need[node] - reaching[node]
            if lacking > ROUNDING:
                amount = min(
                    np.ceil(lacking - ROUNDING) if problem.is_whole else lacking, problem.most[node], left
                )
                row = slice(covers.indptr[node], covers.indptr[node + 1])
                reaching[covers.indices[row]] += amount * covers.data[row]
                amounts[node] = amount
                left -= amount
    room = (problem.most - amounts)[ranking]
    amounts[ranking] += np.clip(left - (room.cumsum() - room), 0, room)
    return amounts
