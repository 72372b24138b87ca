"""Random draws for kernels. Each uses its bits as the method of NumPy's `Generator` does."""

import math

import numpy as np

from rapa_env.compiling.compiler import called, inlined
from rapa_env.kernels.attacks import ziggurats
from rapa_env.kernels.attacks.generator import LOW_WORD, WORD_BITS, Bits, next_32, next_64


@inlined
def uniform(bits: Bits) -> float:
    """Draw as `rng.random()` does."""
    return np.int64(next_64(bits) >> np.uint64(11)) * 2.0**-53


@inlined
def below(bits: Bits, count: int) -> int:
    """Draw as `rng.integers(count)` does, by Lemire's method."""
    if count <= 1:
        return 0
    scaled = next_32(bits) * np.uint64(count)
    # The first test spares nearly all draws the division in the second.
    while np.int64(scaled & LOW_WORD) < count and np.int64(scaled & LOW_WORD) < 2**32 % count:
        scaled = next_32(bits) * np.uint64(count)
    return int(np.int64(scaled >> WORD_BITS))


@inlined
def up_to(bits: Bits, most: int) -> int:
    """Draw from 0 to `most`, which is at least 1, as `rng.shuffle` does: by rejecting what is larger."""
    mask = most
    for shift in (1, 2, 4, 8, 16):
        mask |= mask >> shift
    while True:
        value = int(np.int64(next_32(bits))) & mask
        if value <= most:
            return value


@inlined
def normal(bits: Bits) -> float:
    """Draw as `rng.standard_normal()` does."""
    while True:
        drawn = np.int64(next_64(bits))
        layer = drawn & 0xFF
        across = (drawn >> 9) & (2**52 - 1)
        size = across * 2.0**-52 * ziggurats.NORMAL_WIDTHS[layer]
        sign = 1.0 - 2.0 * ((drawn >> 8) & 1)
        if size < ziggurats.NORMAL_COVERED[layer]:
            return sign * size
        if layer == 0:
            return (1.0 - 2.0 * ((across >> 8) & 1)) * _normal_tail(bits)
        foot = ziggurats.NORMAL_HEIGHTS[layer]
        if foot + (ziggurats.NORMAL_HEIGHTS[layer - 1] - foot) * uniform(bits) < math.exp(-0.5 * size * size):
            return sign * size


@called
def _normal_tail(bits: Bits) -> float:
    while True:
        beyond = -(1 / ziggurats.NORMAL_TAIL) * math.log1p(-uniform(bits))
        if -2 * math.log1p(-uniform(bits)) > beyond * beyond:
            return ziggurats.NORMAL_TAIL + beyond


@inlined
def _exponential(bits: Bits) -> float:
    while True:
        drawn = np.int64(next_64(bits) >> np.uint64(3))
        layer = drawn & 0xFF
        size = (drawn >> 8) * 2.0**-53 * ziggurats.EXPONENTIAL_WIDTHS[layer]
        if size < ziggurats.EXPONENTIAL_COVERED[layer]:
            return size
        if layer == 0:
            return ziggurats.EXPONENTIAL_TAIL - math.log1p(-uniform(bits))
        foot = ziggurats.EXPONENTIAL_HEIGHTS[layer]
        if foot + (ziggurats.EXPONENTIAL_HEIGHTS[layer - 1] - foot) * uniform(bits) < math.exp(-size):
            return size


@inlined
def geometric(bits: Bits, chance: float) -> float:
    """Draw the number of trials up to the first success, as `rng.geometric(chance)` does."""
    if chance < 1 / 3:
        return np.ceil(-_exponential(bits) / math.log1p(-chance))
    drawn = uniform(bits)
    trials = 1.0
    chance_of_these = chance
    chance_so_far = chance
    while drawn > chance_so_far:
        trials += 1
        chance_of_these *= 1 - chance
        chance_so_far += chance_of_these
    return trials
