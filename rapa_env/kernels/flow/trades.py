"""Allocation and transfer as one min-cost flow.

    maximise  Σ (bid[j] − ask[i] − price · distances[i, j]) · flow[i, j]

where node i sends at most what it holds, and j takes at most its free room. Distances are shortest
paths, so no node needs to relay. It becomes a transportation problem when a loss counts as a gain of 0,
which stands for not moving, and one idle node takes up the difference between supply and demand.

A node whose units are not all worth the same is two lots: lot p lies at node p modulo n.
"""

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, lean_kernel
from rapa_env.kernels.flow.pricing import LANES
from rapa_env.kernels.flow.simplex import (
    LABEL,
    MASS,
    ORDER,
    POTENTIAL,
    Workspace,
    arc_above,
    padded,
    solve,
    workspace_for,
)

TIE = 1e-12
"""Numbers this close, relative to their size, differ only by rounding."""
IDLE = int(np.iinfo(np.uint32).max)

# The rows of a book, which has a column for each lot. The caller fills in the first four.
BID = 0  # what one more unit is worth to the lot
ASK = 1  # what one unit less costs it
HELD = 2
ROOM = 3  # the most that it can hold
AFTER = 4  # what it holds after the move
RENT = 5  # what its units earn above its ask; before the solve, the number of lots that would pay more
OPEN_BID = 6  # its bid, or 0 if it is full
TAKES = 7  # the number of lots from which it gains by taking


def trade_scratch(n_nodes: int, lots_a_node: int = 1) -> tuple[Floats, Workspace]:
    """Return a book and a workspace. Of a node's lots, at most one both sends and takes."""
    traders = (lots_a_node + 1) * n_nodes + 2
    return np.empty((8, lots_a_node * n_nodes)), workspace_for((traders + LANES) ** 2 // 4 + 1, traders)


@inlined
def node_of(lot: int | np.int64, n: int) -> int:
    """Return the node at which a lot lies. This is faster than a remainder."""
    return int(lot - n if lot >= n else lot)


@inlined
def _gain(bid: float, ask: float, move_cost: float) -> float:
    """Return what moving a unit gains, or 0 if that is no more than rounding."""
    gain = bid - ask - move_cost
    return gain if gain > TIE * bid else 0.0


@inlined
def _mark_traders(book: Floats, lots: int, distances: Floats, price: float) -> None:
    """Mark the lots that gain by taking in TAKES, and those that gain by sending in RENT."""
    n = len(distances)
    for lot in range(lots):
        book[OPEN_BID, lot] = book[BID, lot] * (book[ROOM, lot] - book[HELD, lot] > TIE * book[ROOM, lot])
        book[AFTER, lot] = book[HELD, lot]
        book[RENT, lot] = 0.0
        book[TAKES, lot] = 0.0
    for origin in range(lots):
        row = distances[node_of(origin, n)]
        ask = book[ASK, origin]
        count = 0
        if not book[HELD, origin] > TIE * book[ROOM, origin]:
            continue
        for first in range(0, lots, n):
            bids = book[OPEN_BID, first:]
            takes = book[TAKES, first:]
            for node in range(n):
                gains = _gain(bids[node], ask, price * row[node]) > 0
                takes[node] += gains
                count += gains
        book[RENT, origin] = count


@inlined
def _pose(book: Floats, lots: int, distances: Floats, price: float, work: Workspace) -> tuple[int, int]:
    """Write the problem into `work`, and return the numbers of its rows and columns."""
    n = len(distances)
    mass = work.reals[MASS]
    label = work.indices[LABEL]
    sources = 0
    sinks = 0
    excess = 0.0
    ceiling = 0.0
    for lot in range(lots):
        excess += book[HELD, lot] * (book[RENT, lot] > 0)
    for lot in range(lots):
        if book[TAKES, lot]:
            mass[sinks] = book[ROOM, lot] - book[HELD, lot]
            label[sinks] = lot
            excess -= mass[sinks]
            ceiling = max(ceiling, book[BID, lot])
            sinks += 1
    mass[sinks] = excess
    label[sinks] = IDLE
    width = padded(sinks + (excess > 0))
    for lot in range(lots):
        if book[RENT, lot]:
            mass[width + sources] = book[HELD, lot]
            label[width + sources] = lot
            sources += 1
    mass[width + sources] = -excess
    label[width + sources] = IDLE
    for cell in range((sources + 1) * width):
        work.costs[cell] = ceiling
    for row in range(sources):
        origin = np.int64(label[width + row])
        ask = book[ASK, origin]
        away = distances[node_of(origin, n)]
        cells = work.costs[row * width :]
        for column in range(sinks):
            taker = np.int64(label[column])
            cells[column] -= _gain(book[BID, taker], ask, price * away[node_of(taker, n)])
    return sources + (excess < 0), sinks + (excess > 0)


@called
def trade(book: Floats, lots: int, distances: Floats, price: float, work: Workspace) -> float:
    """Write AFTER and RENT for the best move, and return its transfer cost. It needs 0 ≤ bid ≤ ask."""
    _mark_traders(book, lots, distances, price)
    rows, columns = _pose(book, lots, distances, price, work)
    if rows == 0:
        return 0.0
    solve(work, rows, columns)
    n = len(distances)
    width = padded(columns)
    label = work.indices[LABEL]
    cost = 0.0
    top = -np.inf
    for at in range(rows + columns - 1):
        source, sink = arc_above(work, work.indices[ORDER, at], width)
        origin = np.int64(label[source])
        lot = np.int64(label[sink])
        if origin != IDLE and lot != IDLE:
            sent = work.reals[MASS, work.indices[ORDER, at]]
            distance = distances[origin % n, lot % n]
            if _gain(book[BID, lot], book[ASK, origin], price * distance) > 0:
                book[AFTER, origin] -= sent
                book[AFTER, lot] += sent
                cost += sent * distance
    for source in range(width, width + rows):
        top = max(top, work.reals[POTENTIAL, source])
    for source in range(width, width + rows):
        if label[source] != IDLE:
            book[RENT, label[source]] = top - work.reals[POTENTIAL, source]
    return cost


@lean_kernel
def best_moves(
    amounts: Floats,
    costs: Floats,
    bid: Floats,
    ask: Floats,
    rooms: Floats,
    distances: Floats,
    price: float,
    book: Floats,
    work: Workspace,
) -> None:
    """Change each row of `amounts` by its best move, and write the transfer costs."""
    n = rooms.shape[1]
    for copy in range(len(amounts)):
        for node in range(n):
            book[BID, node] = bid[copy, node]
            book[ASK, node] = ask[copy, node]
            book[HELD, node] = amounts[copy, node]
            book[ROOM, node] = rooms[copy, node]
        costs[copy] = trade(book, n, distances[min(copy, len(distances) - 1)], price, work)
        for node in range(n):
            amounts[copy, node] = book[AFTER, node]
