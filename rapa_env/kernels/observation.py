"""The default observation. Every feature lies in [0, 1], and is free of units and of n.

It has a run of n numbers for each of NODE_FEATURES, and then one number for each of GLOBAL_FEATURES.
With reach, a run of the nodes' own holdings follows.
"""

from rapa_env.basics.arrays import Array, Floats
from rapa_env.compiling.compiler import called, inlined
from rapa_env.kernels import state as rows
from rapa_env.kernels.state import Record
from rapa_env.model.formulas import held

NODE_FEATURES = (
    "coverage", "frequency", "recent_frequency", "last_attack", "weight", "range", "cost_in", "cost_out",
)  # fmt: skip
COVERAGE, FREQUENCY, RECENT_FREQUENCY, LAST_ATTACK, WEIGHT, RANGE, COST_IN, COST_OUT = range(8)
GLOBAL_FEATURES = ("slots_past", "slots_left", "budget_level", "transfer_price")
SLOTS_PAST, SLOTS_LEFT, BUDGET_LEVEL, TRANSFER_PRICE = range(4)
NUMBERS_PER_NODE = len(NODE_FEATURES)
GLOBAL_NUMBERS = len(GLOBAL_FEATURES)

SLOT_SCALE = 20
"""This many slots, past or left, are observed as 0.5."""


@inlined
def observe_instance(public: Floats, spare: float, settings: Record, out: Array) -> None:
    """Write the features that stay the same through an episode."""
    n = public.shape[1]
    mean_weight = _squash_by_mean(public[rows.WEIGHT], out[WEIGHT * n :])
    mean_range = _squash_by_mean(public[rows.RANGE], out[RANGE * n :])
    mean_distance = _squash_by_mean(public[rows.COST_IN], out[COST_IN * n :])
    _squash_by_mean(public[rows.COST_OUT], out[COST_OUT * n :])

    first_global = NUMBERS_PER_NODE * n
    out[first_global + BUDGET_LEVEL] = min(spare / (n * mean_range), 1.0) if mean_range > 0 else 1.0
    cost_of_a_move = settings["transfer_weight"] * mean_distance * mean_range
    out[first_global + TRANSFER_PRICE] = _squash(cost_of_a_move, settings["damage_weight"] * mean_weight)


@inlined
def observe_slot(public: Floats, slots_past: int, slots_left: int, out: Array) -> None:
    """Write the features that change from slot to slot."""
    n = public.shape[1]
    per_slot = 1 / max(slots_past, 1)
    coverage = out[COVERAGE * n :]
    frequency = out[FREQUENCY * n :]
    recent_frequency = out[RECENT_FREQUENCY * n :]
    last_attack = out[LAST_ATTACK * n :]
    for node in range(n):
        coverage[node] = 1 - public[rows.UNCOVERED, node]
        frequency[node] = per_slot * public[rows.ATTACK_COUNT, node]
        recent_frequency[node] = public[rows.RECENT_FREQUENCY, node]
        last_attack[node] = public[rows.LAST_OBSERVED, node] > 0

    first_global = NUMBERS_PER_NODE * n
    out[first_global + SLOTS_PAST] = _squash(slots_past, SLOT_SCALE)
    out[first_global + SLOTS_LEFT] = _squash(slots_left, SLOT_SCALE)


@inlined
def observe_holdings(public: Floats, out: Array) -> None:
    """Write the share of its range that each node holds itself. Without reach, that is its coverage."""
    n = public.shape[1]
    holdings = out[NUMBERS_PER_NODE * n + GLOBAL_NUMBERS :]
    for node in range(n):
        amount = held(public[rows.ALLOCATION, node], public[rows.R_MIN, node], public[rows.R_MAX, node])
        holdings[node] = amount / public[rows.RANGE, node] if public[rows.RANGE, node] > 0 else 1.0


@inlined
def _squash(value: float, scale: float) -> float:
    """Map a non-negative value into [0, 1], with `scale` at 0.5."""
    return value / (value + scale) if value > 0 else 0.0


@called
def _squash_by_mean(values: Floats, out: Array) -> float:
    """Write each value squashed by the mean of all, and return that mean."""
    total = 0.0
    for node in range(len(values)):
        total += values[node]
    mean = total / len(values)
    for node in range(len(values)):
        out[node] = _squash(values[node], mean)
    return mean
