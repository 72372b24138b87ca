"""Attackers that do not look at the defence. Each writes the coming slot's chances into `probs`."""

import math

import numpy as np
from numba.np.random.distributions import random_geometric, random_standard_normal

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined
from rapa_env.kernels.attacks.generator import Bits, below, uniform
from rapa_env.kernels.attacks.tactics import ALSO_KEPT, KEPT, SCORES, SCRATCH
from rapa_env.kernels.selection import mark_strongest, ranked
from rapa_env.kernels.state import Record

PERSISTENCE = 0.95
"""How much of a node's departure from its usual Poisson rate lasts to the next slot."""


@inlined
def drift(tactic: Record, bits: Bits, slot: int, base: Floats, memory: Floats, probs: Floats) -> None:
    n = len(base)
    last = memory[KEPT]
    jumps = memory[SCORES]
    top = 0.0
    for node in range(n):
        top = max(top, base[node])
        probs[node] = base[node]
    if slot > 0 and top > 0:
        for node in range(n):
            wandered = last[node] + tactic["step"] * random_standard_normal(bits)
            probs[node] = top - abs((wandered if 0 <= wandered < 2 * top else wandered % (2 * top)) - top)
        for node in range(n):
            jumps[node] = uniform(bits) < tactic["jump"]
        for node in range(n):
            other = below(bits, n)
            probs[node] = base[other] if jumps[node] else probs[node]
    for node in range(n):
        last[node] = probs[node]


@inlined
def _mark_burst(
    reach: float, bits: Bits, centre: int, distances: Floats, memory: Floats, out: Floats
) -> None:
    """Mark the centre and its nearest neighbours. Chance decides among those equally far."""
    n = len(out)
    scores = memory[SCORES]
    count = min(max(round(reach * n), 2), n)
    for node in range(n):
        scores[node] = 1.0 if node == centre else -distances[centre, node]
    edge = ranked(scores, count, memory[SCRATCH:])
    for node in range(n):
        scores[node] = 2.0 * ((scores[node] > edge) - (scores[node] < edge)) - uniform(bits)
    mark_strongest(scores, count, memory[SCRATCH:], out)


@inlined
def burst(
    tactic: Record, bits: Bits, slot: int, base: Floats, distances: Floats, memory: Floats, probs: Floats
) -> None:
    n = len(base)
    calm_from = memory[KEPT]
    total = 0.0
    for node in range(n):
        calm_from[node] *= slot > 0
        total += base[node]
    if uniform(bits) < tactic["rate"] and total > 0:
        centre = 0
        left = uniform(bits) * total
        while centre < n - 1 and left >= base[centre]:
            centre, left = centre + 1, left - base[centre]
        _mark_burst(tactic["reach"], bits, centre, distances, memory, probs)
        end = slot + float(random_geometric(bits, 1 / tactic["duration"]))
        for node in range(n):
            calm_from[node] = max(calm_from[node], probs[node] * end)
    for node in range(n):
        probs[node] = max(base[node], tactic["intensity"]) if slot < calm_from[node] else base[node] / 2


@inlined
def poisson(tactic: Record, bits: Bits, slot: int, base: Floats, memory: Floats, means: Floats) -> None:
    peaks = memory[KEPT]
    departures = memory[ALSO_KEPT]
    spread = tactic["drift"]
    kept = PERSISTENCE if slot else 0.0
    for node in range(len(base)):
        means[node] = tactic["scale"] * base[node]
        if tactic["season"]:
            peaks[node] = peaks[node] if slot else uniform(bits)
            means[node] *= 1 + tactic["season"] * math.cos(
                2 * np.pi * (slot / tactic["period"] - peaks[node])
            )
        if spread:
            departures[node] = kept * departures[node] + math.sqrt(1 - kept * kept) * random_standard_normal(
                bits
            )
            means[node] *= math.exp(spread * (departures[node] - spread / 2))


@inlined
def poisson_count(bits: Bits, mean: float) -> float:
    """Draw by inversion, going out both ways from the mode. Numba's own sampler allocates."""
    up = down = np.floor(mean) if mean > 10 else 0.0
    upper = lower = math.exp(up * math.log(mean) - mean - math.lgamma(up + 1) if up else -mean)
    left = uniform(bits) - upper
    while left >= 0 and upper > 0:
        if down > 0:
            lower = lower * down / mean
            down = down - 1
            if (left := left - lower) < 0:
                return down
        upper = upper * mean / (up + 1)
        up = up + 1
        left -= upper
    return up if left < 0 else np.floor(mean)
