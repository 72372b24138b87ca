"""The level at which a budget runs out."""

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.kernels.compiler import kernel

BISECTIONS = 40


@kernel
def water_levels(heights: Floats, shares: Floats, budget: Floats) -> Floats:
    """For each row, return the level with Σ shares · clip(heights − level, 0, 1) = budget."""
    levels = np.empty(len(heights))
    for row in range(len(heights)):
        height, share = heights[row], shares[row]
        low, high = np.inf, -np.inf
        for each in height:
            low, high = min(low, each - 1), max(high, each)
        for _ in range(BISECTIONS):
            middle, spent = (low + high) / 2, 0.0
            for node in range(len(height)):
                spent += share[node] * min(max(height[node] - middle, 0.0), 1.0)
            low, high = (middle, high) if spent > budget[row] else (low, middle)
        levels[row] = (low + high) / 2
    return levels
