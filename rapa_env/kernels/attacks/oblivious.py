"""Attackers that do not look at the defence. Their classes in `rapa_env.attackers` describe the options.

Each is given the instance's probabilities as `base`, and writes the coming slot's expected incidents.
"""

import math

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined
from rapa_env.kernels.attacks.distributions import below, geometric, normal, uniform
from rapa_env.kernels.attacks.generator import Bits
from rapa_env.kernels.attacks.layout import ALSO_REMEMBERED, REMEMBERED, SCORES, SELECTION
from rapa_env.kernels.selection import mark_strongest, ranked
from rapa_env.kernels.state import Record

PERSISTENCE = 0.95
"""How much of a node's departure from its usual Poisson rate lasts to the next slot."""


@inlined
def drift(attacker: Record, bits: Bits, slot: int, base: Floats, memory: Floats, probs: Floats) -> None:
    """Let each probability take a step of a random walk, or jump to where a random node began."""
    n = len(base)
    previous = memory[REMEMBERED]
    jumps = memory[SCORES]
    highest = 0.0
    for node in range(n):
        highest = max(highest, base[node])
        probs[node] = base[node]
    if slot > 0 and highest > 0:
        for node in range(n):
            probs[node] = _reflected(previous[node] + attacker["step"] * normal(bits), highest)
        for node in range(n):
            jumps[node] = uniform(bits) < attacker["jump"]
        for node in range(n):
            other = below(bits, n)
            if jumps[node]:
                probs[node] = base[other]
    for node in range(n):
        previous[node] = probs[node]


@inlined
def _reflected(value: float, highest: float) -> float:
    """Fold a value back into [0, highest], as a mirror at each end would."""
    if not 0 <= value < 2 * highest:
        value %= 2 * highest
    return highest - abs(value - highest)


@inlined
def burst(
    attacker: Record, bits: Bits, slot: int, base: Floats, distances: Floats, memory: Floats, probs: Floats
) -> None:
    """Perhaps start a burst. Nodes within a burst get its intensity, and the others half their usual."""
    n = len(base)
    burst_ends = memory[REMEMBERED]  # for each node, the first slot that is outside all its bursts
    total = 0.0
    for node in range(n):
        total += base[node]
        if slot == 0:
            burst_ends[node] = 0.0
    if uniform(bits) < attacker["rate"] and total > 0:
        centre = _node_at(base, uniform(bits) * total)
        is_in_burst = probs  # scratch space, until the probabilities are written below
        _mark_nearest(attacker["reach"], bits, centre, distances, memory, is_in_burst)
        end = slot + geometric(bits, 1 / attacker["duration"])
        for node in range(n):
            if is_in_burst[node]:
                burst_ends[node] = max(burst_ends[node], end)
    for node in range(n):
        probs[node] = max(base[node], attacker["intensity"]) if slot < burst_ends[node] else base[node] / 2


@inlined
def _node_at(sizes: Floats, position: float) -> int:
    """Return the node in which `position` falls, when their sizes are laid end to end."""
    node = 0
    while node < len(sizes) - 1 and position >= sizes[node]:
        position -= sizes[node]
        node += 1
    return node


@inlined
def _mark_nearest(
    share: float, bits: Bits, centre: int, distances: Floats, memory: Floats, out: Floats
) -> None:
    """Mark this share of the nodes: the centre and those nearest. Chance decides among those equally far."""
    n = len(out)
    scores = memory[SCORES]
    count = min(max(round(share * n), 2), n)
    for node in range(n):
        scores[node] = 1.0 if node == centre else -distances[centre, node]
    last_in = ranked(scores, count, memory[SELECTION:])
    for node in range(n):
        side = int(scores[node] > last_in) - int(scores[node] < last_in)
        scores[node] = 2.0 * side - uniform(bits)
    mark_strongest(scores, count, memory[SELECTION:], out)


@inlined
def poisson(attacker: Record, bits: Bits, slot: int, base: Floats, memory: Floats, means: Floats) -> None:
    """Multiply each scaled rate by its season, and by a log-normal drift whose mean is 1."""
    peaks = memory[REMEMBERED]  # where in the period each node's season peaks
    departures = memory[ALSO_REMEMBERED]  # an autoregressive process of variance 1
    spread = attacker["drift"]
    kept = PERSISTENCE if slot else 0.0
    for node in range(len(base)):
        means[node] = attacker["scale"] * base[node]
        if attacker["season"]:
            if slot == 0:
                peaks[node] = uniform(bits)
            phase = 2 * np.pi * (slot / attacker["period"] - peaks[node])
            means[node] *= 1 + attacker["season"] * math.cos(phase)
        if spread:
            innovation = math.sqrt(1 - kept * kept) * normal(bits)
            departures[node] = kept * departures[node] + innovation
            means[node] *= math.exp(spread * (departures[node] - spread / 2))


@inlined
def poisson_count(bits: Bits, mean: float) -> float:
    """Draw from Poisson's distribution by inversion, going out both ways from the mode.

    A small mean starts from 0 instead.
    """
    start = np.floor(mean) if mean > 10 else 0.0
    log_chance = start * math.log(mean) - mean - math.lgamma(start + 1) if start else -mean
    high = low = start
    chance_of_high = chance_of_low = math.exp(log_chance)
    left = uniform(bits) - chance_of_high
    while left >= 0 and chance_of_high > 0:
        if low > 0:
            chance_of_low = chance_of_low * low / mean
            low -= 1
            left -= chance_of_low
            if left < 0:
                return low
        high += 1
        chance_of_high = chance_of_high * mean / high
        left -= chance_of_high
    return high if left < 0 else np.floor(mean)  # rounding can leave the chances a little short of 1
