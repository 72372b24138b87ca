"""The covering solver against spopt's MCLP with HiGHS, for ten posts among Cincinnati's burglaries.

spopt takes most of a minute, so it is timed once. Its time includes building its model, as ours does.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rapa_bench.planning.covering.problem import CoveringProblem
from rapa_bench.planning.covering.solver import best_covering
from rapa_env.problem.geography import in_space
from rapa_io.places.cells import cells_of
from timing import Ratio, side_by_side

LOG = Path(__file__).resolve().parents[3] / "shared" / "data" / "events" / "cincinnati_burglary.csv"
CELL_KM = 0.25
REACH_KM = 1.0
UNITS = 10
PAST_SHARE = 0.7


def _cells() -> tuple[np.ndarray, np.ndarray]:
    """Return the cells' centres in space, and their counts of the earlier incidents."""
    log = pd.read_csv(LOG).dropna(subset=["longitude", "latitude"]).sort_values("offense_date", kind="stable")
    cells = cells_of(log[["longitude", "latitude"]].to_numpy(), CELL_KM, "degrees")
    counts = np.bincount(cells.of_points[: int(PAST_SHARE * len(log))], minlength=len(cells.centres))
    return in_space(cells.centres, is_geographic=True), counts.astype(float)


def _ours(centres: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """Return the incidents that our plan covers, and its bound."""
    tree = KDTree(centres)
    pairs = tree.sparse_distance_matrix(tree, REACH_KM, output_type="ndarray")
    ones = np.ones(len(counts))
    problem = CoveringProblem(
        covers=csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"]))),
        worth=counts,
        need=ones,
        given=0 * ones,
        least=0 * ones,
        most=ones,
        units=UNITS,
        is_whole=True,
    )
    covering = best_covering(problem)
    return covering.value, covering.bound


def _spopt(centres: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """Return the incidents that spopt's plan covers, and the seconds that it took."""
    import pulp
    from spopt.locate import MCLP

    distances = cdist(centres, centres)
    began = time.perf_counter()
    model = MCLP.from_cost_matrix(distances, counts, service_radius=REACH_KM, p_facilities=UNITS)
    model.solve(pulp.HiGHS(msg=False), results=False)
    return model.problem.objective.value(), time.perf_counter() - began


def measure() -> Iterator[Ratio]:
    if not LOG.is_file():
        print(f"The covering solver is not timed, because {LOG} is absent.", file=sys.stderr)
        return
    centres, counts = _cells()
    value, bound = _ours(centres, counts)
    optimum, peer = _spopt(centres, counts)
    if round(value) != round(optimum) or round(optimum) > bound + 1e-6:
        sys.exit(f"spopt covers {optimum:g} incidents, but we cover {value:g} with a bound of {bound:g}.")
    (ours,) = side_by_side(lambda: _ours(centres, counts))
    measured = f"Ten posts on {len(counts):,} cells of Cincinnati, against spopt's MCLP with HiGHS"
    yield Ratio.faster(measured, ours, peer, 50)
