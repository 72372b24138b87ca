"""The move that minimises expected damage, worst case and transfer together, in divisible or whole units.

The sum of the k largest exposures is the least of k · level + Σ max(exposure − level, 0) over all levels.
For one level, each unit at a node is worth no more than the one before, so the best move is a min-cost flow,
and that is whole. In whole units the best level is one of the exposures that a node can have. Those are
searched by branch and bound: the flow's cost falls as the level rises, so no level between a and b costs
less than k · a plus the flow's cost at b.
"""

import heapq
import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rapa_agents.solvers.lots import Lots, node_lots, trade_lots
from rapa_agents.solvers.worst_case import EXACT, worst_damage
from rapa_bench.inputs.own_nodes import OwnNodes
from rapa_env.basics.arrays import Floats
from rapa_env.model.damage import damage_rate, exposure, shortfall
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.problem.transfer import min_cost_transfer

ROUNDING = 1e-9
FEWEST_FLOWS = 12
MANY_NODES = 500


class Effort(NamedTuple):
    """How hard to search."""

    node_flows: int
    """In whole units: the most flows to solve, times the number of nodes."""
    tolerance: float
    """In divisible units, on more than MANY_NODES: how far above the best a move may cost, as a share."""


PLAN_EFFORT = Effort(node_flows=400_000, tolerance=EXACT)
CURVE_EFFORT = Effort(node_flows=40_000, tolerance=0.02)
BACKTEST_EFFORT = Effort(node_flows=4_000, tolerance=0.02)


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective:
    """worth · shortfall + worst_price × the `strikes` largest exposures + transfer_price × transfer cost."""

    worth: Floats
    worst_price: float
    strikes: float
    transfer_price: float

    def cost(self, nodes: OwnNodes, allocation: Floats, transfer_cost: float) -> float:
        """Return the objective's value. Damage is measured within the bounds that the user gave."""
        expected = self.worth @ shortfall(nodes.as_given, allocation)
        worst = worst_damage(exposure(nodes.as_given, allocation), self.strikes)
        return float(expected + self.worst_price * worst + self.transfer_price * transfer_cost)


class Solution(NamedTuple):
    """The best move that was found."""

    allocation: Floats
    transfer_cost: float
    cost: float
    lower_bound: float
    """No move costs less."""

    @property
    def gap(self) -> float:
        """The most that a better move could save, as a share of this one's cost."""
        excess = self.cost - self.lower_bound
        return excess / self.cost if excess > ROUNDING * self.cost else 0.0


