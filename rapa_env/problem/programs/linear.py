"""Linear programs over a network, for SciPy's HiGHS. Imported on demand, as it loads slowly."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from rapa_env.basics.arrays import Bools, Floats

HIGHS: Any = {
    "method": "highs-ds",
    "options": {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
}
ROUNDS = 12
SPREAD = 1e6
GAP = 1e-9
TIE = 1e-12
NEGLIGIBLE = 1e-9
"""HiGHS takes a coefficient of this size or less for 0."""
ROUNDING = 16 * np.finfo(float).eps


def link_incidence(costs: Floats) -> tuple[Bools, sparse.csr_array]:
    """Return which links exist, and the matrix that turns flows on them into each node's net outflow."""
    links = np.isfinite(costs) & ~np.eye(len(costs), dtype=bool)
    origins, destinations = links.nonzero()
    nodes = sparse.eye_array(len(costs), format="csc")
    return links, (nodes[:, origins] - nodes[:, destinations]).tocsr()


def without_negligible(coefficients: Floats) -> Floats:
    """Return the coefficients as HiGHS reads them. No optimum can be proven of a program that it misreads."""
    return np.where(np.abs(coefficients) > NEGLIGIBLE, coefficients, 0.0)


def solve_program(objective: Floats, matrix: Any, right: Floats, most: Floats, noise: float = 0.0) -> Floats:
    """Minimise `objective @ x` ≥ 0, with `matrix @ x = right` and `0 ≤ x ≤ most`, or raise.

    HiGHS's tolerances are absolute, so it overlooks a mass or a cost far below the others. Its answer is
    therefore refined: what is left of the equations, or of the duality gap, is scaled up and solved for in
    turn, until the gap proves the optimum. The largest variables should be near 1, and `most` finite.
    An equation may miss by `noise`, if `right` is known no better.
    """
    return _solve_with_duals(objective, sparse.csr_array(matrix), right, most, noise)[0]


def solve_with_ties(objective: Floats, second: Floats, matrix: Any, right: Floats, most: Floats) -> Floats:
    """Return that optimum of `solve_program` which has the least `second @ x`. No cost may be negative.

    The optima differ only in the variables whose reduced cost is 0, so a second program chooses those.
    """
    matrix = sparse.csr_array(matrix)
    x, duals = _solve_with_duals(objective, matrix, right, most, 0.0)
    if not second @ x:
        return x
    if not objective @ x:
        duals = np.zeros(len(right))  # these prove a cost of 0, which the others need not
    is_tied = np.abs(objective - matrix.T @ duals) <= TIE * (objective + abs(matrix).T @ np.abs(duals))
    tied = matrix[:, is_tied]
    tied.data = without_negligible(tied.data)
    # These equations may have `x` as their only solution, and none if they are held to the last bit.
    noise = NEGLIGIBLE * np.abs(right).max()
    chosen = x.copy()
    try:
        chosen[is_tied] = solve_program(second[is_tied], tied, tied @ x[is_tied], most[is_tied], noise)
    except RuntimeError:  # HiGHS can miss a region that is all but one point, and `x` is proven optimal
        return x
    # Beside a far larger dual, a real cost can pass for a tie.
    return chosen if objective @ chosen <= (1 + GAP) * (objective @ x) else x


def _solve_with_duals(
    objective: Floats, matrix: sparse.csr_array, right: Floats, most: Floats, noise: float
) -> tuple[Floats, Floats]:
    duals = np.zeros(len(right))
    sizes = np.abs(objective[objective != 0])
    x = np.zeros(len(objective))
    reduced = objective
    left = right
    mass_unit = 1.0
    cost_unit = np.median(sizes) if sizes.size else 1.0
    for _ in range(ROUNDS):
        # Cutting off extremes keeps HiGHS stable. It can cost another round, but never the proof.
        bounds = np.clip(np.column_stack([-x, most - x]) / mass_unit, -SPREAD, SPREAD)
        costs = np.clip(reduced / cost_unit, -SPREAD, SPREAD)
        result = linprog(costs, A_eq=matrix, b_eq=left / mass_unit, bounds=bounds, **HIGHS)
        if not result.success:
            break
        x = np.clip(x + mass_unit * result.x, 0, most)
        duals += cost_unit * result.eqlin.marginals
        reduced = reduced - matrix.T @ (cost_unit * result.eqlin.marginals)
        left = right - matrix @ x
        left[np.abs(left) <= noise + ROUNDING * (abs(matrix) @ x + np.abs(right))] = 0
        gaps = np.where(reduced > 0, reduced * x, reduced * (x - most))
        is_optimal = gaps.sum() <= GAP * (objective @ x) or not objective @ x
        if is_optimal and not left.any():
            return x, duals
        mass_unit = np.abs(left).max() if left.any() else 1.0
        if not is_optimal:
            cost_unit = abs(reduced[gaps.argmax()])
    raise RuntimeError(
        "HiGHS could not prove an optimum, as the costs or amounts are spread too widely. Give inf for a "
        'link that must not be used, and 0 for a negligible amount. For a transfer, use solver="builtin".'
    )
