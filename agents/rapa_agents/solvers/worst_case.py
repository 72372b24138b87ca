"""Moves against an attacker who strikes wherever most is exposed."""

import functools
from typing import Any

import numpy as np

from rapa_agents.kernels import hedging
from rapa_env.basics.arrays import Floats, as_rows
from rapa_env.basics.threads import over_rows
from rapa_env.kernels.flow.trades import trade_scratch
from rapa_env.model.damage import Nodes, damage_rate
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.problem.moves import Move, above_minima, from_amounts, move_with_reach, paths_of, threads_of

EXACT = 1e-14


def worst_damage(exposure: Floats, strikes: Any) -> Floats:
    """Return the sum of the `strikes` largest exposures. A fraction of a strike takes that of the next."""
    shares = np.clip(np.asarray(strikes)[..., None] - np.arange(exposure.shape[-1]), 0, 1)
    return (np.sort(exposure)[..., ::-1] * shares).sum(axis=-1)


@assumes(PAPER_RULES - {Rule.FULL_DETECTION, Rule.LOCAL_COVERAGE})
def hedged_move(
    nodes: Nodes,
    current: Floats,
    strikes: Any,
    worst_price: Any,
    transfer_weight: float,
    bid: Any = 0.0,
    ask: Any = 0.0,
    tolerance: float = EXACT,
) -> Move:
    """Return the move that minimises worst_price · `worst_damage` + transfer cost − the gain from trading.

    One more unit of cover at a node gains `bid`, and one less loses `ask`. The result may lie above the best
    by `tolerance` times the worst case's part of the cost.
    """
    if nodes.reach is not None:
        return move_with_reach(nodes, current, bid, ask, transfer_weight, strikes, worst_price)
    amounts, rooms, rate = as_rows(above_minima(nodes, current), nodes.ranges, damage_rate(nodes))
    count, n = amounts.shape
    table = np.empty((count, hedging.NODE_ROWS, n))
    table[:, hedging.OWN_BID] = bid
    table[:, hedging.OWN_ASK] = ask
    table[:, hedging.RATE] = rate
    table[:, hedging.OWN_ROOM] = rooms
    table[:, hedging.OWN_HELD] = amounts

    terms = np.zeros((count, hedging.TERM_COLUMNS))
    terms[:, hedging.WORST_PRICE] = worst_price
    terms[:, hedging.STRIKES] = strikes
    terms[:, hedging.TOLERANCE] = tolerance
    # The search begins at the least exposure that would be struck if nothing moved.
    ranks = np.clip(n - np.ceil(strikes), 0, n - 1).astype(int)
    terms[:, hedging.LEVEL] = np.sort(rate * (rooms - amounts))[np.arange(count), ranks]

    rows = (amounts, table, terms, paths_of(nodes))
    scratch = functools.partial(trade_scratch, n, 2)
    over_rows(hedging.hedged_moves, threads_of(nodes), rows, float(transfer_weight), scratch=scratch)
    costs = terms[:, hedging.TRANSFER_COST].reshape(current.shape[:-1])[()]
    return Move(allocation=from_amounts(nodes, amounts.reshape(current.shape)), transfer_cost=costs)
