"""Which incidents the defender observes. The draws have a topic of their own, so they change no attack."""

import math

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined
from rapa_env.kernels.draws import DETECTION_TOPIC, scramble, uniform_at
from rapa_env.model.formulas import detection_prob

MOST_COUNTED = 1e9
"""A larger number, or one that is not whole, is taken for the size of a single incident."""


@inlined
def detect(
    incidents: Floats, uncovered: Floats, detection: float | None, key: np.uint64, slot: int, observed: Floats
) -> None:
    """Write the incidents that are observed in `slot`. With no `detection`, those are all."""
    for node in range(len(incidents)):
        observed[node] = incidents[node]
    if detection is not None:
        detection_key = scramble(key, DETECTION_TOPIC)
        for node in range(len(incidents)):
            prob = detection_prob(uncovered[node], detection)
            drawn = uniform_at(detection_key, slot * len(incidents) + node)
            count = incidents[node]
            if 1 < count <= MOST_COUNTED and count == np.floor(count) and 0 < prob < 1:
                observed[node] = _binomial(count, prob, drawn)
            else:
                observed[node] = count if drawn < prob else 0.0


@called
def _binomial(trials: float, prob: float, drawn: float) -> float:
    """Turn a uniform draw into a number of successes, by inversion, going out both ways from the mode."""
    mode = min(np.floor((trials + 1) * prob), trials)
    log_ways = math.lgamma(trials + 1) - math.lgamma(mode + 1) - math.lgamma(trials - mode + 1)
    chance_of_high = math.exp(log_ways + mode * math.log(prob) + (trials - mode) * math.log1p(-prob))
    chance_of_low = chance_of_high
    odds = prob / (1 - prob)
    high = low = mode
    left = drawn - chance_of_high
    while left >= 0 and chance_of_low + chance_of_high > 1e-30:
        chance_of_low *= low / ((trials - low + 1) * odds)
        low = max(low - 1, 0.0)
        left -= chance_of_low
        if left < 0:
            return low
        chance_of_high *= (trials - high) * odds / (high + 1)
        high = min(high + 1, trials)
        left -= chance_of_high
    return high if left < 0 else mode  # rounding can leave the chances a little short of 1
