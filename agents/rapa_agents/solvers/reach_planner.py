"""A move in every slot under reach, each solved from the basis of the one before."""

from typing import Any

import numpy as np

from rapa_agents.kernels.dual_simplex import MOST_RESIDUAL, Basis, reset_basis, solve_from_basis
from rapa_env.basics.arrays import Floats
from rapa_env.model.damage import Nodes
from rapa_env.problem.moves import Move, above_minima, from_amounts, paths_of
from rapa_env.problem.programs.reach import Prices, ReachProgram, episode_prices, episode_program

MOST_EQUATIONS = 3_000
"""A larger program is left to HiGHS, as the dense inverse of its basis would take too much memory."""
TIE_BREAK = 1e-9
"""A flow costs about this share of the median worth on top of its price, so that none is needless."""


class WarmProgram:
    """One episode's `ReachProgram`, with the basis of its last optimum."""

    def __init__(self, program: ReachProgram) -> None:
        self.program = program
        self.matrix = program.matrix
        size, width = program.shape
        self.basis: Basis | None = None
        if size <= MOST_EQUATIONS:
            self.basis = Basis(
                columns=np.empty(size, np.int64), inverse=np.empty((size, size)), norms=np.empty(size)
            )
            reset_basis(self.matrix, self.basis)
        # Square roots make the extra costs irregular, as sums of costs that tie make the simplex stall.
        self.tie_breaks = np.zeros(width)
        self.tie_breaks[program.flows] = TIE_BREAK * (1 + np.sqrt(np.arange(width)[program.flows] + 0.5) % 1)

    def best_amounts(self, amounts: Floats, prices: Prices) -> Floats:
        """Return the amounts above the minima after the best move."""
        solution = self._solution(amounts, prices)
        if solution is None:
            return self.program.best_amounts(amounts, prices)
        if solution[self.program.flows].sum() <= MOST_RESIDUAL:
            return amounts
        return self.program.amounts_after(amounts, solution)

    def _solution(self, amounts: Floats, prices: Prices) -> Floats | None:
        """Return an optimum, or None if the dual simplex cannot prove one."""
        if self.basis is None:
            return None
        objective, right, most = self.program.terms(amounts, prices)
        worths = objective[self.program.flows.stop :]
        worths = np.sort(worths[worths > 0])
        median_worth = worths[len(worths) // 2] if worths.size else 1.0
        objective = objective / median_worth + self.tie_breaks
        solution = np.empty(len(objective))
        for _ in range(2):  # a fresh basis is free of the rounding that has built up
            if solve_from_basis(self.matrix, self.basis, objective, right, most, solution):
                return solution
            reset_basis(self.matrix, self.basis)
        return None


class ReachPlanner:
    """Finds the moves of `plan_move` and `hedged_move` far faster, for one row of episodes with reach.

    It builds their programs at the first move, and must be shown the same instances from then on.

    Args:
        has_worst_case: Whether any move will put a price on the worst case.
    """

    def __init__(self, *, has_worst_case: bool) -> None:
        self.has_worst_case = has_worst_case
        self.programs: list[WarmProgram] = []

    def move(
        self,
        nodes: Nodes,
        current: Floats,
        *,
        transfer_weight: Any,
        bid: Any = 0.0,
        ask: Any = 0.0,
        strikes: Any = 0.0,
        worst_price: Any = 0.0,
    ) -> Move:
        """Return each episode's best move from its row of `current`.

        One more unit of cover at a node gains `bid`, and one less loses `ask`. The sum of the `strikes`
        largest exposures costs `worst_price`. Each of these may differ between episodes.
        """
        amounts = above_minima(nodes, current)
        for row in range(len(self.programs), len(amounts)):
            program = episode_program(nodes, paths_of(nodes), row, has_worst_case=self.has_worst_case)
            self.programs.append(WarmProgram(program))
        costs = np.zeros(len(amounts))
        prices = episode_prices(amounts.shape, bid, ask, transfer_weight, strikes, worst_price)
        for row, warm in enumerate(self.programs):
            before = amounts[row]
            after = warm.best_amounts(before, prices[row])
            if after is not before:
                costs[row] = warm.program.transfer_cost(before, after)
                amounts[row] = after
        return Move(allocation=from_amounts(nodes, amounts), transfer_cost=costs)
