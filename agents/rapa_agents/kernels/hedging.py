"""A move that also minds the worst case, with no linear program.

    minimise  worst_price · (the sum of the k largest exposures) + transfer − what the bids and asks gain

That sum is the least of k · level + Σ max(exposure − level, 0) over all levels. For one level it is a
trade in which a node has two lots: the units that bring its exposure down to the level, and the rest. The
result is convex and piecewise linear in the level, and the trade's prices give its slope. So the tangents
at the two ends of a bracket cross at the next level to try, and meet the curve at the optimum.
"""

from typing import NamedTuple

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, lean_kernel, summing
from rapa_env.kernels.flow.simplex import Workspace
from rapa_env.kernels.flow.trades import AFTER, ASK, BID, HELD, OPEN_BID, RENT, ROOM, TIE, trade

MOST_LEVELS = 200
"""Only rounding could keep the search going for this long."""

# The rows of an episode's `nodes`, which has a column for each node.
NODE_ROWS = 5
OWN_BID, OWN_ASK, RATE, OWN_ROOM, OWN_HELD = range(NODE_ROWS)
# The entries of an episode's `terms`. LEVEL is where the search begins, and then its result.
TERM_COLUMNS = 5
WORST_PRICE, STRIKES, TOLERANCE, LEVEL, TRANSFER_COST = range(TERM_COLUMNS)


class Tangent(NamedTuple):
    """The least cost at one level of exposure, and its slope there."""

    level: float
    cost: float
    slope: float


@inlined
def _split(nodes: Floats, worst_price: float, level: float, book: Floats) -> None:
    """Write each node's two lots: the units that bring its exposure down to `level`, and the rest."""
    n = nodes.shape[1]
    for node in range(n):
        rate = nodes[RATE, node]
        room = nodes[OWN_ROOM, node]
        held = nodes[OWN_HELD, node]
        knee = room - level / rate if rate * room > level else 0.0
        book[ROOM, node] = knee
        book[ROOM, n + node] = room - knee
        book[HELD, node] = min(held, knee)
        book[HELD, n + node] = max(held - knee, 0.0)
        book[BID, n + node] = nodes[OWN_BID, node]
        book[ASK, n + node] = nodes[OWN_ASK, node]
        book[BID, node] = nodes[OWN_BID, node] + worst_price * rate
        book[ASK, node] = nodes[OWN_ASK, node] + worst_price * rate


@summing
def _cost_and_fall(
    nodes: Floats, worst_price: float, distances: Floats, price: float, book: Floats
) -> tuple[float, float]:
    """Return the cost of a trade, without level and transfer, and how fast it falls as the level rises."""
    n = nodes.shape[1]
    unit_cost = book[OPEN_BID]
    value = 0.0
    fall = 0.0
    unit_cost[:] = np.inf  # what one more unit costs at each node
    for lot in range(2 * n):
        if book[HELD, lot] > TIE * book[ROOM, lot]:
            seller = lot if lot < n else lot - n
            row = distances[seller]
            offer = book[ASK, lot] + book[RENT, lot]
            for node in range(n):
                unit_cost[node] = min(unit_cost[node], offer + price * row[node])
    for node in range(n):
        rate = nodes[RATE, node]
        knee = book[ROOM, node]
        held = nodes[OWN_HELD, node]
        change = book[AFTER, node] + book[AFTER, n + node] - held
        value += worst_price * rate * max(knee - held - change, 0.0)
        value -= change * nodes[OWN_BID if change > 0 else OWN_ASK, node]
        if knee > 0:
            own = nodes[OWN_BID if knee - held > TIE * knee else OWN_ASK, node]
            fall += min(max(unit_cost[node] - own, 0.0) / rate, worst_price)
    return value, fall


@inlined
def _hedge(
    nodes: Floats, terms: Floats, distances: Floats, price: float, book: Floats, work: Workspace, out: Floats
) -> None:
    """Search over the levels for one episode, and write the amounts after the best move to `out`."""
    n = len(out)
    worst_price = terms[WORST_PRICE]
    least = np.inf
    top = 0.0
    for node in range(n):
        top = max(top, nodes[RATE, node] * nodes[OWN_ROOM, node])
    level = terms[LEVEL] if worst_price > 0 else top
    stride = 0.1
    # The ends of the bracket. One that has not been found has no level.
    low = Tangent(level=np.nan, cost=0.0, slope=0.0)
    high = low
    for _ in range(MOST_LEVELS):
        _split(nodes, worst_price, level, book)
        moved = trade(book, 2 * n, distances, price, work)
        cost = 0.0
        fall = 0.0
        if worst_price > 0:
            cost, fall = _cost_and_fall(nodes, worst_price, distances, price, book)
        cost += price * moved + worst_price * terms[STRIKES] * level
        slope = worst_price * terms[STRIKES] - fall
        if cost < least:
            least = cost
            terms[LEVEL] = level
            terms[TRANSFER_COST] = moved
            for node in range(n):
                out[node] = book[AFTER, node] + book[AFTER, n + node]
        if slope == 0 or (slope > 0 and level == 0):
            return
        if slope < 0:
            low = Tangent(level=level, cost=cost, slope=slope)
        else:
            high = Tangent(level=level, cost=cost, slope=slope)
        if low.level < high.level:
            height = low.cost - high.cost + high.slope * (high.level - low.level)
            level = low.level + height / (high.slope - low.slope)  # where the two tangents cross
            gap = least - low.cost - low.slope * (level - low.level)
            allowed_gap = terms[TOLERANCE] * worst_price * terms[STRIKES] * level
            if not low.level < level < high.level or gap <= allowed_gap:
                return
        else:  # there is no bracket yet, so go downhill in growing steps
            level = max(level - np.sign(slope) * stride * (level + top / 8), 0.0)
            stride = 3 * stride


@lean_kernel
def hedged_moves(
    amounts: Floats,
    nodes: Floats,
    terms: Floats,
    distances: Floats,
    price: float,
    book: Floats,
    work: Workspace,
) -> None:
    """Write each row's amounts after its best move."""
    for copy in range(len(amounts)):
        paths = distances[min(copy, len(distances) - 1)]
        _hedge(nodes[copy], terms[copy], paths, price, book, work, amounts[copy])
