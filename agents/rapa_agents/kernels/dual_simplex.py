"""A dual simplex for a linear program that is solved again and again, with other costs and bounds.

    minimise  objective @ x    subject to    matrix @ x = right,    0 ≤ x ≤ most

Every bound is finite, so any basis is dual feasible once each other variable is put at the bound that its
reduced cost prefers. The last optimum's basis is therefore a valid start, whatever has changed but the
matrix. Its inverse is kept as a dense array. The leaving row is chosen by steepest edge, and the entering
column by the ratio test that flips bounds.

The tolerances are absolute, so the largest variables and the typical costs should be near 1.
Rounding builds up in the inverse, so an answer counts only if its residuals and its duality gap prove it.
"""

from typing import NamedTuple

import numpy as np

from rapa_env.basics.arrays import Floats, Ints
from rapa_env.compiling.compiler import called, inlined, kernel, summing
from rapa_env.problem.programs.reach import Columns

PRIMAL_TOLERANCE = 1e-11
DUAL_TOLERANCE = 1e-13
LEAST_PIVOT = 1e-9
MOST_RESIDUAL = 1e-10
RELATIVE_GAP = 1e-8
ABSOLUTE_GAP = 1e-12
PIVOTS_A_ROW = 50
"""A solve that takes more pivots than this for each equation is given up, as it may be cycling."""

# The side of a variable is the direction in which it can leave its bound.
AT_ZERO = 1.0
AT_MOST = -1.0
UNABLE = 0.0  # it is basic, or its two bounds are the same


class Basis(NamedTuple):
    """One column of the matrix for each equation, and the inverse of the square that they form."""

    columns: Ints
    inverse: Floats
    norms: Floats
    """The squared length of each row of the inverse."""


@inlined
def _times_column(vector: Floats, matrix: Columns, column: int) -> float:
    total = 0.0
    for entry in range(matrix.starts[column], matrix.starts[column + 1]):
        total += vector[matrix.rows[entry]] * matrix.values[entry]
    return total


@summing
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total


@called
def _subtract(target: Floats, factor: float, source: Floats) -> None:
    for at in range(len(target)):
        target[at] -= factor * source[at]


@called
def _exchange(matrix: Columns, basis: Basis, leaving: int, entering: int, direction: Floats) -> None:
    """Put a column in the basis at the row `leaving`. `direction` gets that column in the old basis."""
    for row in range(len(direction)):
        direction[row] = _times_column(basis.inverse[row], matrix, entering)
    pivot_row = basis.inverse[leaving]
    scale = 1 / direction[leaving]
    for at in range(len(pivot_row)):
        pivot_row[at] *= scale
    for row in range(len(direction)):
        if abs(direction[row]) > 1e-14:
            if row != leaving:
                _subtract(basis.inverse[row], direction[row], pivot_row)
            basis.norms[row] = _dot(basis.inverse[row], basis.inverse[row])
    basis.columns[leaving] = entering


@kernel
def reset_basis(matrix: Columns, basis: Basis) -> None:
    """Make the first columns the basis. They must form a triangular square with no 0 on its diagonal."""
    size = len(basis.columns)
    for row in range(size):
        for at in range(size):
            basis.inverse[row, at] = 0.0
        basis.inverse[row, row] = 1.0
        basis.norms[row] = 1.0
    direction = np.empty(size)
    for row in range(size):
        _exchange(matrix, basis, row, row, direction)


@called
def _write_reduced_costs(
    matrix: Columns, basis: Basis, objective: Floats, duals: Floats, out: Floats
) -> None:
    for row in range(len(duals)):
        duals[row] = 0.0
    for row in range(len(duals)):
        if objective[basis.columns[row]] != 0:
            _subtract(duals, -objective[basis.columns[row]], basis.inverse[row])
    for column in range(len(objective)):
        out[column] = objective[column] - _times_column(duals, matrix, column)


@called
def _write_residuals(matrix: Columns, right: Floats, x: Floats, out: Floats) -> None:
    for row in range(len(right)):
        out[row] = right[row]
    for column in range(len(x)):
        if x[column] != 0:
            for entry in range(matrix.starts[column], matrix.starts[column + 1]):
                out[matrix.rows[entry]] -= x[column] * matrix.values[entry]


@called
def _meet_equations(matrix: Columns, basis: Basis, right: Floats, x: Floats, residuals: Floats) -> None:
    """Change the basic variables so that the equations hold."""
    _write_residuals(matrix, right, x, residuals)
    for row in range(len(right)):
        x[basis.columns[row]] += _dot(basis.inverse[row], residuals)


