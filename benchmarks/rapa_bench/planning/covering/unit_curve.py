"""What one unit more or fewer is worth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rapa_bench.planning.covering.problem import CoveringProblem
from rapa_bench.planning.covering.solver import best_covering

FACTORS = (0.25, 0.5, 0.75, 1.25, 1.5, 2)
"""Beside one unit more and fewer, the curve has these multiples of the plan's units."""


def unit_curve(problem: CoveringProblem, staying_units: float) -> pd.DataFrame:
    """Return the best `share` of the worth that each number of `units` can cover, wherever they stand today.

    `problem` has no origins, and its units come on top of `staying_units`.
    """
    free = round(problem.units)
    counts = {0, free - 1, free, free + 1, *(round(factor * free) for factor in FACTORS)}
    counts = {count for count in counts if 0 <= count <= problem.most.sum()}
    shares = []
    for count in sorted(counts):
        covering = best_covering(replace(problem, units=count), is_quick=abs(count - free) > 1)
        shares.append(problem.worth @ problem.coverage(covering.amounts) / (problem.worth.sum() or 1))
    units = round(staying_units) + np.array(sorted(counts))
    # More units can always do what fewer did, even if a quick search has missed it.
    return pd.DataFrame({"units": units, "share": np.maximum.accumulate(shares)})
