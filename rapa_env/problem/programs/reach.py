"""The best move when units protect other nodes too, as a linear program.

    minimise    transfer_weight · Σ length · flow  +  Σ bid · lacking  +  Σ ask · lost
    subject to  holding + net outflow = what the node holds before the move
                reach @ holding + lacking + lost − surplus = range

A holding is the amount above `r_min`, and is at most the range. What a node is short of after the move has
two parts. `lacking` is at most its shortfall before the move, and `lost` is at most the amount that was
covered. As bid ≤ ask, the first is used up before the second.

The sum of the k largest exposures is the least k · level + Σ max(exposure − level, 0) over all levels.
So the worst case adds worst_price · (strikes · level + Σ rate · excess) to the cost, and the equations

                lacking + lost − level / rate − excess + slack = 0

No variable is negative. The matrix depends on the instance alone, so one serves a whole episode.
"""

from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Bools, Floats, Ints
from rapa_env.kernels.budgets import NOISE
from rapa_env.kernels.flow.transport import transfer_cost, transfer_workspace
from rapa_env.model.damage import Nodes, damage_rate

SAME_LENGTH = 1e-13
"""Paths whose lengths are this close, relative to their size, differ only by rounding."""


class Columns(NamedTuple):
    """A sparse matrix. Column j has the entries from `starts[j]` up to `starts[j + 1]`."""

    starts: Ints
    rows: Ints
    values: Floats


class Prices(NamedTuple):
    """What a move gains and costs in one episode."""

    bid: Floats
    """What each node gains from one more unit of cover."""
    ask: Floats
    """What it loses with one unit less."""
    transfer_weight: float
    strikes: float = 0.0
    worst_price: float = 0.0
    """The price of the sum of the `strikes` largest exposures."""


class Terms(NamedTuple):
    """The program for one move: minimise `objective @ x`, with `matrix @ x = right` and `0 ≤ x ≤ most`."""

    objective: Floats
    right: Floats
    most: Floats


def needed_links(distances: Floats) -> Bools:
    """Return few links from which all the shortest paths can be put together.

    In each round, every node links to the nearest one that it has no path to yet. That gives it a path to
    all that lie behind this neighbour, so a sparse network takes few rounds.
    """
    links = np.zeros(distances.shape, dtype=bool)
    pending = distances.copy()
    np.fill_diagonal(pending, np.inf)
    while (origins := np.flatnonzero(np.isfinite(pending).any(axis=1))).size:
        nearest = pending[origins].argmin(axis=1)
        links[origins, nearest] = True
        pending[origins, nearest] = np.inf
        direct = distances[origins]
        onward = distances[nearest]
        relayed = distances[origins, nearest][:, None] + onward
        # A relay must get closer, or two nodes at no distance would each rely on the other.
        is_behind = (relayed <= direct * (1 + SAME_LENGTH)) & (onward < direct)
        pending[origins] = np.where(is_behind, np.inf, pending[origins])
    return links


