"""Moves as a trade in lots, where a lot is a part of a node's range whose units are all worth the same.

Each lot trades as a node of its own, at no distance from the other lots of its node. So the one min-cost
flow also takes holdings outside their bounds: an excess is a lot that sells at any price, and a deficit is
one that buys at any price.
"""

from dataclasses import dataclass

import numpy as np

from rapa_agents.solvers.worst_case import EXACT, hedged_move
from rapa_env import Instance
from rapa_env.basics.arrays import Bools, Floats, Ints
from rapa_env.problem.moves import above_minima, plan_move
from rapa_env.problem.network import kernel_distances

ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class Lots:
    """Each array has an entry for each lot."""

    node: Ints
    size: Floats
    held: Floats
    bid: Floats
    """What one more unit gains."""
    ask: Floats
    """What one unit less loses."""
    weight: Floats
    """The exposure of the empty lot, which only the worst case minds."""


class _LotsAsNodes:
    """Lots in the form in which `plan_move` and `hedged_move` take nodes."""

    def __init__(self, instance: Instance, lots: Lots) -> None:
        self.n_nodes = len(lots.node)
        self.weights = lots.weight
        self.r_min = np.zeros(self.n_nodes)
        self.r_max = lots.size
        self.ranges = lots.size
        self.spare = lots.held.sum()
        self.reach: Floats | None = None
        distances = kernel_distances(instance.network)
        if not np.array_equal(lots.node, np.arange(instance.n_nodes)):
            distances = distances.take(lots.node, axis=0).take(lots.node, axis=1)
        self.distances = distances[None]
        self.distances.flags.writeable = False


def node_lots(instance: Instance, holdings: Floats, bid: Floats, ask: Floats) -> Lots:
    """Return each node's whole range as one lot."""
    return Lots(
        node=np.arange(instance.n_nodes),
        size=instance.ranges,
        held=above_minima(instance, holdings),
        bid=bid,
        ask=ask,
        weight=instance.weights,
    )


def trade_lots(
    instance: Instance,
    holdings: Floats,
    lots: Lots,
    transfer_price: float,
    *,
    strikes: float = 1.0,
    worst_price: float = 0.0,
    tolerance: float = EXACT,
) -> tuple[Floats, float]:
    """Return the best allocation within the bounds, and the cost of reaching it from `holdings`.

    `lots` divide the nodes' ranges. The other arguments are those of `hedged_move`. If the holdings add up
    to more than all maxima, every node is filled and the rest of the excess stays where it is.
    """
    if is_outside_bounds(instance, holdings).any():
        lots = _with_forced_lots(instance, holdings, lots, transfer_price, worst_price)
    nodes = _LotsAsNodes(instance, lots)
    if worst_price > 0:
        move = hedged_move(
            nodes, lots.held, strikes, worst_price, transfer_price, lots.bid, lots.ask, tolerance
        )
    else:
        move = plan_move(nodes, lots.held, lots.bid, lots.ask, transfer_price)
    amounts = np.bincount(lots.node, move.allocation, instance.n_nodes).astype(float)
    allocation = np.minimum(holdings, instance.r_min) + amounts
    for bound in (instance.r_min, instance.r_max):
        is_at_bound = np.abs(allocation - bound) <= ROUNDING * instance.r_max
        allocation = np.where(is_at_bound, bound, allocation)
    return allocation, float(move.transfer_cost)


def is_outside_bounds(instance: Instance, holdings: Floats) -> Bools:
    """Return, for each node, whether it holds less than its minimum or more than its maximum."""
    return (holdings < instance.r_min) | (holdings > instance.r_max)


def cheapest_repair(instance: Instance, holdings: Floats) -> Floats:
    """Return the allocation within the bounds that costs least to reach. A budget above all maxima stays."""
    worthless = np.zeros(instance.n_nodes)
    allocation, _ = trade_lots(instance, holdings, node_lots(instance, holdings, worthless, worthless), 1.0)
    return allocation


def _with_forced_lots(
    instance: Instance, holdings: Floats, lots: Lots, transfer_price: float, worst_price: float
) -> Lots:
    """Add a lot for each excess and each deficit, at prices that outweigh any other gain or cost."""
    rates = lots.weight / np.where(lots.size > 0, lots.size, np.inf)
    highest_ask = (lots.ask + worst_price * rates).max()
    penalty = 2 * (highest_ask + transfer_price * instance.network.distances.max()) or 1.0

    outside = np.flatnonzero(is_outside_bounds(instance, holdings))
    excess = np.maximum(holdings - instance.r_max, 0)[outside]
    deficit = np.maximum(instance.r_min - holdings, 0)[outside]
    # Prices cannot be negative, so all are raised by the penalty. As the total is fixed, no choice changes.
    forced_prices = np.where(deficit > 0, 2 * penalty, 0.0)
    return Lots(
        node=np.concatenate([lots.node, outside]),
        size=np.concatenate([lots.size, excess + deficit]),
        held=np.concatenate([lots.held, excess]),
        bid=np.concatenate([lots.bid + penalty, forced_prices]),
        ask=np.concatenate([lots.ask + penalty, forced_prices]),
        weight=np.pad(lots.weight, (0, len(outside))),
    )