@inlined
def _leaving_row(basis: Basis, most: Floats, x: Floats) -> int:
    """Return the row whose variable is furthest outside its bounds, by steepest edge, or −1 for none."""
    leaving = -1
    steepest = 0.0
    for row in range(len(basis.columns)):
        column = basis.columns[row]
        violation = max(-x[column], x[column] - most[column])
        if violation > PRIMAL_TOLERANCE and violation**2 > steepest * basis.norms[row]:
            steepest = violation**2 / basis.norms[row]
            leaving = row
    return leaving


@inlined
def _next_breakpoint(candidates: Ints, count: int, reduced: Floats, slopes: Floats, sides: Floats) -> int:
    """Return the place of the candidate whose reduced cost reaches 0 first. Of ties, the steepest wins."""
    limit = np.inf
    for at in range(count):
        column = candidates[at]
        distance = max(sides[column] * reduced[column], 0.0)
        limit = min(limit, (distance + DUAL_TOLERANCE) / abs(slopes[column]))
    chosen = 0
    steepest = 0.0
    for at in range(count):
        column = candidates[at]
        slope = abs(slopes[column])
        if slope > steepest and sides[column] * reduced[column] <= limit * slope:
            steepest = slope
            chosen = at
    return chosen


@inlined
def _is_proved(objective: Floats, most: Floats, x: Floats, reduced: Floats, residuals: Floats) -> bool:
    """Return whether `x` meets the equations and has no duality gap. A NaN proves nothing."""
    gap = 0.0
    for column in range(len(x)):
        best = 0.0 if reduced[column] > 0 else most[column]
        gap += reduced[column] * (x[column] - best)
    is_feasible = _dot(residuals, residuals) <= MOST_RESIDUAL**2
    return is_feasible and gap <= RELATIVE_GAP * _dot(objective, x) + ABSOLUTE_GAP


@kernel
def solve_from_basis(
    matrix: Columns, basis: Basis, objective: Floats, right: Floats, most: Floats, x: Floats
) -> bool:
    """Write an optimum into `x` and leave its basis in `basis`. Return whether that has succeeded."""
    size = len(right)
    width = len(x)
    scratch = np.empty(size)
    reduced = np.empty(width)
    slopes = np.empty(width)
    sides = np.empty(width)
    candidates = np.empty(width, np.int64)

    _write_reduced_costs(matrix, basis, objective, scratch, reduced)
    for column in range(width):
        prefers_most = reduced[column] < -DUAL_TOLERANCE
        x[column] = most[column] if prefers_most else 0.0
        sides[column] = AT_MOST if prefers_most else AT_ZERO
        if most[column] == 0:
            sides[column] = UNABLE
    for row in range(size):
        sides[basis.columns[row]] = UNABLE
    _meet_equations(matrix, basis, right, x, scratch)

    for _ in range(PIVOTS_A_ROW * size):
        row = _leaving_row(basis, most, x)
        if row < 0:
            break
        leaving = basis.columns[row]
        is_above = x[leaving] > 0
        bound = most[leaving] if is_above else 0.0
        sign = 1.0 if is_above else -1.0

        # The candidates are the variables that bring the leaving one toward its bound as they leave theirs.
        count = 0
        pivot_row = basis.inverse[row]
        for column in range(width):
            slopes[column] = sign * _times_column(pivot_row, matrix, column)
            if sides[column] * slopes[column] > LEAST_PIVOT:
                candidates[count] = column
                count += 1
        if count == 0:
            return False

        # One that cannot remove the whole violation flips to its other bound, and the next is tried.
        violation = abs(x[leaving] - bound)
        has_flipped = False
        while True:
            at = _next_breakpoint(candidates, count, reduced, slopes, sides)
            entering = candidates[at]
            violation -= abs(slopes[entering]) * most[entering]
            if violation <= PRIMAL_TOLERANCE or count == 1:
                break
            x[entering] = most[entering] - x[entering]
            sides[entering] = -sides[entering]
            has_flipped = True
            count -= 1
            candidates[at] = candidates[count]
        if has_flipped:
            _meet_equations(matrix, basis, right, x, scratch)

        _subtract(reduced, reduced[entering] / slopes[entering], slopes)
        step = sign * (x[leaving] - bound) / slopes[entering]
        _exchange(matrix, basis, row, entering, scratch)
        x[leaving] = bound
        x[entering] += step
        for other in range(size):
            if other != row:
                x[basis.columns[other]] -= step * scratch[other]
        sides[entering] = UNABLE
        if most[leaving] > 0:
            sides[leaving] = AT_MOST if is_above else AT_ZERO

    _meet_equations(matrix, basis, right, x, scratch)
    for column in range(width):
        x[column] = min(max(x[column], 0.0), most[column])
    _write_reduced_costs(matrix, basis, objective, scratch, reduced)
    _write_residuals(matrix, right, x, scratch)
    return _is_proved(objective, most, x, reduced, scratch)
