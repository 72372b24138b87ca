"""The kernels' generator against NumPy's own."""

import gymnasium as gym
import numpy as np
import pytest

from rapa_env.attackers import Drift
from rapa_env.compiling.compiler import lean_kernel
from rapa_env.kernels.attacks import distributions, generator

DRAWS = 200_000
"""Enough to reach the ziggurats' tails some tens of times."""


@lean_kernel
def draw_each(bits, key, chance, count, out):
    generator.seed(bits, key)
    for at in range(out.shape[1]):
        out[0, at] = distributions.normal(bits)
    for at in range(out.shape[1]):
        out[1, at] = distributions.below(bits, count)
    for at in range(out.shape[1]):
        out[2, at] = distributions.geometric(bits, chance)
    for at in range(out.shape[1]):
        out[3, at] = distributions.uniform(bits)
    for at in range(out.shape[1]):
        out[4, at] = at
    for at in range(out.shape[1] - 1, 0, -1):
        other = distributions.up_to(bits, at)
        out[4, at], out[4, other] = out[4, other], out[4, at]


@pytest.mark.parametrize(
    ("key", "chance", "count"), [(0, 0.001, 1), (2**64 - 1, 0.2, 7), (2**40, 1 / 3, 3 * 2**29), (5, 1.0, 2)]
)
def test_every_draw_is_numpys_to_the_last_bit(key, chance, count):
    bits = np.zeros(1, generator.GENERATOR)[0]
    drawn = np.empty((5, DRAWS))
    draw_each(bits, np.uint64(key), chance, count, drawn)
    rng = np.random.default_rng(key)
    assert np.array_equal(drawn[0], rng.standard_normal(DRAWS))
    assert np.array_equal(drawn[1], rng.integers(count, size=DRAWS))
    assert np.array_equal(drawn[2], rng.geometric(chance, DRAWS))
    assert np.array_equal(drawn[3], rng.random(DRAWS))
    assert np.array_equal(drawn[4], rng.permutation(DRAWS))
    assert generator.saved(bits) == rng.bit_generator.state


def test_an_attacker_plays_with_any_of_numpys_generators():
    env = gym.make("Rapa-v0", n_nodes=5)
    env.reset(seed=0)
    instance = env.unwrapped.instance

    def aims(seed):
        attacker = Drift()
        attacker.reset(instance, 3, np.random.Generator(np.random.MT19937(seed)))
        return [attacker.aim(slot, instance.initial).tolist() for slot in range(3)]

    assert aims(1) == aims(1) != aims(2)
