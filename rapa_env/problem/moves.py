"""Allocation and transfer chosen together, for one instance or for a row of them."""

import functools
from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Floats, as_rows
from rapa_env.basics.threads import over_rows
from rapa_env.kernels.flow.trades import best_moves, trade_scratch
from rapa_env.model.damage import Nodes, damage_rate
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.problem.instance import Instance
from rapa_env.problem.programs.reach import episode_prices, episode_program


def above_minima(nodes: Nodes, allocation: Floats) -> Floats:
    """Return the useful amount that each node holds above `r_min`."""
    return np.minimum(np.maximum(allocation - nodes.r_min, 0.0), nodes.ranges)


def from_amounts(nodes: Nodes, amounts: Floats) -> Floats:
    """Undo `above_minima`. A full node gets exactly `r_max`, as a square root would magnify the rounding."""
    allocation = nodes.r_min + amounts
    np.copyto(allocation, nodes.r_max, where=amounts >= nodes.ranges * (1 - 1e-13))
    return allocation


def paths_of(nodes: Any) -> Floats:
    """Return the shortest paths as kernels take them: a matrix for each episode, or one for all."""
    return nodes.network.distances[None] if isinstance(nodes, Instance) else nodes.distances


def threads_of(nodes: Nodes) -> int:
    """Return how many threads the episodes may be shared among."""
    return getattr(nodes, "threads", 1)


class Move(NamedTuple):
    """An allocation, and the cost of reaching it. For a row of instances, each has a row."""

    allocation: Floats
    transfer_cost: Any


def move_with_reach(
    nodes: Nodes,
    current: Floats,
    bid: Any,
    ask: Any,
    transfer_weight: float,
    strikes: Any = 0.0,
    worst_price: Any = 0.0,
) -> Move:
    """Return the best move for nodes that have a reach, by one `ReachProgram` for each episode.

    One more unit of cover at a node gains `bid`, and one less loses `ask`. The sum of the `strikes` largest
    exposures costs `worst_price`.
    """
    amounts = np.atleast_2d(above_minima(nodes, current))
    after = np.empty_like(amounts)
    costs = np.empty(len(amounts))
    distances = paths_of(nodes)
    for row, prices in enumerate(
        episode_prices(amounts.shape, bid, ask, transfer_weight, strikes, worst_price)
    ):
        program = episode_program(nodes, distances, row, has_worst_case=prices.worst_price > 0)
        after[row] = program.best_amounts(amounts[row], prices)
        costs[row] = program.transfer_cost(amounts[row], after[row])
    return Move(
        allocation=from_amounts(nodes, after.reshape(current.shape)),
        transfer_cost=costs if current.ndim == 2 else costs[0],
    )


@assumes(PAPER_RULES - {Rule.FULL_DETECTION, Rule.LOCAL_COVERAGE})
def plan_move(nodes: Nodes, current: Floats, bid: Floats, ask: Floats, transfer_weight: float) -> Move:
    """Return the best move when one more unit of cover is worth `bid` to a node, and one less `ask`."""
    if nodes.reach is not None:
        return move_with_reach(nodes, current, bid, ask, transfer_weight)
    amounts, bids, asks, rooms = as_rows(above_minima(nodes, current), bid, ask, nodes.ranges)
    costs = np.empty(len(amounts))
    over_rows(
        best_moves,
        threads_of(nodes),
        (amounts, costs, bids, asks, rooms, paths_of(nodes)),
        float(transfer_weight),
        scratch=functools.partial(trade_scratch, nodes.n_nodes),
    )
    return Move(
        allocation=from_amounts(nodes, amounts.reshape(current.shape)),
        transfer_cost=costs if current.ndim == 2 else costs[0],
    )


@assumes(PAPER_RULES - {Rule.FULL_DETECTION, Rule.LOCAL_COVERAGE})
def single_move(
    nodes: Nodes, current: Floats, attacks_to_come: Floats, damage_weight: float, transfer_weight: float
) -> Move:
    """Return the best move to make now and then keep, given each node's expected number of attacks."""
    worth = damage_weight * attacks_to_come * damage_rate(nodes)
    return plan_move(nodes, current, worth, worth, transfer_weight)
