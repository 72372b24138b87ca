"""Chooses the method that suits a covering problem, and how much effort it gets."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rapa_bench.planning.covering.problem import Covering, CoveringProblem, Origins
from rapa_bench.planning.covering.solver.lagrangian import Relaxation
from rapa_bench.planning.covering.solver.placement import ROUNDING, Placer, nearest_plan
from rapa_bench.planning.covering.solver.program import Program
from rapa_bench.planning.covering.solver.residual import Residual
from rapa_bench.planning.covering.solver.search import greedy, improved, with_idle_units_placed
from rapa_bench.planning.covering.solver.transport import held_today, move_cost
from rapa_env.basics.arrays import Floats


class Effort(NamedTuple):
    """Limits on the search. They are counts, so that a plan does not depend on the machine's speed."""

    rounds: tuple[int, ...]
    """The steps of the bound in each round. After a round its solutions give new starts."""
    least_rounds: int
    work: float
    """After `least_rounds`, the search ends before its steps have read this many entries of the problem."""
    enough_gap: float


QUICK = Effort(rounds=(15,) * 4, least_rounds=1, work=5e7, enough_gap=0.01)
FULL = Effort(rounds=QUICK.rounds + (30,) * 36, least_rounds=8, work=3e9, enough_gap=0.001)
"""It begins as the quick search does, so its plan is never the worse of the two."""

MOST_EXACT_HOLDERS = 500
MOST_EXACT_NODES = 2000
"""Up to these many holders, and nodes to cover, branching closes the gap that the search leaves."""
SUM_TOLERANCE = 1e-6
LEAST_BIAS = 0.05
"""Greedy choice that follows the bound's solutions gives this weight to a node that they never use."""


def best_covering(
    problem: CoveringProblem, *, is_quick: bool = False, start: Floats | None = None
) -> Covering:
    """Return the best plan that is found, with a bound on all plans. The same problem gives the same plan.

    Of equally good plans, the one that moves least is preferred. Units that gain nothing stay where they are
    or, with no origins, go where most worth is within reach.

    Args:
        problem: What to solve.
        is_quick: Whether to search only briefly. The bound still holds, but is looser.
        start: Feasible amounts. The plan is at least as good.
    """
    _check(problem, start)
    if problem.origins is not None and not problem.origins.amounts.all():
        is_used = problem.origins.amounts > 0
        problem = replace(problem, origins=Origins._make(field[is_used] for field in problem.origins))
    residual = Residual(problem)
    best = _Incumbent(residual)
    if residual.free_units <= ROUNDING * problem.units:
        best.consider(problem.least.astype(float))
        best.prove(best.value)
        return best.covering()
    if start is not None:
        best.consider(start.astype(float))
    if problem.origins is not None:
        best.consider(nearest_plan(problem))

    if residual.is_separable and (problem.is_whole or problem.origins is None):
        best.consider(Placer(problem).best(residual.separate_offers()).amounts)
        best.prove(best.value)
    elif problem.is_whole:
        _search(residual, best, QUICK if is_quick else FULL)
        if not is_quick and best.gap > 0 and _is_small(residual):
            amounts, bound = Program(residual, best.amounts).solve_integer(best.value)
            best.consider(amounts)
            best.prove(bound)
    else:
        plan = nearest_plan(problem) if problem.origins is None else best.amounts
        amounts, duals = Program(residual, plan).solve_linear(QUICK.enough_gap if is_quick else 0.0)
        best.consider(amounts)
        best.prove(duals.bound)

    if problem.origins is None:
        best.consider(with_idle_units_placed(residual, best.amounts), wins_ties=True)
    elif problem.is_whole:
        best.consider(improved(residual, best.amounts))
    return best.covering()


class _Incumbent:
    """The best plan so far, and the lowest bound."""

    def __init__(self, residual: Residual) -> None:
        self._residual = residual
        self._movement = (np.inf, np.inf)
        self.amounts = residual.problem.least
        self.value = -np.inf
        self.bound = residual.secured + float(residual.rate @ residual.short)

    @property
    def gap(self) -> float:
        return Covering(amounts=self.amounts, value=self.value, bound=self.bound).gap

    def consider(self, amounts: Floats, *, wins_ties: bool = False) -> None:
        """Keep these amounts if they are better, or as good with less movement."""
        problem = self._residual.problem
        worth = self._residual.covered_worth(amounts)
        cost = move_cost(problem, amounts)
        moved = 0.0 if problem.origins is None else (amounts - held_today(problem.origins)).clip(0).sum()
        advantage = worth - cost - self.value
        is_tie = abs(advantage) <= ROUNDING * (worth + cost)
        if (wins_ties or (cost, moved) < self._movement) if is_tie else advantage > 0:
            self.amounts = amounts
            self.value = worth - cost
            self._movement = (cost, moved)

    def prove(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def covering(self) -> Covering:
        bound = max(float(self.bound), self.value)
        return Covering(amounts=self.amounts, value=self.value, bound=bound)


def _is_small(residual: Residual) -> bool:
    return len(residual.holders) <= MOST_EXACT_HOLDERS and bool(
        (residual.short > 0).sum() <= MOST_EXACT_NODES
    )


def _search(residual: Residual, best: _Incumbent, effort: Effort) -> None:
    """Improve the plan by swaps from several starts, and lower the bound."""
    origins = residual.problem.origins
    if best.value > -np.inf:
        best.consider(improved(residual, best.amounts))
    best.consider(improved(residual, greedy(residual)))

    relaxation = Relaxation(residual, best.amounts)
    entries = residual.covers.nnz + (0 if origins is None else origins.move_costs.size)
    affordable = int((entries * np.cumsum(effort.rounds) <= effort.work).sum())
    for steps in effort.rounds[: max(affordable, effort.least_rounds)]:
        for _ in range(steps):
            best.prove(relaxation.bound)
            if best.gap <= effort.enough_gap:
                return
            relaxation.step(best.value)
        best.prove(relaxation.bound)
        best.consider(improved(residual, relaxation.amounts))
        best.consider(improved(residual, greedy(residual, bias=LEAST_BIAS + relaxation.mean_amounts)))


def _check(problem: CoveringProblem, start: Floats | None) -> None:
    """Refuse a problem with no plan, and a start that is not one."""
    tolerance = SUM_TOLERANCE * problem.units
    least = problem.least.sum()
    most = problem.most.sum()
    if not least - tolerance <= problem.units <= most + tolerance:
        raise ValueError(
            f"The nodes hold from {least:g} to {most:g} units, so {problem.units:g} cannot be placed."
        )
    if problem.origins is not None:
        if (held := problem.origins.amounts.sum()) < problem.units - tolerance:
            raise ValueError(f"The origins hold {held:g} units. Give origins for all {problem.units:g}.")
        if not np.isfinite(problem.origins.move_costs.sum()):
            raise ValueError("Some cost of moving is not finite. Give a way from each origin to every node.")
    if start is not None:
        is_within_bounds = ((problem.least - tolerance <= start) & (start <= problem.most + tolerance)).all()
        is_whole_enough = not problem.is_whole or (start == start.round()).all()
        if not (is_within_bounds and is_whole_enough and abs(start.sum() - problem.units) <= tolerance):
            raise ValueError(
                "The start is not a plan. Give amounts within the bounds that add up to the units."
            )
