"""The best blend of several forecasts."""

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, lean_kernel

STEPS = 60


@inlined
def _improve(products: Floats, fits: Floats, prior: Floats, pull: float, weights: Floats) -> None:
    """Improve `weights`, which are 0 or more and sum to 1, toward the least of

        ½ w·products·w − fits·w + ½ pull · |w − prior|²

    Each step moves weight, by the exact best amount, from the view with the steepest slope to the flattest.
    """
    for _ in range(STEPS):
        source = 0
        sink = 0
        most = -1e300
        least = 1e300
        for view in range(len(weights)):
            slope = pull * (weights[view] - prior[view]) - fits[view]
            for other in range(len(weights)):
                slope += products[view, other] * weights[other]
            if slope > most and weights[view] > 0:
                source = view
                most = slope
            if slope < least:
                sink = view
                least = slope
        bend = products[source, source] + products[sink, sink] - 2 * products[source, sink] + 2 * pull
        moved = min((most - least) / bend, weights[source])
        if not moved > 1e-6:
            return
        weights[source] -= moved
        weights[sink] += moved


@lean_kernel
def best_blends(weights: Floats, products: Floats, fits: Floats, prior: Floats, pull: float) -> None:
    for copy in range(len(weights)):
        _improve(products[copy], fits[copy], prior, pull, weights[copy])
