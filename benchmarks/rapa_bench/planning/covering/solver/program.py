"""The covering problem as a linear or integer program for HiGHS.

    maximise    Σ_i rate_i · y_i − Σ_oj cost_oj · flow_oj
    subject to  y_i ≤ Σ_j covers[j, i] · z_j,   y ≤ short,   z ≤ room,   Σ z = the free units
                Σ_j flow_oj ≤ amount_o + relayed_o,   Σ_o flow_oj = least_j + z_j + relayed_j

An origin may relay what arrives at its node. By the triangle inequality that saves nothing, but it lets short
arcs stand in for long ones. Only a few arcs have a flow variable at first, and the duals tell which others
to add. The bound is worked out from those duals for all arcs, so it holds whatever HiGHS's tolerances are.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import block_array, csr_array, eye_array

from rapa_bench.planning.covering.problem import Origins
from rapa_bench.planning.covering.solver.placement import ROUNDING, fill_in_order
from rapa_bench.planning.covering.solver.residual import Residual
from rapa_bench.planning.covering.solver.transport import cheapest_moves, move_cost
from rapa_env.basics.arrays import Floats, Ints

TYPICAL_COEFFICIENT = 1e4
"""The objective is scaled to this, because HiGHS's tolerances are absolute."""
LARGEST_COEFFICIENT = 1e10
MOVE_PENALTY = 1e-6
"""In the scaled objective, this breaks ties in favour of staying."""
INTEGER_TOLERANCE = 1e-6
"""By about this share, HiGHS's value may exceed that of its rounded solution."""
FIRST_ARCS = 6
"""Each origin begins with arcs to this many of its nearest nodes."""
MOST_ROUNDS = 40
MOST_BRANCH_NODES = 2000
MOST_INTEGER_ARCS = 30_000


class Duals(NamedTuple):
    """What a set of prices proves."""

    bound: float
    prices: Floats
    """Of a unit from each origin."""
    earnings: Floats
    """The prices of the nodes that a unit at each node reaches."""
    delivery: Floats
    """The least that it costs to bring a unit to each node, with its origin's price."""
    profits: Floats
    """What a unit at each node earns above the last one that is placed."""


