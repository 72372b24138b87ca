"""The gradient of a transfer's cost.

By duality, the least cost of a change is the largest Σ potential_i · change_i over all potentials with
potential_j − potential_i ≤ distance[i, j]. So the optimal potentials are its gradient, or a subgradient
where the cost has a kink. Changes sum to 0, and so a constant added to all potentials does not matter.
"""

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, lean_kernel
from rapa_env.kernels.flow.simplex import LABEL, POTENTIAL, Workspace, padded
from rapa_env.kernels.flow.transport import transfer_cost


@lean_kernel
def costs_and_potentials(
    sent: Floats, received: Floats, distances: Floats, costs: Floats, potentials: Floats, work: Workspace
) -> None:
    """Solve the transfer of each row. No node may both send and receive, and the two sums must agree."""
    for row in range(len(sent)):
        paths = distances[min(row, len(distances) - 1)]
        costs[row] = transfer_cost(paths, sent[row], received[row], work)
        sources = 0
        sinks = 0
        for node in range(len(paths)):
            sources += sent[row, node] > 0
            sinks += received[row, node] > 0
        for node in range(len(paths)):
            potentials[row, node] = (
                _potential(node, paths, sources, sinks, work) if sources and sinks else 0.0
            )


@inlined
def _potential(node: int, paths: Floats, sources: int, sinks: int, work: Workspace) -> float:
    """Return the middle of the potentials that the solved problem allows a node.

    A node that sends or receives has only one. For any other, the cost has a kink between the two ends.
    """
    label = work.indices[LABEL]
    dual = work.reals[POTENTIAL]
    lowest = -np.inf
    for sink in range(sinks):
        lowest = max(lowest, -dual[sink] - paths[node, label[sink]])
    highest = np.inf
    for source in range(padded(sinks), padded(sinks) + sources):
        highest = min(highest, -dual[source] + paths[label[source], node])
    return (lowest + highest) / 2
