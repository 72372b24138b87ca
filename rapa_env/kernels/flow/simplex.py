"""A dense network simplex for the transportation problem.

    minimise    Σ costs[i, j] · flow[i, j]
    subject to  Σ_j flow[i, j] = supply[i],   Σ_i flow[i, j] = demand[j],   flow ≥ 0

Sink j is node j and source i is node `width + i`, where `width` is the number of sinks rounded up to
whole vectors. The basis is strongly feasible: an empty arc always points from a source up to its
parent. That rules out cycling on ties, so there is no iteration limit. Masses are never compared
with a tolerance, and the root absorbs a rounding difference between supply and demand.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.compiling.compiler import inlined, lean_kernel
from rapa_env.kernels.flow.pricing import LANES, best_cell
from rapa_env.kernels.flow.tree import Tree, cut, graft, shift_potentials, thread

int64: Any = numba.int64
uint32: Any = numba.uint32

EPSILON = float(np.finfo(np.float64).eps)
BLOCK_CELLS = 512
LONG_ROW = 96
CANDIDATE_ROWS = 32

# Rows of Workspace.reals and Workspace.indices.
MASS, POTENTIAL = range(2)
PARENT, SIZE, BEFORE, AFTER, LAST, ORDER, CANDIDATE, LABEL = range(8)


class Workspace(NamedTuple):
    """All the memory of a solve. The caller fills in `costs` and the row MASS, and may use LABEL.

    After a solve, node v and its PARENT exchange MASS[v], and the POTENTIAL row is an optimal dual.
    """

    costs: Floats  # flat, a row of `width` cells for each source
    reals: Floats  # (2, nodes)
    indices: Array  # (8, nodes); unsigned, which spares Numba the test for a negative index


def workspace_for(cells: int, nodes: int) -> Workspace:
    """Make room for `cells` costs, padding included, and `nodes` sources and sinks."""
    room = 2 * (nodes + LANES)
    return Workspace(costs=np.zeros(cells), reals=np.zeros((2, room)), indices=np.zeros((8, room), np.uint32))


@inlined
def padded(sinks: int) -> int:
    """Round up to whole vectors."""
    return (sinks + LANES - 1) // LANES * LANES


@inlined
def arc_above(work: Workspace, node: int, width: int) -> tuple[int, int]:
    """Return the source's and the sink's node on the arc between `node` and its parent."""
    parent = work.indices[PARENT, node]
    return max(node, parent), min(node, parent)


@inlined
def _cost(costs: Floats, width: int, source: int, sink: int) -> float:
    return costs[np.uint64((source - width) * width + sink)]


@inlined
def _level_sinks(costs: Floats, potential: Floats, sources: int, sinks: int) -> float:
    """Give each sink minus its least cost as potential. Return one for sources that makes all gains ≥ 0."""
    width = padded(sinks)
    for column in range(width):
        potential[column] = np.inf
        potential[width + column] = 0.0
    least = potential[:width]
    most = potential[width:]
    for row in range(sources):
        cells = costs[row * width :]
        for column in range(width):
            least[column] = min(least[column], cells[column])
            most[column] = max(most[column], cells[column])
    offer = 0.0
    for column in range(width):
        least[column] = -least[column] if column < sinks else np.inf
        offer = max(offer, most[column] if column < sinks else 0.0)
    return offer


@inlined
def _start(costs: Floats, tree: Tree, order: Array, sources: int, sinks: int) -> None:
    """Build a first basis: each source in turn fills the open sinks that it serves best.

    A sink's costs count against its cheapest source. Every shipment closes one node, which becomes a
    child of the other. A tie closes the sink, so that only sources hang from empty arcs.
    """
    width = padded(sinks)
    left = tree.flow
    potential = tree.potential
    offer = _level_sinks(costs, potential, sources, sinks)
    closed = 0
    open_sinks = sinks
    sink = 0
    for row in range(sources):
        source = width + row
        is_last = row == sources - 1
        potential[source] = offer
        while True:
            sink = best_cell(costs, potential, width, row, row + 1)
            if open_sinks == 1 or (left[source] < left[sink] and not is_last):
                break
            left[source] = max(left[source] - left[sink], 0.0)
            tree.parent[sink] = source
            order[closed] = sink
            potential[sink] = np.inf
            closed = closed + 1
            open_sinks = open_sinks - 1
        left[sink] -= left[source]
        tree.parent[source] = sink
        order[closed] = source
        closed += 1
    order[closed] = sink
    left[sink] = 0.0
    thread(tree, order, closed + 1)


@inlined
def _set_potentials(costs: Floats, tree: Tree, root: int, width: int) -> float:
    """Give every arc of the tree a gain of 0. Return the gain below which rounding may be the cause."""
    tree.potential[root] = scale = 0.0
    node = tree.after[root]
    while node != root:
        parent = tree.parent[node]
        cost = _cost(costs, width, max(node, parent), min(node, parent))
        tree.potential[node] = tree.potential[parent] + (cost if node >= width else -cost)
        scale = max(scale, abs(tree.potential[node]))
        node = tree.after[node]
    return 4 * EPSILON * scale * tree.size[root]


@inlined
def _pivot(tree: Tree, source: int, sink: int, gain: float, width: int, count: int) -> None:
    """Send all that fits round the cycle that the entering arc closes, and drop the arc that empties.

    Of several, the last one from the cycle's apex leaves, which keeps the basis strongly feasible.
    """
    down = source
    up = sink
    down_room = np.inf
    up_room = np.inf
    down_top = source
    up_top = sink
    while down != up:
        if tree.size[down] < tree.size[up]:
            if (down >= width) & (tree.flow[down] < down_room):
                down_room = tree.flow[down]
                down_top = down
            down = tree.parent[down]
        else:
            if (up < width) & (tree.flow[up] <= up_room):
                up_room = tree.flow[up]
                up_top = up
            up = tree.parent[up]
    apex = up
    amount = min(down_room, up_room)
    if up_room <= down_room:
        top = up_top
        entry = sink
        anchor = source
        change = -amount
        shift = gain
    else:
        top = down_top
        entry = source
        anchor = sink
        change = amount
        shift = -gain

    moved = int64(tree.size[top])
    shrink = 0
    node = entry
    while node != apex:
        tree.flow[node] += change if node < width else -change
        tree.size[node] -= shrink
        shrink = moved if node == top else shrink
        node = tree.parent[node]
    node = anchor
    while node != apex:
        tree.flow[node] -= change if node < width else -change
        tree.size[node] += moved
        node = tree.parent[node]

    cut(tree, top)
    graft(tree, top, entry, anchor, amount)
    shift_potentials(tree, entry, shift, count)


@inlined
def _gain(costs: Floats, tree: Tree, width: int, source: int, sink: int) -> float:
    """Return what a unit sent over this arc, and back through the tree, would save."""
    return tree.potential[source] - tree.potential[sink] - _cost(costs, width, source, sink)


@inlined
def _best_of_block(costs: Floats, tree: Tree, width: int, first: int, end: int) -> tuple[int, int]:
    cell = uint32(best_cell(costs, tree.potential, width, first, end))
    return width + first + int64(cell // uint32(width)), int64(cell % uint32(width))


@inlined
def _best_candidate(
    costs: Floats, tree: Tree, candidate: Array, width: int, first: int, end: int
) -> tuple[int, int]:
    best = first
    most = -np.inf
    for row in range(first, end):
        gain = _gain(costs, tree, width, width + row, candidate[row])
        if gain > most:
            best = row
            most = gain
    return width + best, int64(candidate[best])


@inlined
def _improve(costs: Floats, tree: Tree, candidate: Array, sources: int, sinks: int, tolerance: float) -> int:
    """Pivot on the best arcs of one block of rows after another. Return the number of pivots.

    Long rows are too expensive to search for each pivot. Each then names its best arc as a candidate, and
    the block's candidates serve for as long as one of them gains.
    """
    width = padded(sinks)
    count = sources + sinks
    has_candidates = width > LONG_ROW
    block = CANDIDATE_ROWS if has_candidates else BLOCK_CELLS // width
    pivots = idle = first = 0
    while idle < sources and pivots < 2 * count:
        end = min(first + block, sources)
        idle += end - first
        if has_candidates:
            for row in range(first, end):
                candidate[row] = best_cell(costs, tree.potential, width, row, row + 1)
        for _ in range(block if has_candidates else 1):
            if has_candidates:
                source, sink = _best_candidate(costs, tree, candidate, width, first, end)
            else:
                source, sink = _best_of_block(costs, tree, width, first, end)
            gain = _gain(costs, tree, width, source, sink)
            if not gain > tolerance:
                break
            _pivot(tree, uint32(source), uint32(sink), gain, width, count)
            pivots = pivots + 1
            idle = 0
        first = end if end < sources else 0
    return pivots


@lean_kernel
def solve(work: Workspace, sources: int, sinks: int) -> float:
    """Solve the problem in `work`, with positive masses and non-negative costs. Return the least cost."""
    costs, reals, indices = work
    tree = Tree(
        parent=indices[PARENT],
        size=indices[SIZE],
        before=indices[BEFORE],
        after=indices[AFTER],
        last=indices[LAST],
        flow=reals[MASS],
        potential=reals[POTENTIAL],
    )
    width = padded(sinks)
    order = indices[ORDER]
    candidate = indices[CANDIDATE]
    _start(costs, tree, order, sources, sinks)
    root = order[sources + sinks - 1]
    # Potentials drift as they are shifted. Only a search on fresh ones may end the solve.
    while _improve(costs, tree, candidate, sources, sinks, _set_potentials(costs, tree, root, width)):
        pass
    total = 0.0
    for at in range(sources + sinks - 1):
        source, sink = arc_above(work, order[at], width)
        total += tree.flow[order[at]] * _cost(costs, width, source, sink)
    return total
