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


def above_minima(nodes: Nodes, allocation: Floats) -> Floats:
    """Return the useful amount that each node holds above `r_min`."""
    return np.minimum(np.maximum(allocation - nodes.r_min, 0.0), nodes.ranges)


def from_amounts(nodes: Nodes, amounts: Floats) -> Floats:
    """Undo `above_minima`. A full node gets exactly `r_max`, as a square root would magnify the rounding."""
    return np.where(amounts < nodes.ranges * (1 - 1e-13), nodes.r_min + amounts, nodes.r_max)


def paths_of(nodes: Any) -> Floats:
    return nodes.network.distances[None] if isinstance(nodes, Instance) else nodes.distances


def threads_of(nodes: Nodes) -> int:
    return getattr(nodes, "threads", 1)


class Move(NamedTuple):
    allocation: Floats
    transfer_cost: Any


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def plan_move(nodes: Nodes, current: Floats, bid: Floats, ask: Floats, transfer_weight: float) -> Move:
    """Return the best move when one more unit at a node is worth `bid`, and one less costs `ask`."""
    amounts, *prices = as_rows(above_minima(nodes, current), bid, ask, nodes.ranges)
    costs = np.empty(len(amounts))
    scratch = functools.partial(trade_scratch, amounts.shape[1])
    rows = (amounts, costs, *prices, paths_of(nodes))
    over_rows(best_moves, threads_of(nodes), rows, float(transfer_weight), scratch=scratch)
    return Move(from_amounts(nodes, amounts.reshape(current.shape)), costs.reshape(current.shape[:-1])[()])


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def single_move(
    nodes: Nodes, current: Floats, attacks_to_come: Floats, damage_weight: float, transfer_weight: float
) -> Move:
    """Return the best move to make now and then keep, given each node's expected number of attacks."""
    worth = damage_weight * attacks_to_come * damage_rate(nodes)
    return plan_move(nodes, current, worth, worth, transfer_weight)
