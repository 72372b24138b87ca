"""Shortest paths on dense networks."""

from typing import Any

import numpy as np

from rapa_env.basics.arrays import Floats, Ints
from rapa_env.compiling.compiler import inlined, kernel, lean_kernel

RELAY_BLOCK = 32


@inlined
def _relax(row: Floats, to_relay: float, from_relay: Floats) -> None:
    for node in range(len(row)):
        row[node] = min(row[node], to_relay + from_relay[node])


@inlined
def _longest(row: Floats) -> float:
    # Non-negative floats order as their bits do, and only the integer maximum is vectorised.
    longest: Any = 0
    for node in range(len(row)):
        longest = max(longest, np.float64(row[node]).view(np.int64))
    return np.int64(longest).view(np.float64)


@lean_kernel
def shorten(distances: Floats, cheapest_link: float) -> None:
    """Turn link costs into shortest paths, in place. No link may cost less than `cheapest_link`.

    Floyd-Warshall, a block of relays at a time so that their rows stay in the cache. A relay is
    skipped when reaching it and one more link already cost as much as the row's longest path.
    """
    n = len(distances)
    for first in range(0, n, RELAY_BLOCK):
        end = min(first + RELAY_BLOCK, n)
        for relay in range(first, end):
            for origin in range(first, end):
                if origin != relay:
                    _relax(distances[origin], distances[origin, relay], distances[relay])
        for origin in range(n):
            if not first <= origin < end:
                row = distances[origin]
                useful_below = _longest(row) - cheapest_link
                for relay in range(first, end):
                    if row[relay] < useful_below:
                        _relax(row, row[relay], distances[relay])


@kernel
def route(costs: Floats, distances: Floats, origins: Ints, destinations: Ints, amounts: Floats) -> Floats:
    """Send each amount along a shortest path of real links, and return the flow on every link.

    A* with the exact distance as its estimate: it walks straight to the destination, and unlike
    following next hops it cannot circle on free links.
    """
    n = len(costs)
    flows = np.zeros((n, n))
    spent = np.empty(n)
    came_from = np.empty(n, np.int64)
    settled = np.empty(n, np.bool_)
    for at in range(len(amounts)):
        node = origins[at]
        goal = destinations[at]
        to_goal = distances[:, goal].copy()
        spent.fill(np.inf)
        settled.fill(False)
        spent[node] = 0.0
        while node != goal:
            settled[node] = True
            for other in range(n):
                if not settled[other] and spent[node] + costs[node, other] < spent[other]:
                    spent[other] = spent[node] + costs[node, other]
                    came_from[other] = node
            node = goal
            for other in range(n):
                if not settled[other] and spent[other] + to_goal[other] < spent[node] + to_goal[node]:
                    node = other
        while node != origins[at]:
            flows[came_from[node], node] += amounts[at]
            node = came_from[node]
    return flows


@lean_kernel
def mean_distances(distances: Floats, inward: Floats, outward: Floats) -> None:
    """Write each node's mean distance from and to the other nodes."""
    n = len(distances)
    for node in range(n):
        inward[node] = outward[node] = 0.0
    share = 1 / max(n - 1, 1)
    for origin in range(n):
        row = distances[origin]
        total = 0.0
        for node in range(n):
            inward[node] += share * row[node]
        for node in range(n):
            total += row[node]
        outward[origin] = share * total
