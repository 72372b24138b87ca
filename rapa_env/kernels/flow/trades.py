"""Allocation and transfer as one min-cost flow.

    maximise  Σ (bid[j] − ask[i] − price · distances[i, j]) · flow[i, j]

where node i sends at most what it holds, and j takes at most its free room. Distances are shortest
paths, so no node needs to relay. It becomes a transportation problem when a loss counts as a gain of 0,
which stands for not moving, and one idle node takes up the difference between supply and demand.
"""

import numpy as np

from rapa_env.basics.arrays import Floats, Ints
from rapa_env.kernels.compiler import inlined, kernel
from rapa_env.kernels.flow.pricing import LANES
from rapa_env.kernels.flow.simplex import LABEL, MASS, Workspace, padded, solve
from rapa_env.kernels.flow.transport import shipments

TIE = 1e-12
"""Numbers this close, relative to their size, differ only by rounding."""
IDLE = int(np.iinfo(np.uint32).max)


@inlined
def _gain(bid: float, ask: float, move_cost: float) -> float:
    gain = bid - ask - move_cost
    return gain if gain > TIE * bid else 0.0


@kernel
def _traders(
    bid: Floats, ask: Floats, distances: Floats, price: float, held: Floats, rooms: Floats
) -> tuple[Ints, Ints, float]:
    """Return the nodes that gain by sending, those that gain by taking, and a bound on the gains."""
    n = len(held)
    sends, takes, largest = np.zeros(n, np.bool_), np.zeros(n, np.bool_), 0.0
    open_bid = np.where(rooms - held > TIE * rooms, bid, 0.0)
    for origin in range(n):
        if held[origin] > TIE * rooms[origin]:
            row, count = distances[origin], 0
            for node in range(n):
                gains = _gain(open_bid[node], ask[origin], price * row[node]) > 0
                takes[node] |= gains
                count += gains
            sends[origin] = count > 0
    for node in range(n):
        largest = max(largest, bid[node] if takes[node] else 0.0)
    return np.flatnonzero(sends), np.flatnonzero(takes), largest


@kernel
def best_move(
    bid: Floats, ask: Floats, distances: Floats, price: float, held: Floats, rooms: Floats
) -> tuple[Floats, float]:
    """Return the amounts after the best move, and its transfer cost. It needs 0 ≤ bid ≤ ask."""
    sources, sinks, ceiling = _traders(bid, ask, distances, price, held, rooms)
    amounts, cost = held.copy(), 0.0
    if len(sources) == 0:
        return amounts, cost
    excess = 0.0
    for node in sources:
        excess += held[node]
    for node in sinks:
        excess -= rooms[node] - held[node]
    rows, columns = len(sources) + (excess < 0), len(sinks) + (excess > 0)
    width, size = padded(columns), 2 * (rows + columns + LANES)
    work = Workspace(
        np.full(rows * width, ceiling), np.full((2, size), abs(excess)), np.full((8, size), IDLE, np.uint32)
    )
    mass, label = work.reals[MASS], work.indices[LABEL]
    for column, node in enumerate(sinks):
        mass[column], label[column] = rooms[node] - held[node], node
    for row, origin in enumerate(sources):
        mass[width + row], label[width + row] = held[origin], origin
        for column, node in enumerate(sinks):
            work.costs[row * width + column] -= _gain(bid[node], ask[origin], price * distances[origin, node])
    solve(work, rows, columns)
    origins, destinations, sent = shipments(work, rows, columns)
    for at in range(len(sent)):
        origin, node = origins[at], destinations[at]
        if IDLE not in (origin, node) and _gain(bid[node], ask[origin], price * distances[origin, node]) > 0:
            amounts[origin] -= sent[at]
            amounts[node] += sent[at]
            cost += sent[at] * distances[origin, node]
    return amounts, cost
