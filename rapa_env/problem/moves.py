"""Allocation and transfer chosen together."""

from typing import NamedTuple

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.kernels.flow.trades import best_move
from rapa_env.problem.instance import Instance


def damage_rate(instance: Instance) -> Floats:
    """Return the damage that one more unit at each node saves in an attack."""
    return instance.weights / np.where(instance.ranges > 0, instance.ranges, np.inf)


def above_minima(instance: Instance, allocation: Floats) -> Floats:
    """Return the useful amount that each node holds above `r_min`."""
    return np.minimum(np.maximum(allocation - instance.r_min, 0.0), instance.ranges)


def from_amounts(instance: Instance, amounts: Floats) -> Floats:
    """Undo `above_minima`. A full node gets exactly `r_max`, as a square root would magnify the rounding."""
    return np.where(amounts < instance.ranges * (1 - 1e-13), instance.r_min + amounts, instance.r_max)


class Move(NamedTuple):
    allocation: Floats
    transfer_cost: float


def plan_move(instance: Instance, current: Floats, bid: Floats, ask: Floats, transfer_weight: float) -> Move:
    """Return the best move when one more unit at a node is worth `bid`, and one less costs `ask`."""
    held = above_minima(instance, current)
    amounts, cost = best_move(bid, ask, instance.network.distances, transfer_weight, held, instance.ranges)
    return Move(from_amounts(instance, amounts), cost)


def single_move(
    instance: Instance, current: Floats, attacks_to_come: Floats, damage_weight: float, transfer_weight: float
) -> Move:
    """Return the best move to make now and then keep, given each node's expected number of attacks."""
    worth = damage_weight * attacks_to_come * damage_rate(instance)
    return plan_move(instance, current, worth, worth, transfer_weight)
