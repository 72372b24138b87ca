"""What the defender observes. Every feature lies in [0, 1], and is free of units and of n.

The order is that of NODE_FEATURES, a run of n numbers each, and then GLOBAL_FEATURES.
"""

from rapa_env.basics.arrays import Array, Floats
from rapa_env.compiling.compiler import inlined
from rapa_env.kernels.budgets import exposure
from rapa_env.kernels.state import (
    ATTACK_COUNT,
    COST_IN,
    COST_OUT,
    HELD,
    LAST_ATTACK,
    R_MAX,
    R_MIN,
    RECENT,
    REQUEST,
    WEIGHT,
    Record,
)

SLOT_SCALE = 20
"""This many slots, past or left, are observed as 0.5."""


@inlined
def _squash(value: float, scale: float) -> float:
    return value / (value + scale) if value > 0 else 0.0


@inlined
def _against_mean(values: Floats, out: Array) -> float:
    total = 0.0
    for node in range(len(values)):
        total += values[node]
    mean = total / len(values)
    for node in range(len(values)):
        out[node] = _squash(values[node], mean)
    return mean


@inlined
def observe_instance(nodes: Floats, spare: float, rules: Record, out: Array) -> None:
    """Write the features that stay the same through an episode."""
    n = nodes.shape[1]
    rooms = nodes[REQUEST]
    for node in range(n):
        rooms[node] = nodes[R_MAX, node] - nodes[R_MIN, node]
    weight = _against_mean(nodes[WEIGHT], out[4 * n :])
    room = _against_mean(rooms, out[5 * n :])
    distance = _against_mean(nodes[COST_IN], out[6 * n :])
    _against_mean(nodes[COST_OUT], out[7 * n :])
    out[8 * n + 2] = min(spare / (n * room), 1.0) if room > 0 else 1.0
    out[8 * n + 3] = _squash(rules["transfer_weight"] * distance * room, rules["damage_weight"] * weight)


@inlined
def observe_slot(nodes: Floats, slot: int, rules: Record, out: Array) -> None:
    """Write the features that change from slot to slot."""
    n = nodes.shape[1]
    per_slot = 1 / max(slot, 1)
    coverage = out[:n]
    frequency = out[n:]
    recent = out[2 * n :]
    last = out[3 * n :]
    for node in range(n):
        coverage[node] = 1 - exposure(nodes[HELD, node], nodes[R_MIN, node], nodes[R_MAX, node])
    for node in range(n):
        frequency[node] = per_slot * nodes[ATTACK_COUNT, node]
        recent[node], last[node] = nodes[RECENT, node], nodes[LAST_ATTACK, node] > 0
    left = rules["planning_horizon"] or rules["horizon"] - slot
    out[8 * n] = _squash(slot, SLOT_SCALE)
    out[8 * n + 1] = _squash(left, SLOT_SCALE)
