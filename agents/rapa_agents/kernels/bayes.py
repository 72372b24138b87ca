"""The inner loops of Bayesian forecasting. Forecasts are models × nodes probabilities."""

import math

import numpy as np

from rapa_env.basics.arrays import Bools, Floats
from rapa_env.kernels.compiler import inlined, kernel

SMALL = 1e-150


@inlined
def _odds_factor(probs: Floats, struck: int) -> float:
    """Return the factor on all odds that makes `struck` attacks the expected number, by one Newton step."""
    expected = variance = 0.0
    for prob in probs:
        expected, variance = expected + prob, variance + prob * (1 - prob)
    return math.exp(min(max((struck - expected) / (variance + 1), -2.0), 2.0))


@kernel
def log_likelihoods(forecasts: Floats, attacks: Bools, ignore_level: bool) -> Floats:
    """Return each model's log-likelihood of `attacks`, or with `ignore_level` of where they fell."""
    result, struck = np.zeros(len(forecasts)), int(np.count_nonzero(attacks))
    for model, probs in enumerate(forecasts):
        factor = _odds_factor(probs, struck) if ignore_level else 1.0
        above = below = 1.0
        for node, prob in enumerate(probs):  # products, as a logarithm for each node would be most of a slot
            above *= prob * factor if attacks[node] else 1 - prob
            below *= 1 - prob + prob * factor
            if min(above, below) < SMALL or below > 1 / SMALL:
                result[model] += math.log(above) - math.log(below)
                above = below = 1.0
        result[model] += math.log(above) - math.log(below)
    return result


@kernel
def update_grid(belief: Floats, grid: Floats, attacks: Bools) -> None:
    """Apply Bayes's rule to `belief`, grid × nodes: the weights of each node's possible probabilities."""
    total = np.zeros(len(attacks))
    for at, prob in enumerate(grid):
        row = belief[at]
        for node in range(len(row)):
            row[node] = max(row[node] * (prob if attacks[node] else 1 - prob), SMALL)
            total[node] += row[node]
    for row in belief:
        for node in range(len(row)):
            row[node] /= total[node]


@kernel
def means_below(belief: Floats, grid: Floats, stride: int) -> Floats:
    """Return each node's mean probability if only the first `stride`, 2 `stride`, ... of the grid can be."""
    n = belief.shape[1]
    means, mass, moment = np.empty((len(grid) // stride, n)), np.zeros(n), np.zeros(n)
    for at, prob in enumerate(grid):
        for node in range(n):
            mass[node] += belief[at, node]
            moment[node] += belief[at, node] * prob
        if (at + 1) % stride == 0:
            for node in range(n):
                means[at // stride, node] = moment[node] / mass[node]
    return means
