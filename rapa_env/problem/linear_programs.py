"""Linear programs over a network, for SciPy's HiGHS. Imported on demand, as it loads slowly."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from rapa_env.basics.arrays import Bools, Floats


def link_incidence(costs: Floats) -> tuple[Bools, sparse.csr_array]:
    """Return which links exist, and the matrix that turns flows on them into each node's net outflow."""
    links = np.isfinite(costs) & ~np.eye(len(costs), dtype=bool)
    origins, destinations = links.nonzero()
    nodes = sparse.eye_array(len(costs), format="csc")
    return links, (nodes[:, origins] - nodes[:, destinations]).tocsr()


def solve_program(objective: Floats, **constraints: Any) -> Floats:
    """Minimise `objective` under `linprog`'s `constraints`.

    HiGHS's tolerances are absolute, so the variables should be of the order of 1.
    """
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    sizes = np.abs(objective[objective != 0])
    scale = np.median(sizes) if sizes.size else 1.0
    result = linprog(objective / scale, method="highs-ds", options=options, **constraints)
    if not result.success:
        raise RuntimeError(f"HiGHS found no optimum: {result.message}")
    return result.x
