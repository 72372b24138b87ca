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
from rapa_env.kernels.compiler import inlined, kernel
from rapa_env.kernels.flow.trades import TIE

Corner = tuple[float, float, float, float]
"""M, V, and the direction (a, b) in which the point is extreme."""


@kernel
def _corner(
    a: float, b: float, mean_rate: Floats, variance_rate: Floats, rooms: Floats, held: Floats, spare: float
) -> tuple[Corner, Floats]:
    scores = np.empty(len(rooms))
    for node in range(len(rooms)):
        scores[node] = a * mean_rate[node] + b * variance_rate[node]
    amounts = knapsack(scores, rooms, held, spare)
    mean = variance = 0.0
    for node in range(len(rooms)):
        missing = max(rooms[node] - amounts[node], 0.0)
        mean, variance = mean + mean_rate[node] * missing, variance + variance_rate[node] * missing
    return (mean, variance, a, b), amounts


@inlined
def _bound(corner: Corner, caution: float) -> float:
    return corner[0] + caution * math.sqrt(corner[1])


@inlined
def _lower_bound(left: Corner, right: Corner, caution: float) -> float:
    """Return the objective where the two supporting lines cross.

    The hull between the corners lies in the triangle that they form with that point, and a concave
    function is least at a vertex.
    """
    run, fall = right[0] - left[0], left[1] - right[1]
    determinant = left[2] * right[3] - left[3] * right[2]
    along = (right[3] * fall - right[2] * run) / determinant if determinant > 0 else 0.0
    variance = min(max(left[1] - along * left[2], right[1]), left[1]) if determinant > 0 else right[1]
    return left[0] + max(along, 0.0) * left[3] + caution * math.sqrt(variance)


@kernel
def minimise_paper_risk(
    mean_rate: Floats, variance_rate: Floats, rooms: Floats, held: Floats, spare: float, caution: float
) -> Floats:
    """Return the optimal amounts. Invariant: every better corner lies within one of the open `chords`."""
    left, best = _corner(1.0, 0.0, mean_rate, variance_rate, rooms, held, spare)
    right, amounts = _corner(0.0, 1.0, mean_rate, variance_rate, rooms, held, spare)
    least = _bound(left, caution)
    if _bound(right, caution) < least * (1 - TIE):
        least, best = _bound(right, caution), amounts
    chords = [(left, right)]
    while chords:
        left, right = chords.pop()
        a, b = left[1] - right[1], right[0] - left[0]
        if a <= 0 or b <= 0 or _lower_bound(left, right, caution) >= least * (1 - TIE):
            continue
        a, b = a / (a + b), b / (a + b)
        middle, amounts = _corner(a, b, mean_rate, variance_rate, rooms, held, spare)
        if _bound(middle, caution) < least * (1 - TIE):
            least, best = _bound(middle, caution), amounts
        if a * middle[0] + b * middle[1] < (a * left[0] + b * left[1]) * (1 - TIE):
            chords.append((left, middle))
            chords.append((middle, right))
    return best