class Program:
    """The program of one problem, on arcs that include those of the feasible `plan`.

    An arc is the flat index of an origin and a node in the matrix of move costs.
    """

    def __init__(self, residual: Residual, plan: Floats) -> None:
        problem = residual.problem
        self._residual = residual
        self._plan = plan
        self._open = np.flatnonzero(residual.short > 0)
        is_scaled = not problem.is_whole and len(self._open) > 0
        self._unit = float(np.median(residual.short[self._open])) if is_scaled else 1.0
        typical = max(residual.rate.max(), move_cost(problem, plan) / problem.units)
        self._scale = TYPICAL_COEFFICIENT / typical if typical > 0 else 1.0

    def solve_linear(self, enough_gap: float = 0.0) -> tuple[Floats, Duals]:
        """Return the best amounts in fractions, or the first within `enough_gap`, and their proof."""
        residual = self._residual
        origins = residual.problem.origins
        arcs = self._first_arcs()
        for _ in range(MOST_ROUNDS):
            program = self._matrices(residual.holders, arcs)
            result = linprog(**program, method="highs-ipm")
            if not result.success:
                raise RuntimeError(f"HiGHS could not solve the covering problem: {result.message}")
            duals = self._duals(np.maximum(-result.ineqlin.marginals, 0) / self._scale)
            if origins is None or duals.bound - self._value(result.fun) <= enough_gap * abs(duals.bound):
                break
            # The dual of a node that holds nothing can be far above what a unit would earn there.
            node_prices = result.eqlin.marginals[1:] / self._scale
            earnings = duals.earnings + result.eqlin.marginals[0] / self._scale
            node_prices = np.where(residual.problem.least > 0, node_prices, np.minimum(node_prices, earnings))
            entering = np.setdiff1d(self._profitable_arcs(origins, duals.prices, node_prices), arcs)
            if not len(entering):
                break
            arcs = np.union1d(arcs, entering)
        return self._amounts(residual.holders, result.x), duals

    def solve_integer(self, value: float) -> tuple[Floats, float]:
        """Return the best whole amounts that branching finds, and a bound. `value` is that of the plan."""
        residual = self._residual
        problem = residual.problem
        _, duals = self.solve_linear()
        slack = duals.bound - value
        if slack <= ROUNDING * abs(value):
            return self._plan, duals.bound

        # A node or an arc whose use lowers the bound by more than the slack is in no better plan.
        losses = np.maximum(-duals.profits, 0)
        is_kept = (losses <= slack) | (self._plan > problem.least)
        holders = np.flatnonzero(is_kept & (residual.room > 0))
        arcs = self._arcs_of_plan()
        if problem.origins is not None:
            detours = problem.origins.move_costs + duals.prices[:, None] - duals.delivery
            arcs = np.union1d(arcs, np.flatnonzero(detours + losses * (problem.least == 0) <= slack))
        if len(arcs) > MOST_INTEGER_ARCS:
            return self._plan, duals.bound

        program = self._matrices(holders, arcs)
        result = milp(
            program["c"],
            integrality=np.arange(len(program["c"])) < len(holders),
            bounds=Bounds(*program["bounds"].T),
            constraints=[
                LinearConstraint(program["A_ub"], ub=program["b_ub"]),
                LinearConstraint(program["A_eq"], lb=program["b_eq"], ub=program["b_eq"]),
            ],
            options={"node_limit": MOST_BRANCH_NODES, "mip_rel_gap": 0},
        )
        if result.x is None:
            return self._plan, duals.bound
        amounts = self._amounts(holders, result.x).round()
        found = max(value, residual.covered_worth(amounts) - move_cost(problem, amounts))
        bound = min(duals.bound, self._value(result.mip_dual_bound))
        is_optimal = result.success and bound - found <= INTEGER_TOLERANCE * abs(bound)
        return amounts, found if is_optimal else bound

    def _arcs_of_plan(self) -> Ints:
        origins = self._residual.problem.origins
        if origins is None:
            return np.zeros(0, dtype=np.int64)
        flows = cheapest_moves(origins, self._plan)
        return np.unique(flows.sources * len(self._plan) + flows.sinks)

    def _first_arcs(self) -> Ints:
        arcs = [self._arcs_of_plan()]
        if (origins := self._residual.problem.origins) is not None:
            for origin, costs in enumerate(origins.move_costs):
                nearest = np.argpartition(costs, min(FIRST_ARCS, len(costs) - 1))[:FIRST_ARCS]
                arcs.append(origin * len(costs) + np.append(nearest, origins.nodes[origin]))
        return np.unique(np.concatenate(arcs))

    def _profitable_arcs(self, origins: Origins, prices: Floats, node_prices: Floats) -> Ints:
        """Return each origin's best arcs and each node's, if they would improve the solution."""
        n_nodes = len(node_prices)
        best_profits = np.zeros(n_nodes)
        best_arcs = np.full(n_nodes, -1)
        arcs = []
        for origin, costs in enumerate(origins.move_costs):
            profits = node_prices - costs - prices[origin] - 2 * MOVE_PENALTY / self._scale
            nodes = np.flatnonzero(profits > 0)
            arcs.append(origin * n_nodes + nodes[np.argsort(-profits[nodes])[:FIRST_ARCS]])
            nodes = nodes[profits[nodes] > best_profits[nodes]]
            best_profits[nodes] = profits[nodes]
            best_arcs[nodes] = origin * n_nodes + nodes
        return np.concatenate([*arcs, best_arcs[best_arcs >= 0]])

    def _matrices(self, holders: Ints, arcs: Ints) -> dict[str, Any]:
        """Return the arguments of `linprog`. The variables are z at `holders`, y, flows and relays."""
        residual = self._residual
        problem = residual.problem
        n_nodes = len(residual.short)
        n_open = len(self._open)
        objective = [np.zeros(len(holders)), -self._scale * residual.rate[self._open]]
        upper = [residual.room[holders], residual.short[self._open]]
        at_most = [[-residual.covers[holders][:, self._open].T, eye_array(n_open)]]
        limits = [np.zeros(n_open)]
        equal = [[csr_array(np.ones((1, len(holders)))), csr_array((1, n_open))]]
        totals = [np.array([residual.free_units])]
        if (origins := problem.origins) is not None:
            n_origins = len(origins.nodes)
            senders, takers = np.divmod(arcs, n_nodes)
            costs = np.minimum(self._scale * origins.move_costs[senders, takers], LARGEST_COEFFICIENT)
            penalty = 0 if problem.is_whole else MOVE_PENALTY
            objective.append(costs + penalty * (origins.nodes[senders] != takers))
            upper.append(np.full(len(arcs), np.inf))
            objective.append(np.zeros(n_origins))
            upper.append(np.full(n_origins, np.inf))
            departures = [None, None, _indicators(senders, n_origins), -eye_array(n_origins)]
            at_most = [[*at_most[0], None, None], departures]
            limits.append(origins.amounts)
            arrivals = [-_indicators(holders, n_nodes), None, _indicators(takers, n_nodes)]
            equal = [[*equal[0], None, None], [*arrivals, -_indicators(origins.nodes, n_nodes)]]
            totals.append(problem.least)
        upper_bounds = np.concatenate(upper) / self._unit
        return {
            "c": np.concatenate(objective),
            "A_ub": block_array(at_most, format="csr"),
            "b_ub": np.concatenate(limits) / self._unit,
            "A_eq": block_array(equal, format="csr"),
            "b_eq": np.concatenate(totals) / self._unit,
            "bounds": np.column_stack([np.zeros(len(upper_bounds)), upper_bounds]),
        }

    def _value(self, objective: float) -> float:
        return self._residual.secured - objective * self._unit / self._scale

    def _amounts(self, holders: Ints, solution: Floats) -> Floats:
        problem = self._residual.problem
        amounts = problem.least.astype(float)
        amounts[holders] += solution[: len(holders)] * self._unit
        return amounts.clip(problem.least, problem.most)

    def _duals(self, multipliers: Floats) -> Duals:
        """Return the Lagrangian bound for these multipliers of the nodes' rows, and then of the origins'."""
        residual = self._residual
        problem = residual.problem
        node_prices = np.zeros(len(residual.short))
        node_prices[self._open] = multipliers[: len(self._open)]
        prices = multipliers[len(self._open) :]
        bound = residual.secured + residual.short @ np.maximum(residual.rate - node_prices, 0)
        delivery = np.zeros(len(node_prices))
        if problem.origins is not None:
            delivery[:] = np.inf
            for costs, price in zip(problem.origins.move_costs, prices, strict=True):
                np.minimum(delivery, costs + price, out=delivery)
            bound += prices @ problem.origins.amounts - delivery @ problem.least
        earnings = residual.covers @ node_prices
        profits = earnings - delivery
        chosen, taken = fill_in_order(profits, residual.room, residual.free_units)
        bound += profits[chosen] @ taken
        return Duals(
            bound=float(bound),
            prices=prices,
            earnings=earnings,
            delivery=delivery,
            profits=profits - profits[chosen[-1]],
        )


def _indicators(rows: Ints, n_rows: int) -> Any:
    """Return a matrix with a column for each of `rows`, which holds a 1 in that row."""
    return csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(n_rows, len(rows)))