class ReachProgram:
    """The linear program of a move on one instance.

    Args:
        distances: The n × n shortest paths.
        reach: How much a unit at the column's node counts for the row's.
        ranges: What each node can hold above its minimum, which is also what covers it.
        rate: Each node's exposure per unit of shortfall, or None to leave out the worst case.

    Attributes:
        matrix: Its columns are the holdings, surpluses, slacks, flows, lacking and lost amounts, excesses
            and the level. So it begins with a triangular square, which is a basis.
        shape: Its numbers of equations and of variables.
        unit: The amount of resource that a variable of 1 stands for.
        flows: The columns of the flows.
    """

    def __init__(self, distances: Floats, reach: Floats, ranges: Floats, rate: Floats | None = None) -> None:
        self.distances = distances
        self.reach = reach
        self.ranges = ranges
        self.unit = 2.0 ** np.frexp(ranges.max())[1]  # a power of two divides exactly
        self._rooms = ranges / self.unit
        self._most_cover = reach @ self._rooms
        self._origins, self._destinations = needed_links(distances).nonzero()
        self._lengths = distances[self._origins, self._destinations]
        # Only the nodes that can be exposed have an equation for the worst case.
        self._targets = np.empty(0, dtype=int) if rate is None else rate.nonzero()[0]
        self._rates = np.empty(0) if rate is None else rate[self._targets]
        # The level is measured in a middling rate, as HiGHS drops coefficients that are far from 1.
        self._level_rate = np.sqrt(self._rates.min()) * np.sqrt(self._rates.max()) if self._rates.size else 1
        n_equations = 2 * len(ranges) + len(self._targets)
        self.flows = slice(n_equations, n_equations + len(self._lengths))
        self.matrix = self._matrix()
        self.shape = (n_equations, len(self.matrix.starts) - 1)

    def _matrix(self) -> Columns:
        n = len(self.ranges)
        balances = np.arange(n)
        covers = n + balances
        exposures = 2 * n + np.arange(len(self._targets))
        flows = np.arange(self.flows.start, self.flows.stop)
        lacking = self.flows.stop + np.arange(n)
        lost = n + lacking
        excesses = self.flows.stop + exposures
        level = self.flows.stop + self.flows.start
        covered, holders = self.reach.nonzero()
        blocks = [  # rows, columns and values
            (balances, balances, 1.0),
            (self._origins, flows, 1.0),
            (self._destinations, flows, -1.0),
            (covers[covered], holders, self.reach[covered, holders]),
            (covers, lacking, 1.0),
            (covers, lost, 1.0),
            (covers, covers, -1.0),
            (exposures, lacking[self._targets], 1.0),
            (exposures, lost[self._targets], 1.0),
            (exposures, np.full(len(exposures), level), -self._level_rate / self._rates),
            (exposures, excesses, -1.0),
            (exposures, exposures, 1.0),
        ]
        rows = np.concatenate([block[0] for block in blocks])
        columns = np.concatenate([block[1] for block in blocks])
        values = np.concatenate([np.full(len(block[0]), block[2]) for block in blocks])
        order = columns.argsort(kind="stable")
        starts = columns[order].searchsorted(np.arange(level + 2))
        return Columns(starts=starts, rows=rows[order], values=values[order])

    def terms(self, amounts: Floats, prices: Prices) -> Terms:
        """Return the program for a move from these `amounts` above the minima."""
        rooms = self._rooms
        held = amounts / self.unit
        covered = np.minimum(self.reach @ held, rooms)
        target_rooms = rooms[self._targets]
        top_level = (self._rates * target_rooms).max(initial=0) / self._level_rate
        blocks = [  # the costs and upper bounds of the columns
            (np.zeros(len(rooms)), rooms),
            (np.zeros(len(rooms)), self._most_cover),
            (np.zeros(len(target_rooms)), top_level * self._level_rate / self._rates),
            (prices.transfer_weight * self._lengths, np.full(len(self._lengths), held.sum())),
            (prices.bid, rooms - covered),
            (prices.ask, covered),
            (prices.worst_price * self._rates, target_rooms),
            ([prices.worst_price * prices.strikes * self._level_rate], [top_level]),
        ]
        return Terms(
            objective=np.concatenate([block[0] for block in blocks]),
            right=np.concatenate([held, rooms, np.zeros(len(target_rooms))]),
            most=np.concatenate([block[1] for block in blocks]),
        )

    def amounts_after(self, amounts: Floats, solution: Floats) -> Floats:
        """Return the amounts above the minima in a solution. A change that is only rounding is undone."""
        after = np.minimum(self.unit * solution[: len(amounts)], self.ranges)
        return np.where(np.abs(after - amounts) <= NOISE * self.ranges, amounts, after)

    def best_amounts(self, amounts: Floats, prices: Prices) -> Floats:
        """Return the amounts after the best move. Of equally good moves, it is the shortest."""
        # These load slowly, and an agent's own solver seldom needs them.
        from scipy.sparse import csc_array

        from rapa_env.problem.programs.linear import solve_with_ties

        matrix = csc_array((self.matrix.values, self.matrix.rows, self.matrix.starts), shape=self.shape)
        terms = self.terms(amounts, prices)
        lengths = self._lengths
        effort = np.zeros(len(terms.objective))
        # A link that costs nothing must not be used for nothing either.
        effort[self.flows] = np.where(lengths > 0, lengths, 1e-3 * lengths.min(where=lengths > 0, initial=1))
        solution = solve_with_ties(terms.objective, effort, matrix, terms.right, terms.most)
        return self.amounts_after(amounts, solution)

    def transfer_cost(self, before: Floats, after: Floats) -> float:
        """Return the cost of the cheapest transfer between two sets of amounts."""
        distances = np.require(self.distances, requirements=["C", "W"])
        return transfer_cost(distances, before.copy(), after.copy(), transfer_workspace(len(before)))


def episode_program(nodes: Nodes, distances: Floats, row: int, *, has_worst_case: bool) -> ReachProgram:
    """Return the program of one episode. `distances` has a matrix for each episode, or one for all."""
    n = nodes.n_nodes
    reach = np.asarray(nodes.reach).reshape(-1, n, n)
    return ReachProgram(
        distances=_row_of(distances, row),
        reach=_row_of(reach, row),
        ranges=_row_of(np.atleast_2d(nodes.ranges), row),
        rate=_row_of(np.atleast_2d(damage_rate(nodes)), row) if has_worst_case else None,
    )


def episode_prices(
    shape: tuple[int, ...], bid: Any, ask: Any, transfer_weight: Any, strikes: Any, worst_price: Any
) -> list[Prices]:
    """Return each episode's prices, from numbers or arrays. `shape` is episodes × nodes."""
    bids = np.full(shape, bid, dtype=float)
    asks = np.full(shape, ask, dtype=float)
    transfer_weights = np.full(shape[0], transfer_weight, dtype=float)
    strike_counts = np.full(shape[0], strikes, dtype=float)
    worst_prices = np.full(shape[0], worst_price, dtype=float)
    return [
        Prices(
            bid=bids[row],
            ask=asks[row],
            transfer_weight=transfer_weights[row],
            strikes=strike_counts[row],
            worst_price=worst_prices[row],
        )
        for row in range(shape[0])
    ]


def _row_of(rows: Floats, row: int) -> Floats:
    return rows[row if len(rows) > 1 else 0]
