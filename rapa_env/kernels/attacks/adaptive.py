"""Attackers that answer an allocation. Their classes in `rapa_env.attackers` describe the options.

Each is given the allocation that it has `seen`, and writes the coming slot's chances into `probs`.
`reach` is by holder, as the model's formulas take it.
"""

import math

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, summing
from rapa_env.kernels.attacks.distributions import uniform, up_to
from rapa_env.kernels.attacks.generator import Bits
from rapa_env.kernels.attacks.layout import (
    ALSO_REMEMBERED,
    ASSESSMENT,
    EXPOSURE,
    REMEMBERED,
    SCORES,
    SELECTION,
    UNCOVERED,
)
from rapa_env.kernels.selection import mark_strongest, ranked
from rapa_env.kernels.state import ALLOCATION, R_MAX, R_MIN, WEIGHT, Record
from rapa_env.model.formulas import assess

CERTAIN = 100.0
"""Log-odds beyond this make no difference."""


@called
def _assess(public: Floats, reach: Floats | None, seen: Floats, memory: Floats) -> None:
    """Write the rows UNCOVERED and EXPOSURE of the memory."""
    assess(seen, public[WEIGHT], public[R_MIN], public[R_MAX], reach, memory[ASSESSMENT:])


@called
def best_response(
    public: Floats, reach: Floats | None, seen: Floats, strikes: int, memory: Floats, probs: Floats
) -> None:
    """Strike the most exposed nodes."""
    _assess(public, reach, seen, memory)
    mark_strongest(memory[EXPOSURE], strikes, memory[SELECTION:], probs)


@inlined
def surveillance(
    public: Floats, reach: Floats | None, seen: Floats, slot: int, strikes: int, memory: Floats, probs: Floats
) -> None:
    """Strike the nodes that the mean of all allocations seen so far exposes most."""
    mean = memory[REMEMBERED]
    for node in range(len(mean)):
        if slot == 0:
            mean[node] = seen[node]
        else:
            mean[node] += (seen[node] - mean[node]) / (slot + 1)
    best_response(public, reach, mean, strikes, memory, probs)


@called
def trap(
    attacker: Record,
    bits: Bits,
    public: Floats,
    reach: Floats | None,
    previous: Floats,
    slot: int,
    memory: Floats,
    probs: Floats,
) -> None:
    """Strike the bait, unless the wait is over and the coming allocation is exposed beyond the threshold."""
    strikes = attacker["strikes"]
    if slot == 0:
        attacker["starting_worst"] = _worst_damage(public, reach, previous, strikes, memory, probs)
    if attacker["decoy"] > 0:
        lots = memory[ALSO_REMEMBERED]
        if slot == 0:
            for node in range(len(lots)):
                lots[node] = uniform(bits)
        mark_strongest(lots, strikes, memory[SELECTION:], probs)
    else:
        surveillance(public, reach, previous, slot, strikes, memory, probs)
    period = int(attacker["period"])
    slots_waited = slot % period if period > 0 else slot
    if slots_waited < attacker["wait"]:
        return
    most_exposed = memory[SCORES]
    worst = _worst_damage(public, reach, public[ALLOCATION], strikes, memory, most_exposed)
    if worst > attacker["threshold"] * attacker["starting_worst"]:
        for node in range(len(probs)):
            probs[node] = most_exposed[node]


@called
def _worst_damage(
    public: Floats, reach: Floats | None, seen: Floats, strikes: int, memory: Floats, marks: Floats
) -> float:
    """Mark the most exposed nodes, and return the sum of their exposures."""
    best_response(public, reach, seen, strikes, memory, marks)
    total = 0.0
    for node in range(len(marks)):
        total += marks[node] * memory[EXPOSURE, node]
    return total


@inlined
def quantal(
    public: Floats,
    reach: Floats | None,
    seen: Floats,
    strikes: int,
    rationality: float,
    memory: Floats,
    probs: Floats,
) -> None:
    """Give log-odds of rationality · exposure / mean weight + c, with c such that `strikes` are expected."""
    n = len(probs)
    if strikes == 0 or strikes == n:
        for node in range(n):
            probs[node] = strikes > 0
        return
    total_weight = 0.0
    for node in range(n):
        total_weight += public[WEIGHT, node]
    slope = rationality / (total_weight / n or 1.0)
    _assess(public, reach, seen, memory)
    exposure = memory[EXPOSURE]
    odds = memory[SCORES]
    last_in = ranked(exposure, strikes, memory[SELECTION:])  # its odds are even, which keeps c near 0
    for node in range(n):
        odds[node] = math.exp(min(max(slope * (exposure[node] - last_in), -CERTAIN), CERTAIN))
    _fit_to_strikes(odds, strikes, probs)


@inlined
def _fit_to_strikes(odds: Floats, strikes: int, probs: Floats) -> None:
    """Find the constant to add to all log-odds by Newton's method, kept within a shrinking bracket."""
    low = -CERTAIN / 2
    high = CERTAIN / 2
    constant = 0.0
    while high - low > 1e-13:
        total, variance = _chances_from_odds(odds, math.exp(constant), probs)
        if abs(total - strikes) <= 1e-14 * len(odds):
            break
        if total < strikes:
            low = constant
        else:
            high = constant
        constant += (strikes - total) / variance
        if not low < constant < high:
            constant = (low + high) / 2


@summing
def _chances_from_odds(odds: Floats, factor: float, probs: Floats) -> tuple[float, float]:
    """Write the chances that these odds give when multiplied. Return their sum, and the count's variance."""
    total = variance = 0.0
    for node in range(len(odds)):
        prob = factor * odds[node] / (1 + factor * odds[node])
        probs[node] = prob
        total += prob
        variance += prob * (1 - prob)
    return total, variance


@inlined
def sample_systematically(bits: Bits, probs: Floats, order: Floats, attacks: Floats) -> None:
    """Strike each node with just its chance, and as many nodes as the chances sum to.

    The chances are laid end to end in a random order, from a random offset. A node is struck if its piece
    holds a whole number.
    """
    n = len(probs)
    for at in range(n):
        order[at] = at
    for at in range(n - 1, 0, -1):
        other = up_to(bits, at)
        order[at], order[other] = order[other], order[at]
    offset = uniform(bits)
    total = 0.0
    struck = 0
    for at in range(n):
        node = int(order[at])
        total += probs[node]
        attacks[node] = int(total + offset) > struck
        struck = int(total + offset)


@inlined
def displaced(
    public: Floats,
    reach: Floats | None,
    seen: Floats,
    base: Floats,
    strength: float,
    memory: Floats,
    probs: Floats,
) -> None:
    """Lower each probability by its node's coverage, and scale all up to the usual number of strikes."""
    _assess(public, reach, seen, memory)
    usual_strikes = 0.0
    for node in range(len(probs)):
        coverage = 1 - memory[UNCOVERED, node]
        probs[node] = base[node] * math.exp(-min(strength * coverage, CERTAIN))
        usual_strikes += base[node]
    while _scale_up(probs, usual_strikes):
        pass


@inlined
def _scale_up(probs: Floats, wanted: float) -> bool:
    """Scale the chances below 1 so that all sum to `wanted`. Return whether one of them stopped at 1."""
    scalable = 0.0
    for node in range(len(probs)):
        if probs[node] < 1:
            scalable += probs[node]
        else:
            wanted -= 1
    if scalable == 0:
        return False
    is_capped = False
    for node in range(len(probs)):
        if probs[node] < 1:
            probs[node] = min(probs[node] * max(wanted, 0.0) / scalable, 1.0)
            is_capped |= probs[node] == 1
    return is_capped
