"""Ways to place a budget within bounds. `spare` is the part of the budget above the minima."""

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, lean_kernel

NOISE = 64 * float(np.finfo(np.float64).eps)
"""The relative error that a trip from resource units to an action and back can cause."""


@inlined
def _unit(action: float) -> float:
    return min(max(0.5 * (action + 1.0), 0.0), 1.0)


@inlined
def exposure(held: float, r_min: float, r_max: float) -> float:
    """Return the share of a node's weight that an attack destroys."""
    return min((r_max - held) / (r_max - r_min), 1.0) if held < r_max else 0.0


@lean_kernel
def share_by_weight(weights: Floats, r_min: Floats, r_max: Floats, spare: float, out: Floats) -> None:
    """Share `spare` in proportion to weight, and again what passes `r_max`, until nothing does.

    What only weightless nodes can take is shared in proportion to their ranges.
    """
    n = len(weights)
    level = 0.0
    sharing = -1.0
    while True:
        left = spare
        weight = 0.0
        idle_room = 0.0
        for node in range(n):
            room = r_max[node] - r_min[node]
            if weights[node] == 0:
                idle_room += room
            elif level * weights[node] >= room:
                left -= room
            else:
                weight += weights[node]
        if weight in (0.0, sharing):
            break
        level = max(level, left / weight)
        sharing = weight
    idle_level = max(left, 0.0) / idle_room if weight == 0 and idle_room > 0 else 0.0
    for node in range(n):
        extra = level * weights[node] if weights[node] > 0 else idle_level * (r_max[node] - r_min[node])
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
