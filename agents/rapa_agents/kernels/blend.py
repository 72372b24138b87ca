"""The best blend of several forecasts."""

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, lean_kernel

STEPS = 60


@inlined
def _improve(products: Floats, fits: Floats, prior: Floats, pull: float, weights: Floats) -> None:
    """Improve `weights`, which are 0 or more and sum to 1, toward the minimum of

        ½ w·products·w − fits·w + ½ pull · |w − prior|²

    Each step moves the best weight from the forecast with the highest slope to that with the lowest.
    """
    for _ in range(STEPS):
        source = 0
        sink = 0
        highest = -1e300
        lowest = 1e300
        for forecast in range(len(weights)):
            slope = pull * (weights[forecast] - prior[forecast]) - fits[forecast]
            for other in range(len(weights)):
                slope += products[forecast, other] * weights[other]
            if slope > highest and weights[forecast] > 0:
                source = forecast
                highest = slope
            if slope < lowest:
                sink = forecast
                lowest = slope
        curvature = products[source, source] + products[sink, sink] - 2 * products[source, sink] + 2 * pull
        moved = min((highest - lowest) / curvature, weights[source])
        if not moved > 1e-6:
            return
        weights[source] -= moved
        weights[sink] += moved


@lean_kernel
def best_blends(weights: Floats, products: Floats, fits: Floats, prior: Floats, pull: float) -> None:
    """Improve each row of `weights` in place, by least squares with a ridge of `pull` toward `prior`."""
    for copy in range(len(weights)):
        _improve(products[copy], fits[copy], prior, pull, weights[copy])
