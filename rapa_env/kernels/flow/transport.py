"""Phase II as a transportation problem, from the nodes with a surplus to those with a deficit."""

import numpy as np

from rapa_env.basics.arrays import Floats, Ints
from rapa_env.compiling.compiler import inlined, kernel, lean_kernel
from rapa_env.kernels.flow.pricing import LANES
from rapa_env.kernels.flow.simplex import (
    LABEL,
    MASS,
    ORDER,
    Workspace,
    arc_above,
    padded,
    solve,
    workspace_for,
)


def transfer_workspace(n_nodes: int) -> Workspace:
    """Make room for any transfer among `n_nodes` nodes. The largest has half of them on each side."""
    return workspace_for((n_nodes + LANES) ** 2 // 4 + 1, n_nodes)


@inlined
def _pose(distances: Floats, before: Floats, after: Floats, work: Workspace) -> tuple[int, int]:
    """Write the problem into `work`, and return the numbers of sources and sinks."""
    mass = work.reals[MASS]
    label = work.indices[LABEL]
    # Every node is written and only some are counted: a branch here would be a coin toss.
    sinks = sources = 0
    for node in range(len(before)):
        mass[sinks] = after[node] - before[node]
        label[sinks] = node
        sinks += after[node] > before[node]
    width = padded(sinks)
    for node in range(len(before)):
        mass[width + sources] = before[node] - after[node]
        label[width + sources] = node
        sources += after[node] < before[node]
    for row in range(sources):
        from_source = distances[label[width + row]]
        cells = work.costs[row * width :]
        for sink in range(sinks):
            cells[sink] = from_source[label[sink]]
    return sources, sinks


@lean_kernel
def transfer_cost(distances: Floats, before: Floats, after: Floats, work: Workspace) -> float:
    """Return the least cost of turning `before` into `after`. `distances` are shortest paths."""
    sources, sinks = _pose(distances, before, after, work)
    return solve(work, sources, sinks) if sources and sinks else 0.0


@kernel
def shipments(work: Workspace, sources: int, sinks: int) -> tuple[Ints, Ints, Floats]:
    """Read origins, destinations and amounts off a solved workspace. Some amounts may be 0."""
    count = sources + sinks - 1 if sources and sinks else 0
    origins = np.empty(count, np.int64)
    destinations = np.empty(count, np.int64)
    amounts = np.empty(count)
    for at in range(count):
        node = work.indices[ORDER, at]
        source, sink = arc_above(work, node, padded(sinks))
        origins[at] = work.indices[LABEL, source]
        destinations[at] = work.indices[LABEL, sink]
        amounts[at] = work.reals[MASS, node]
    return origins, destinations, amounts
