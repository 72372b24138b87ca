"""Attackers that answer an allocation. Each writes the coming slot's chances into `probs`."""

import math

from numba.np.random.random_methods import random_interval

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, summing
from rapa_env.kernels.attacks.generator import Bits, uniform
from rapa_env.kernels.attacks.tactics import SCORES, SCRATCH
from rapa_env.kernels.budgets import exposure
from rapa_env.kernels.selection import mark_strongest, ranked
from rapa_env.kernels.state import BASE_PROB, R_MAX, R_MIN, WEIGHT

CERTAIN = 100.0
"""Log-odds beyond this make no difference."""


@called
def _exposed_weights(nodes: Floats, seen: Floats, out: Floats) -> None:
    for node in range(len(out)):
        room = nodes[R_MAX, node] - nodes[R_MIN, node]
        lacking = min(max(nodes[R_MAX, node] - seen[node], 0.0), room)
        out[node] = nodes[WEIGHT, node] * lacking / (room if room > 0 else 1.0)


@called
def best_response(nodes: Floats, seen: Floats, strikes: int, memory: Floats, probs: Floats) -> None:
    _exposed_weights(nodes, seen, memory[SCORES])
    mark_strongest(memory[SCORES], strikes, memory[SCRATCH:], probs)


@summing
def scaled_odds(odds: Floats, factor: float, probs: Floats) -> tuple[float, float]:
    """Write the chances that these odds give when multiplied. Return their sum, and the count's variance."""
    total = variance = 0.0
    for node in range(len(odds)):
        probs[node] = prob = factor * odds[node] / (1 + factor * odds[node])
        total = total + prob
        variance = variance + prob * (1 - prob)
    return total, variance


@inlined
def quantal(
    nodes: Floats, seen: Floats, strikes: int, sharpness: float, memory: Floats, probs: Floats
) -> None:
    n = len(probs)
    odds = memory[SCORES]
    weight = 0.0
    _exposed_weights(nodes, seen, odds)
    last_in = ranked(odds, strikes, memory[SCRATCH:])
    for node in range(n):
        weight += nodes[WEIGHT, node]
        probs[node] = strikes > 0
    if strikes in (0, n):
        return
    sharpness /= weight / n or 1.0
    for node in range(n):
        odds[node] = math.exp(min(max(sharpness * (odds[node] - last_in), -CERTAIN), CERTAIN))
    # Newton's method on the constant that is added to all log-odds, kept within a shrinking bracket.
    low = -CERTAIN / 2
    constant = 0.0
    high = CERTAIN / 2
    while high - low > 1e-13:
        total, variance = scaled_odds(odds, math.exp(constant), probs)
        if abs(total - strikes) <= 1e-14 * n:
            break
        low, high = (constant, high) if total < strikes else (low, constant)
        constant += (strikes - total) / variance
        if not low < constant < high:
            constant = (low + high) / 2


@inlined
def draw_exactly(bits: Bits, probs: Floats, order: Floats, attacks: Floats) -> None:
    """Systematic sampling in a random order: just these chances, and as many strikes as they sum to."""
    n = len(probs)
    for at in range(n):
        order[at] = at
    for at in range(n - 1, 0, -1):
        other = int(random_interval(bits, at))
        order[at], order[other] = order[other], order[at]
    offset = uniform(bits)
    total = 0.0
    passed = 0
    for at in range(n):
        node = int(order[at])
        total += probs[node]
        attacks[node] = int(total + offset) > passed
        passed = int(total + offset)


@inlined
def displaced(nodes: Floats, seen: Floats, strength: float, probs: Floats) -> None:
    """Deter by coverage, and scale up until the expected strikes are as many as before. Chances stop at 1."""
    n = len(probs)
    wanted = 0.0
    for node in range(n):
        coverage = 1 - exposure(seen[node], nodes[R_MIN, node], nodes[R_MAX, node])
        probs[node] = nodes[BASE_PROB, node] * math.exp(-min(strength * coverage, CERTAIN))
        wanted += nodes[BASE_PROB, node]
    is_capped = True
    while is_capped:
        left = wanted
        free = 0.0
        is_capped = False
        for node in range(n):
            left = left - (probs[node] == 1)
            free = free + probs[node] * (probs[node] < 1)
        for node in range(n if free > 0 else 0):
            if probs[node] < 1:
                probs[node] = min(probs[node] * max(left, 0.0) / free, 1.0)
                is_capped |= probs[node] == 1
