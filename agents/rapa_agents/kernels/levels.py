"""The level at which a budget runs out."""

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import lean_kernel, summing

BISECTIONS = 40


def water_levels(heights: Floats, shares: Floats, budget: Floats) -> Floats:
    """For each row, return the level with Σ shares · clip(heights − level, 0, 1) = budget."""
    levels = np.empty(len(heights))
    _bisect(heights, shares, budget, levels)
    return levels


@lean_kernel
def _bisect(heights: Floats, shares: Floats, budget: Floats, levels: Floats) -> None:
    for row in range(len(heights)):
        height = heights[row]
        low = np.inf
        high = -np.inf
        for node in range(len(height)):
            low = min(low, height[node] - 1)
            high = max(high, height[node])
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            if _spent(height, shares[row], middle) > budget[row]:
                low = middle
            else:
                high = middle
        levels[row] = (low + high) / 2


@summing
def _spent(heights: Floats, shares: Floats, level: float) -> float:
    spent = 0.0
    for node in range(len(heights)):
        spent += shares[node] * min(max(heights[node] - level, 0.0), 1.0)
    return spent
