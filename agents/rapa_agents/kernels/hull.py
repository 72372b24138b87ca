"""The global optimum of the paper's Phase I.

    minimise  M + caution · √V,   M = Σ mean_rate · missing,   V = Σ variance_rate · missing

where `missing` is a node's room less its amount. The function is concave, and depends on the amounts
only through the point (M, V). So its minimum is at a corner of the lower-left hull of all such points,
and the corner that minimises a·M + b·V is a knapsack. Between two known corners, the normal of their
chord finds another or proves that there is none.
"""

import math

import numpy as np

from rapa_agents.kernels.knapsack import knapsack
from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, lean_kernel
from rapa_env.kernels.flow.trades import TIE

Corner = tuple[float, float, float, float]
"""M, V, and the direction (a, b) in which the point is extreme."""
SCORES, SCRATCH, AMOUNTS = range(3)
DEPTH = 1_100
"""A split leaves a quarter of its triangle's area at most, so floats allow no more splits than this."""


def hull_scratch(n_nodes: int) -> tuple[Floats, Floats]:
    return np.empty((3, n_nodes)), np.empty((DEPTH, 4))


@called
def _corner(
    a: float,
    b: float,
    mean_rate: Floats,
    variance_rate: Floats,
    rooms: Floats,
    held: Floats,
    spare: float,
    work: Floats,
) -> Corner:
    """Return a corner, and leave its amounts in `work`."""
    scores = work[SCORES]
    amounts = work[AMOUNTS]
    for node in range(len(rooms)):
        scores[node] = a * mean_rate[node] + b * variance_rate[node]
    knapsack(scores, rooms, held, spare, work[SCRATCH], amounts)
    mean = variance = 0.0
    for node in range(len(rooms)):
        missing = max(rooms[node] - amounts[node], 0.0)
        mean = mean + mean_rate[node] * missing
        variance = variance + variance_rate[node] * missing
    return mean, variance, a, b


@inlined
def _bound(corner: Corner, caution: float) -> float:
    return corner[0] + caution * math.sqrt(corner[1])


@inlined
def _lower_bound(left: Corner, right: Corner, caution: float) -> float:
    """Return the objective where the two supporting lines cross.

    The hull between the corners lies in the triangle that they form with that point, and a concave
    function is least at a vertex.
    """
    run = right[0] - left[0]
    fall = left[1] - right[1]
    determinant = left[2] * right[3] - left[3] * right[2]
    along = (right[3] * fall - right[2] * run) / determinant if determinant > 0 else 0.0
    variance = min(max(left[1] - along * left[2], right[1]), left[1]) if determinant > 0 else right[1]
    return left[0] + max(along, 0.0) * left[3] + caution * math.sqrt(variance)


@inlined
def _search(
    mean_rate: Floats,
    variance_rate: Floats,
    rooms: Floats,
    held: Floats,
    spare: float,
    caution: float,
    work: Floats,
    stack: Floats,
    best: Floats,
) -> None:
    """Invariant: every better corner lies between two neighbours in the `stack` followed by `right`."""
    left = right = (0.0, 0.0, 1.0, 0.0)
    a = 1.0
    b = 0.0
    least = np.inf
    found = 0
    depth = 0
    while found < 2 or depth:
        corner = _corner(a, b, mean_rate, variance_rate, rooms, held, spare, work)
        if found == 0 or _bound(corner, caution) < least * (1 - TIE):
            least = _bound(corner, caution)
            for node in range(len(best)):
                best[node] = work[AMOUNTS, node]
        found += 1
        if found == 2:
            right = corner
        elif found == 1 or a * corner[0] + b * corner[1] < (a * left[0] + b * left[1]) * (1 - TIE):
            stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = corner
            depth = min(depth + 1, DEPTH - 1)
        else:
            right = left
            depth = depth - 1
        a = 0.0
        b = 1.0
        while found > 1 and depth:
            left = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2], stack[depth - 1, 3]
            a = left[1] - right[1]
            b = right[0] - left[0]
            if a > 0 and b > 0 and _lower_bound(left, right, caution) < least * (1 - TIE):
                a, b = a / (a + b), b / (a + b)
                break
            right = left
            depth = depth - 1


@lean_kernel
def minimise_paper_risk(
    amounts: Floats,
    mean_rate: Floats,
    variance_rate: Floats,
    rooms: Floats,
    held: Floats,
    spare: Floats,
    caution: float,
    work: Floats,
    stack: Floats,
) -> None:
    """Write the optimal amounts for each row."""
    for at in range(len(amounts)):
        _search(
            mean_rate[at],
            variance_rate[at],
            rooms[at],
            held[at],
            spare[at],
            caution,
            work,
            stack,
            amounts[at],
        )
