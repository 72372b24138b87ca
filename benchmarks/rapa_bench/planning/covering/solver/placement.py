"""The best placement when each unit's gain does not depend on the others.

    maximise    Σ_k gain_k · z_k − the cost of moving
    subject to  0 ≤ z ≤ room,   Σ least + Σ z = units

Each k is an offer: some room at one node, at one gain for each unit. With no origins the best offers are
filled in order. With origins it is a transportation problem, which is solved on a few offers at first.
Its duals then tell which others could improve it, until none can.
"""

from typing import NamedTuple

import numpy as np

from rapa_bench.planning.covering.problem import CoveringProblem, Origins
from rapa_bench.planning.covering.solver.transport import held_today, move_cost, transport
from rapa_env.basics.arrays import Floats, Ints

ROUNDING = 1e-12
"""Relative differences below this may be due to rounding."""


class Offers(NamedTuple):
    """Room above the nodes' least amounts. A node may make several offers."""

    nodes: Ints
    gains: Floats
    """For one unit. None is negative."""
    room: Floats
    """All are above 0."""


class Placement(NamedTuple):
    amounts: Floats
    """For each node, with its least amount."""
    value: float
    """What the offers gain, less the cost of moving."""


def fill_in_order(gains: Floats, room: Floats, units: float) -> tuple[Ints, Floats]:
    """Return the offers with the highest gains that have room for `units`, and how many each takes."""
    best = _highest(gains, int(units) + 1)
    if room[best].sum() < units:
        best = _highest(gains, len(gains))
    taken = np.clip(units - (room[best].cumsum() - room[best]), 0, room[best])
    return best[taken > 0], taken[taken > 0]


def _highest(values: Floats, count: int) -> Ints:
    """Return the indices of the `count` highest values and of their ties, the highest and earliest first."""
    if count >= len(values):
        return np.argsort(-values, kind="stable")
    chosen = np.flatnonzero(values >= np.partition(values, -count)[-count])
    return chosen[np.argsort(-values[chosen], kind="stable")]


class Placer:
    """Solves placements for one problem. It remembers the last, as the next is usually much the same."""

    def __init__(self, problem: CoveringProblem) -> None:
        self._problem = problem
        self._free_units = max(problem.units - problem.least.sum(), 0.0)
        self._required = np.flatnonzero(problem.least)
        self._is_promising = np.zeros(len(problem.least), dtype=bool)
        if problem.origins is not None:
            self._is_promising[problem.origins.nodes] = True
            self._nearest = problem.origins.move_costs.min(axis=0, initial=np.inf)

    def best(self, offers: Offers) -> Placement:
        """Return the best placement on these offers."""
        problem = self._problem
        chosen, taken = fill_in_order(offers.gains, offers.room, self._free_units)
        has_choice = 0 < self._free_units < offers.room.sum() * (1 - ROUNDING)
        if problem.origins is None or not has_choice:
            amounts = self._amounts(offers.nodes[chosen], taken)
            gain = float(offers.gains[chosen] @ taken)
            return Placement(amounts=amounts, value=gain - move_cost(problem, amounts))

        is_listed = self._is_promising[offers.nodes]
        is_listed[chosen] = True
        while True:
            listed = Offers._make(field[is_listed] for field in offers)
            placement, prices = self._best_of(problem.origins, listed)
            entering = self._entering(problem.origins, offers, np.flatnonzero(~is_listed), prices)
            if not len(entering):
                break
            is_listed[entering] = True
        self._is_promising = placement.amounts > 0
        self._is_promising[problem.origins.nodes] = True
        return placement

    def _amounts(self, nodes: Ints, taken: Floats) -> Floats:
        amounts = self._problem.least.astype(float)
        np.add.at(amounts, nodes, taken)
        return amounts

    def _best_of(self, origins: Origins, offers: Offers) -> tuple[Placement, Floats]:
        """Return the best placement on these offers alone, and what a unit from each origin is worth.

        The sinks are the offers, the least amounts, and the units left over. One more source fills the room
        that stays vacant, at the cost of the gain that is lost.
        """
        problem = self._problem
        n_offers = len(offers.nodes)
        nodes = np.append(offers.nodes, self._required)
        # A spare offer that no unit would take keeps some room vacant, as the simplex needs.
        spare_room = problem.units
        demand = np.concatenate([offers.room, problem.least[self._required], [spare_room]])
        if (left_over := origins.amounts.sum() - problem.units) > 0:
            demand = np.append(demand, left_over)
        vacant = offers.room.sum() - self._free_units + spare_room

        costs = np.zeros((len(origins.nodes) + 1, len(demand)))
        costs[:-1, : len(nodes)] = origins.move_costs[:, nodes]
        forbidden = 2 * (costs.max() + offers.gains.max()) or 1.0
        costs[-1, :n_offers] = offers.gains
        costs[-1, n_offers:] = forbidden
        costs[:-1, len(nodes)] = forbidden
        costs[-1, len(nodes)] = 0
        flows, potentials = transport(costs, np.append(origins.amounts, vacant), demand)

        is_unit = (flows.sources < len(origins.nodes)) & (flows.sinks < len(nodes))
        cost = costs[flows.sources[is_unit], flows.sinks[is_unit]] @ flows.amounts[is_unit]
        taken = np.bincount(flows.sinks[is_unit], flows.amounts[is_unit], len(nodes))[:n_offers].astype(float)
        value = float(offers.gains @ taken - cost)
        placement = Placement(amounts=self._amounts(offers.nodes, taken), value=value)
        return placement, potentials[-1] - potentials[:-1]

    def _entering(self, origins: Origins, offers: Offers, unlisted: Ints, prices: Floats) -> Ints:
        """Return the best of the unlisted offers that would pay some origin more than its price."""
        prices = prices + ROUNDING * np.abs(prices)
        net_gains = offers.gains[unlisted] - self._nearest[offers.nodes[unlisted]]
        is_hopeful = net_gains > prices.min()
        unlisted = unlisted[is_hopeful]
        if not len(unlisted):
            return unlisted
        nodes = offers.nodes[unlisted]
        gains = offers.gains[unlisted]
        best_profits = np.zeros(len(unlisted))
        favourites = []
        for costs, price in zip(origins.move_costs, prices, strict=True):
            profits = gains - costs[nodes] - price
            favourites.append(profits.argmax())
            np.maximum(best_profits, profits, out=best_profits)
        count = len(prices) + min(int(self._free_units), len(unlisted))
        best = np.append(favourites, _highest(best_profits, count)[:count])
        return unlisted[best[best_profits[best] > 0]]


def nearest_plan(problem: CoveringProblem) -> Floats:
    """Return the feasible amounts that cost least to move to."""
    room = problem.most - problem.least
    if problem.origins is not None:
        held = held_today(problem.origins)
        is_within_bounds = ((problem.least <= held) & (held <= problem.most)).all()
        if is_within_bounds and held.sum() <= problem.units * (1 + ROUNDING):
            return held
    nodes = np.flatnonzero(room > 0)
    return Placer(problem).best(Offers(nodes=nodes, gains=np.zeros(len(nodes)), room=room[nodes])).amounts
