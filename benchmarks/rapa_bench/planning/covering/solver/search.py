"""Plans in whole units: greedy choice, and swaps that move one unit at a time."""

import math

import numpy as np

from rapa_bench.planning.covering.problem import Origins
from rapa_bench.planning.covering.solver.placement import ROUNDING, fill_in_order
from rapa_bench.planning.covering.solver.residual import Residual
from rapa_bench.planning.covering.solver.transport import cheapest_moves, held_today
from rapa_env.basics.arrays import Floats

GREEDY_STEPS = 1000
"""With more units than this left to place, greedy choice places several at a time."""
MOST_PASSES = 12


def greedy(residual: Residual, bias: Floats | float = 1.0) -> Floats:
    """Place each unit in turn where its gain, times `bias`, is highest. The cost of moving is ignored."""
    problem = residual.problem
    amounts = problem.least.astype(float)
    lack = residual.short.copy()
    gains = residual.gains(lack)
    gains[amounts >= problem.most] = -np.inf
    left = residual.free_units
    while left > 0:
        holder = int((gains * bias).argmax())
        count = min(math.ceil(left / GREEDY_STEPS), problem.most[holder] - amounts[holder])
        residual.add_units(holder, count, lack, gains)
        amounts[holder] += count
        left -= count
        if amounts[holder] >= problem.most[holder]:
            gains[holder] = -np.inf
    return amounts


def improved(residual: Residual, amounts: Floats) -> Floats:
    """Move each unit in turn to its best node, until a whole pass moves none."""
    origins = residual.problem.origins
    for _ in range(MOST_PASSES):
        swaps = _Swaps(residual, amounts)
        if origins is None:
            swaps.move_free_units()
        else:
            swaps.move_units_of(origins)
        if np.array_equal(swaps.amounts, amounts):
            break
        amounts = swaps.amounts
    return amounts


def with_idle_units_placed(residual: Residual, amounts: Floats) -> Floats:
    """Move the units that gain nothing to the nodes with the most worth within reach."""
    problem = residual.problem
    amounts = amounts.copy()
    excess = residual.reached(amounts) - residual.short
    holders = np.flatnonzero(amounts > problem.least)
    idle = 0.0
    for holder in holders[np.argsort(residual.worth_in_reach[holders], kind="stable")]:
        nodes, shares = residual.row(holder)
        matters = (residual.rate[nodes] > 0) & (shares > 0)
        spare = (excess[nodes[matters]] / shares[matters]).min(initial=np.inf)
        count = min(max(spare, 0), amounts[holder] - problem.least[holder])
        if problem.is_whole:
            count = math.floor(count + ROUNDING)
        amounts[holder] -= count
        excess[nodes] -= count * shares
        idle += count
    chosen, taken = fill_in_order(residual.worth_in_reach, problem.most - amounts, idle)
    amounts[chosen] += taken
    return amounts


class _Swaps:
    """One pass over the units. Gains are worked out afresh for each, so that rounding cannot build up."""

    def __init__(self, residual: Residual, amounts: Floats) -> None:
        self.amounts = amounts.copy()
        self._residual = residual
        self._least = residual.problem.least
        self._most = residual.problem.most
        self._lack = residual.short - residual.reached(amounts)
        self._gains = residual.gains(self._lack)
        self._barrier = np.where(amounts < self._most, 0, -np.inf)

    def move_free_units(self) -> None:
        for holder in np.flatnonzero(self.amounts > self._least).tolist():
            lack, gains = self._without_unit_at(holder)
            target = int((gains + self._barrier).argmax())
            current = self._residual.gain(holder, lack)
            if self._has_room(target) and self._residual.gain(target, lack) > current * (1 + ROUNDING):
                self._move(holder, target, lack, gains)

    def move_units_of(self, origins: Origins) -> None:
        """Give each unit its best node, or leave it out in favour of one that is left over."""
        flows = cheapest_moves(origins, self.amounts)
        held = held_today(origins)
        unused = origins.amounts - np.bincount(flows.sources, flows.amounts, len(origins.nodes))
        nearest_unused = origins.move_costs[unused > 0].min(axis=0, initial=np.inf)
        for origin, holder in zip(flows.sources, flows.sinks, strict=True):
            if self.amounts[holder] <= self._least[holder]:
                continue
            lack, gains = self._without_unit_at(holder)
            costs = np.minimum(origins.move_costs[origin], nearest_unused)
            profits = gains - costs + self._barrier
            current_gain = self._residual.gain(holder, lack)
            current = current_gain - origins.move_costs[origin, holder]
            tolerance = ROUNDING * (current_gain + origins.move_costs[origin, holder])
            candidates = [(int(profits.argmax()), current + tolerance)]
            vacated = origins.nodes[self.amounts[origins.nodes] < held[origins.nodes]]
            if self.amounts[holder] > held[holder] and len(vacated):
                # A unit that returns to today's posts need only do as well, since that saves a move.
                candidates.append(
                    (vacated[profits[vacated].argmax()], np.nextafter(current - tolerance, -np.inf))
                )
            for target, to_beat in candidates:
                if self._has_room(target) and self._residual.gain(target, lack) - costs[target] > to_beat:
                    self._move(holder, target, lack, gains)
                    if costs[target] < origins.move_costs[origin, target]:
                        unused[np.where(unused > 0, origins.move_costs[:, target], np.inf).argmin()] -= 1
                        unused[origin] += 1
                        nearest_unused = origins.move_costs[unused > 0].min(axis=0)
                    break

    def _has_room(self, node: int) -> bool:
        return self.amounts[node] < self._most[node]

    def _without_unit_at(self, holder: int) -> tuple[Floats, Floats]:
        lack = self._lack.copy()
        gains = self._gains.copy()
        self._residual.add_units(holder, -1, lack, gains)
        return lack, gains

    def _move(self, holder: int, target: int, lack: Floats, gains: Floats) -> None:
        """Finish a move, from the `lack` and `gains` without the unit."""
        self._residual.add_units(target, 1, lack, gains)
        self._lack = lack
        self._gains = gains
        self.amounts[holder] -= 1
        self.amounts[target] += 1
        self._barrier[holder] = 0
        self._barrier[target] = 0 if self._has_room(target) else -np.inf
