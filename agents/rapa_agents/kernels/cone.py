"""The optimum of Phase I under Cantelli's inequality.

    minimise  Σ mean_rate · missing + caution · √Q,   Q = Σ (deviation_rate · missing)²

where `missing` is a node's room less its amount. As √Q is the least of (Q / σ + σ) / 2 over σ > 0, the
problem for a fixed σ is separable and quadratic, and is solved by one price on the budget. It is convex
in σ too, so bisection finds the σ that equals √Q.
"""

import math

import numpy as np

from rapa_agents.kernels.knapsack import knapsack, settle_tie
from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, kernel

SMALLEST_SIGMA = 1e-30  # relative to the largest; the optimum may have Q = 0
BISECTIONS = 48


@inlined
def _bought(price: float, full_at: float, empty_at: float, room: float, when_tied: float) -> float:
    """A node's demand falls linearly between two prices, or at once if it has no variance."""
    if full_at < price < empty_at:
        return room * (empty_at - price) / (empty_at - full_at)
    if full_at == price == empty_at:
        return room * when_tied
    return room if price <= full_at else 0.0


@inlined
def _demand(
    price: float, full_at: Floats, empty_at: Floats, rooms: Floats, when_tied: float, out: Floats
) -> float:
    total = 0.0
    for node in range(len(rooms)):
        out[node] = _bought(price, full_at[node], empty_at[node], rooms[node], when_tied)
        total += out[node]
    return total


@kernel
def _clear_market(full_at: Floats, empty_at: Floats, rooms: Floats, held: Floats, spare: float) -> Floats:
    """Return the demands at the price at which they sum to `spare`. They are linear between kinks."""
    amounts = np.empty(len(rooms))
    more = np.empty(len(rooms))
    # Invariant: demand is above `spare` at `low`, and at most `spare` at `high`.
    low = -np.inf
    high = empty_at.max()
    kinks = np.concatenate((full_at, empty_at))
    count = 2 * len(rooms)
    while count:
        price = kinks[count // 2]
        if _demand(price, full_at, empty_at, rooms, 0.0, amounts) > spare:
            low = price
        else:
            high = price
        kept = 0
        for at in range(count):
            kinks[kept] = kinks[at]
            kept += low < kinks[at] < high
        count = kept
    at_high = _demand(high, full_at, empty_at, rooms, 1.0, amounts)
    if at_high >= spare or low == -np.inf:
        rest = spare - _demand(high, full_at, empty_at, rooms, 0.0, amounts)
        for node in range(len(rooms)):
            more[node] = full_at[node] == high and empty_at[node] == high
        settle_tie(more, rooms, held, rest, amounts)
        return amounts
    share = (spare - at_high) / (_demand(low, full_at, empty_at, rooms, 0.0, more) - at_high)
    for node in range(len(rooms)):
        amounts[node] += share * (more[node] - amounts[node])
    return amounts


@inlined
def _deviation(deviation_rate: Floats, rooms: Floats, amounts: Floats) -> float:
    total = 0.0
    for node in range(len(rooms)):
        total += (deviation_rate[node] * (rooms[node] - amounts[node])) ** 2
    return math.sqrt(total)


@kernel
def _search(
    mean_rate: Floats, deviation_rate: Floats, rooms: Floats, held: Floats, spare: float, caution: float
) -> Floats:
    """Return the optimal amounts."""
    best = np.empty(len(rooms))
    empty_at = np.empty(len(rooms))
    knapsack(mean_rate, rooms, held, spare, empty_at, best)
    high = _deviation(deviation_rate, rooms, best)  # caution can only lower it
    low = SMALLEST_SIGMA * high
    if high == 0:
        return best
    for _ in range(BISECTIONS):
        sigma = math.sqrt(low) * math.sqrt(high)
        for node in range(len(rooms)):
            empty_at[node] = mean_rate[node] + caution * deviation_rate[node] ** 2 * rooms[node] / sigma
        amounts = _clear_market(mean_rate, empty_at, rooms, held, spare)
        if _deviation(deviation_rate, rooms, amounts) > sigma:
            low = sigma
        else:
            high = sigma
            best = amounts
    return best


@kernel
def minimise_cantelli_risk(
    amounts: Floats,
    mean_rate: Floats,
    deviation_rate: Floats,
    rooms: Floats,
    held: Floats,
    spare: Floats,
    caution: float,
) -> None:
    """Write the optimal amounts for each row."""
    for at in range(len(amounts)):
        best = _search(mean_rate[at], deviation_rate[at], rooms[at], held[at], spare[at], caution)
        for node in range(len(best)):
            amounts[at, node] = best[node]
