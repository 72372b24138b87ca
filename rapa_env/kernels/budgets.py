"""Ways to place a budget within bounds. `spare` is the part of the budget above the minima."""

import math

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, lean_kernel

NOISE = 64 * float(np.finfo(np.float64).eps)
"""The relative error that a trip from resource units to an action and back can cause."""


@inlined
def _unit(action: float) -> float:
    """Map an action from [−1, 1] to [0, 1]. Values outside are clipped."""
    return min(max(0.5 * (action + 1.0), 0.0), 1.0)


@lean_kernel
def share_by_weight(weights: Floats, r_min: Floats, r_max: Floats, spare: float, out: Floats) -> None:
    """Share `spare` in proportion to weight, and again what passes `r_max`, until nothing does.

    What only weightless nodes can take is shared in proportion to their ranges.
    """
    level = 0.0  # the amount per unit of weight
    previous_open_weight = -1.0
    while True:
        left = spare  # what the nodes that are full leave to the others
        open_weight = 0.0
        weightless_room = 0.0
        for node in range(len(weights)):
            room = r_max[node] - r_min[node]
            if weights[node] == 0:
                weightless_room += room
            elif level * weights[node] >= room:
                left -= room
            else:
                open_weight += weights[node]
        if open_weight in (0.0, previous_open_weight):
            break
        level = max(level, left / open_weight)
        previous_open_weight = open_weight
    weightless_level = 0.0
    if open_weight == 0 and weightless_room > 0:
        weightless_level = max(left, 0.0) / weightless_room
    for node in range(len(weights)):
        room = r_max[node] - r_min[node]
        extra = level * weights[node] if weights[node] > 0 else weightless_level * room
        out[node] = min(r_min[node] + extra, r_max[node])


@lean_kernel
def from_coverage(action: Floats, r_min: Floats, r_max: Floats, spare: float, out: Floats) -> None:
    """Shift all requested coverages by the one amount that, after clipping, spends `spare`.

    The spending is piecewise linear in the shift and bends one way on each side of 0, so Newton's
    method never overshoots, and is exact once a step clips no further node.
    """
    n = len(action)
    gap = spare
    scale = 0.0
    for node in range(n):
        out[node] = _unit(action[node])
        gap -= out[node] * (r_max[node] - r_min[node])
        scale += r_max[node]
    rising = gap > 0
    shift = 0.0
    last_slope = -1.0
    while abs(gap) > NOISE / 16 * scale:
        short = abs(gap)
        slope = 0.0
        for node in range(n):
            leeway = 1 - out[node] if rising else out[node]
            room = r_max[node] - r_min[node]
            short -= room * min(shift, leeway)
            slope += room if leeway > shift else 0.0
        if slope in (0.0, last_slope):
            break
        shift = shift + max(short, 0.0) / slope
        last_slope = slope
    for node in range(n):
        coverage = max(out[node] + (shift if rising else -shift), 0.0)
        held = min(r_min[node] + coverage * (r_max[node] - r_min[node]), r_max[node])
        out[node] = held if coverage < 1 else r_max[node]


@inlined
def from_shares(action: Floats, r_min: Floats, spare: float, out: Floats) -> None:
    """Split `spare` in proportion to the requests, or evenly when nobody asks for any."""
    n = len(action)
    total = 0.0
    for node in range(n):
        total += _unit(action[node])
    for node in range(n):
        out[node] = r_min[node] + spare * (_unit(action[node]) / total if total > 0 else 1 / n)


@inlined
def ignore_noise(held: Floats, r_max: Floats, request: Floats) -> None:
    """Cancel moves that are only rounding, so that asking for what is held costs exactly nothing."""
    for node in range(len(held)):
        is_noise = abs(request[node] - held[node]) <= NOISE * max(r_max[node], held[node])
        request[node] = held[node] if is_noise else request[node]


@lean_kernel
def to_actions(allocations: Floats, r_min: Floats, ranges: Floats, as_shares: bool, actions: Floats) -> bool:
    """Undo `from_coverage`, or `from_shares`, in each row. Return whether all allocations were finite."""
    is_finite = True
    for row in range(len(allocations)):
        extras = actions[row]
        largest = 0.0
        for node in range(len(extras)):
            is_finite &= math.isfinite(allocations[row, node])
            extras[node] = max(allocations[row, node] - r_min[row, node], 0.0)
        if as_shares:
            for node in range(len(extras)):
                largest = max(largest, extras[node])
        for node in range(len(extras)):
            full = largest if as_shares else ranges[row, node]
            actions[row, node] = 2 * (min(extras[node], full) / (full if full > 0 else 1.0)) - 1
    return is_finite
