"""The global optimum of the paper's Phase I.

    minimise  M + caution · √V,   M = Σ mean_rate · missing,   V = Σ variance_rate · missing

where `missing` is a node's room less its amount. The function is concave, and depends on the amounts
only through the point (M, V). So its minimum is at a corner of the lower-left hull of all such points,
and the corner that minimises a·M + b·V is a knapsack. Between two known corners, the normal of their
chord finds another or proves that there is none.
"""

import math
from typing import NamedTuple

import numpy as np

from rapa_agents.kernels.knapsack import knapsack
from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, lean_kernel
from rapa_env.kernels.flow.trades import TIE

SCORES, SCRATCH, AMOUNTS = range(3)
"""The rows of the scratch memory."""
DEPTH = 1_100
"""A split leaves a quarter of its triangle's area at most, so floats allow no more splits than this."""


class Knapsacks(NamedTuple):
    """One episode's problem."""

    mean_rate: Floats
    variance_rate: Floats
    rooms: Floats
    held: Floats
    spare: float


class Corner(NamedTuple):
    """The point (M, V) that minimises a·M + b·V."""

    mean: float
    variance: float
    a: float
    b: float


def hull_scratch(n_nodes: int) -> tuple[Floats, Floats]:
    """Return rows over the nodes, and a stack of corners."""
    return np.empty((3, n_nodes)), np.empty((DEPTH, len(Corner._fields)))


@called
def _corner(a: float, b: float, problem: Knapsacks, work: Floats) -> Corner:
    """Return the corner in this direction, and leave its amounts in `work`."""
    scores = work[SCORES]
    amounts = work[AMOUNTS]
    for node in range(len(scores)):
        scores[node] = a * problem.mean_rate[node] + b * problem.variance_rate[node]
    knapsack(scores, problem.rooms, problem.held, problem.spare, work[SCRATCH], amounts)
    mean = variance = 0.0
    for node in range(len(scores)):
        missing = max(problem.rooms[node] - amounts[node], 0.0)
        mean += problem.mean_rate[node] * missing
        variance += problem.variance_rate[node] * missing
    return Corner(mean=mean, variance=variance, a=a, b=b)


@inlined
def _objective(corner: Corner, caution: float) -> float:
    return corner.mean + caution * math.sqrt(corner.variance)


@inlined
def _lower_bound(left: Corner, right: Corner, caution: float) -> float:
    """Return the objective where the two supporting lines cross.

    The hull between the corners lies in the triangle that they form with that point, and a concave
    function is least at a vertex.
    """
    determinant = left.a * right.b - left.b * right.a
    if not determinant > 0:
        return left.mean + caution * math.sqrt(right.variance)
    run = right.mean - left.mean
    fall = left.variance - right.variance
    along = (right.b * fall - right.a * run) / determinant
    variance = min(max(left.variance - along * left.a, right.variance), left.variance)
    return left.mean + max(along, 0.0) * left.b + caution * math.sqrt(variance)


@inlined
def _push(stack: Floats, depth: int, corner: Corner) -> int:
    """Put a corner on the stack, and return the new depth."""
    for field in range(len(corner)):
        stack[depth, field] = corner[field]
    return min(depth + 1, DEPTH - 1)


@inlined
def _top(stack: Floats, depth: int) -> Corner:
    mean, variance, a, b = stack[depth - 1]
    return Corner(mean=mean, variance=variance, a=a, b=b)


@inlined
def _keep_amounts(work: Floats, best: Floats) -> None:
    for node in range(len(best)):
        best[node] = work[AMOUNTS, node]


@inlined
def _search(problem: Knapsacks, caution: float, work: Floats, stack: Floats, best: Floats) -> None:
    """Write the amounts of the best corner.

    Invariant: every better corner lies between two neighbours in the `stack` followed by `right`.
    """
    least_mean = _corner(1.0, 0.0, problem, work)
    least = _objective(least_mean, caution)
    _keep_amounts(work, best)
    depth = _push(stack, 0, least_mean)
    right = _corner(0.0, 1.0, problem, work)
    if _objective(right, caution) < least * (1 - TIE):
        least = _objective(right, caution)
        _keep_amounts(work, best)
    while depth > 0:
        left = _top(stack, depth)
        fall = left.variance - right.variance
        run = right.mean - left.mean
        if fall > 0 and run > 0 and _lower_bound(left, right, caution) < least * (1 - TIE):
            a = fall / (fall + run)
            b = run / (fall + run)
            between = _corner(a, b, problem, work)
            if _objective(between, caution) < least * (1 - TIE):
                least = _objective(between, caution)
                _keep_amounts(work, best)
            if a * between.mean + b * between.variance < (a * left.mean + b * left.variance) * (1 - TIE):
                depth = _push(stack, depth, between)
                continue
        right = left  # nothing better lies between these two
        depth -= 1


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
        problem = Knapsacks(
            mean_rate=mean_rate[at],
            variance_rate=variance_rate[at],
            rooms=rooms[at],
            held=held[at],
            spare=spare[at],
        )
        _search(problem, caution, work, stack, amounts[at])
