"""An upper bound for whole units, by Lagrangian relaxation.

Let each node buy its coverage at a price from 0 to its rate, and let each unit earn the prices of all the
nodes that it reaches. The two sides then decide apart: the nodes buy what they are short of, and the units
solve a placement. At any prices, the sum of their profits bounds every plan's value.

Subgradient steps lower that bound. A node that the units reach too often gets cheaper, and one that they
miss gets more expensive. Steps follow a running mean of the subgradients, which damps their zigzag.
"""

import numpy as np

from rapa_bench.planning.covering.solver.placement import Offers, Placer
from rapa_bench.planning.covering.solver.residual import Residual
from rapa_env.basics.arrays import Floats

NEWEST_WEIGHT = 0.1
"""The weight of the newest solution in the running means."""
FIRST_STEP = 0.1
"""A share of the step that would bring the bound down to the plan's value, if the bound were linear."""
PATIENCE = 15
SHRINKAGE = 0.6
"""The step is multiplied by this after PATIENCE steps without a better bound."""


class Relaxation:
    """The search for prices, which begins with those that suit a good plan.

    Attributes:
        bound: The lowest bound so far.
        amounts: The units' placement at the last prices, which is a feasible plan.
        mean_amounts: The running mean of those. It nears the best plan in fractions of units.
    """

    def __init__(self, residual: Residual, plan: Floats) -> None:
        self._residual = residual
        self._placer = Placer(residual.problem)
        self._room = residual.room[residual.holders]
        short = residual.short
        # Where every share is 1, a node can only buy whole units.
        self._fewer = np.floor(short) if residual.is_binary else short
        self._more = np.ceil(short) if residual.is_binary else short
        self._scale = np.divide(residual.rate, short, out=np.zeros(len(short)), where=short > 0)
        self._step = FIRST_STEP
        self._failures = 0

        self._prices = _first_prices(residual, plan)
        self.bound, self._direction = self._solve()
        self.mean_amounts = self.amounts.copy()

    def step(self, value: float) -> None:
        """Take one step, whose length depends on how far the bound is from a known plan's `value`."""
        rate = self._residual.rate
        is_blocked = np.where(self._direction > 0, self._prices >= rate, self._prices <= 0)
        change = self._scale * self._direction * ~is_blocked
        if (norm := change @ self._direction) > 0:
            length = self._step * (self.bound - value) / norm
            self._prices = np.minimum(np.maximum(self._prices + length * change, 0), rate)

        bound, shortfall = self._solve()
        self._direction += NEWEST_WEIGHT * (shortfall - self._direction)
        self.mean_amounts += NEWEST_WEIGHT * (self.amounts - self.mean_amounts)
        self._failures = 0 if bound < self.bound else self._failures + 1
        self.bound = min(self.bound, bound)
        if self._failures == PATIENCE:
            self._step *= SHRINKAGE
            self._failures = 0

    def _solve(self) -> tuple[float, Floats]:
        """Return the bound at the current prices, and how far the units fall short of what each node buys."""
        residual = self._residual
        earnings = (residual.covers @ self._prices)[residual.holders]
        placement = self._placer.best(Offers(nodes=residual.holders, gains=earnings, room=self._room))
        self.amounts = placement.amounts
        with_fewer = (residual.rate - self._prices) * self._fewer
        with_more = residual.rate * residual.short - self._prices * self._more
        bought = np.where(with_more > with_fewer, self._more, self._fewer)
        bound = residual.secured + np.maximum(with_fewer, with_more).sum() + placement.value
        return float(bound), bought - residual.reached(placement.amounts)


def _first_prices(residual: Residual, plan: Floats) -> Floats:
    """Return prices at which each of the plan's units earns about what one more unit would gain."""
    lack = residual.short - residual.reached(plan)
    next_gain = residual.gains(lack)[residual.holders].max()
    least = residual.problem.least
    full_earnings = residual.reached(least + (plan > least) * (residual.covers @ residual.rate))
    is_discounted = (lack < 1) & (full_earnings > next_gain)
    return residual.rate * np.divide(next_gain, full_earnings, out=np.ones(len(lack)), where=is_discounted)