def best_move(nodes: OwnNodes, holdings: Floats, objective: Objective, effort: Effort) -> Solution:
    """Return the best move from `holdings`, which may lie outside their bounds."""
    instance = nodes.instance
    if nodes.is_whole and objective.worst_price > 0:
        most_flows = max(effort.node_flows // instance.n_nodes, FEWEST_FLOWS)
        return _best_whole_move(nodes, holdings, objective, most_flows)

    is_loose = instance.n_nodes > MANY_NODES and objective.worst_price > 0
    tolerance = effort.tolerance if is_loose else EXACT
    allocation, transfer_cost = trade_lots(
        instance,
        holdings,
        node_lots(instance, holdings, objective.worth, objective.worth),
        objective.transfer_price,
        strikes=objective.strikes,
        worst_price=objective.worst_price,
        tolerance=tolerance,
    )
    cost = objective.cost(nodes, allocation, transfer_cost)
    return Solution(
        allocation=allocation, transfer_cost=transfer_cost, cost=cost, lower_bound=cost * (1 - tolerance)
    )


def better_of(solution: Solution, rival: Floats, nodes: OwnNodes, objective: Objective) -> Solution:
    """Return the move from today's holdings to the allocation `rival` if it costs less than `solution`."""
    transfer_cost = min_cost_transfer(nodes.instance.network, nodes.holdings, rival).cost
    cost = objective.cost(nodes, rival, transfer_cost)
    if cost < solution.cost:
        return solution._replace(allocation=rival, transfer_cost=transfer_cost, cost=cost)
    return solution


def _best_whole_move(nodes: OwnNodes, holdings: Floats, objective: Objective, most_flows: int) -> Solution:
    """Search the levels, the most promising range first, until none can be better or the flows run out."""
    level_price = objective.worst_price * objective.strikes
    moves: list[Solution] = []
    flow_costs: dict[float, float] = {}
    # Each range of levels that is still open: its lower bound, its two ends, and the level to try in it.
    ranges: list[tuple[float, float, float, float]] = []

    def try_level(level: float) -> None:
        lots = _lots_at(level, nodes, holdings, objective)
        allocation, transfer_cost = trade_lots(nodes.instance, holdings, lots, objective.transfer_price)
        allocation = np.round(allocation)
        exposures = exposure(nodes.as_given, allocation)
        cost = objective.cost(nodes, allocation, transfer_cost)
        moves.append(Solution(allocation=allocation, transfer_cost=transfer_cost, cost=cost, lower_bound=0))
        above_level = np.maximum(exposures - level, 0).sum()
        worst = float(worst_damage(exposures, objective.strikes))
        flow_costs[level] = cost + objective.worst_price * (above_level - worst)

    def open_range(low: float, high: float) -> None:
        level = _level_between(low, high, nodes)
        if level is not None:
            heapq.heappush(ranges, (level_price * low + flow_costs[high], low, high, level))

    # The least exposure that is struck today is a good first guess, above all from one slot to the next.
    today = np.sort(exposure(nodes.as_given, holdings))[::-1]
    guess = today[min(int(np.ceil(objective.strikes)), len(today)) - 1]
    top = exposure(nodes.as_given, nodes.instance.r_min).max()
    levels = sorted({0.0, float(min(guess, top)), float(top)})
    for level in levels:
        try_level(level)
    for low, high in itertools.pairwise(levels):
        open_range(low, high)

    best = min(moves, key=lambda move: move.cost)
    while ranges and ranges[0][0] < best.cost * (1 - ROUNDING) and len(moves) < most_flows:
        _, low, high, level = heapq.heappop(ranges)
        try_level(level)
        open_range(low, level)
        open_range(level, high)
        best = min(best, moves[-1], key=lambda move: move.cost)
    return best._replace(lower_bound=min(ranges[0][0], best.cost) if ranges else best.cost)


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def _units_to_reach(level: float, nodes: OwnNodes) -> Floats:
    """Return the amount above each node's minimum that brings its exposure down to `level`, if any does."""
    rate = damage_rate(nodes.as_given)
    above_level = exposure(nodes.as_given, nodes.instance.r_min) - level
    units = np.clip(above_level / np.where(rate > 0, rate, np.inf), 0, nodes.instance.ranges)
    return np.where(np.abs(units - np.round(units)) < ROUNDING, np.round(units), units)


def _level_between(low: float, high: float, nodes: OwnNodes) -> float | None:
    """Return the exposure in whole units that is nearest the middle of two levels, if any is between them."""
    middle = (low + high) / 2
    units = _units_to_reach(middle, nodes)
    allocations = nodes.instance.r_min + np.array([np.floor(units), np.ceil(units)])
    levels = exposure(nodes.as_given, allocations).ravel()
    nearest = float(levels[np.abs(levels - middle).argmin()])
    return nearest if low < nearest < high else None


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def _lots_at(level: float, nodes: OwnNodes, holdings: Floats, objective: Objective) -> Lots:
    """Divide each range into the units that lower the exposure above `level` fully, in part, and not."""
    instance = nodes.instance
    units = _units_to_reach(level, nodes)
    zeros = np.zeros(instance.n_nodes)
    edges = np.column_stack([zeros, np.floor(units), np.ceil(units), instance.ranges])
    sizes = np.diff(edges)
    held = np.clip((holdings - instance.r_min)[:, None] - edges[:, :-1], 0, sizes)
    shares = np.column_stack([zeros + 1, units % 1, zeros])
    worth = objective.worth[:, None] + objective.worst_price * damage_rate(nodes.as_given)[:, None] * shares

    is_lot = sizes > 0
    # With just one lot at every node, the flow can use the network's distances without a copy.
    is_lot[instance.ranges == 0, 0] = True
    return Lots(
        node=np.nonzero(is_lot)[0],
        size=sizes[is_lot],
        held=held[is_lot],
        bid=worth[is_lot],
        ask=worth[is_lot],
        weight=np.zeros(is_lot.sum()),
    )
