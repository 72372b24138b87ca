"""Random instances and attacks.

Each draw is a hash (SplitMix64's) of the episode's key, a topic and a counter. So there is no
generator to carry along, and no draw depends on which others were made, or by which thread.
"""

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, lean_kernel
from rapa_env.kernels.state import (
    BASE_PROB,
    BUDGET_RANGE,
    LINK_RANGE,
    NEXT_ATTACK,
    PROB,
    PROB_RANGE,
    R_MAX,
    R_MIN,
    R_MIN_RANGE,
    ROOM_RANGE,
    WEIGHT,
    WEIGHT_RANGE,
)

ATTACK_TOPIC = 6  # the rows of the ranges are the other topics


@lean_kernel
def scramble(key: np.uint64, counter: int) -> np.uint64:
    """Return the 64 random bits number `counter` of the sequence that `key` names."""
    bits = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _uniform(key: np.uint64, counter: int) -> float:
    return float(np.int64(scramble(key, counter) >> np.uint64(11))) * 2.0**-53


@inlined
def _fill(key: np.uint64, ranges: Floats, topic: int, first: int, out: Floats) -> None:
    key = scramble(key, topic)
    low = ranges[topic, 0]
    high = ranges[topic, 1]
    for at in range(len(out)):
        out[at] = low + (high - low) * _uniform(key, first + at)


@lean_kernel
def draw_nodes(key: np.uint64, ranges: Floats, nodes: Floats) -> float:
    """Draw the weights, probabilities and bounds, and return the budget above the minima."""
    _fill(key, ranges, WEIGHT_RANGE, 0, nodes[WEIGHT])
    _fill(key, ranges, PROB_RANGE, 0, nodes[BASE_PROB])
    _fill(key, ranges, BUDGET_RANGE, 0, nodes[R_MIN][:1])
    level = nodes[R_MIN, 0]
    room = 0.0
    _fill(key, ranges, R_MIN_RANGE, 0, nodes[R_MIN])
    _fill(key, ranges, ROOM_RANGE, 0, nodes[R_MAX])
    for node in range(nodes.shape[1]):
        nodes[R_MAX, node] += nodes[R_MIN, node]
        room += nodes[R_MAX, node] - nodes[R_MIN, node]
    return level * room


@lean_kernel
def draw_links(key: np.uint64, ranges: Floats, costs: Floats) -> None:
    """Draw a cost for each direction between each pair of nodes."""
    for origin in range(len(costs)):
        _fill(key, ranges, LINK_RANGE, origin * len(costs), costs[origin])
        costs[origin, origin] = 0.0


@lean_kernel
def draw_attacks(key: np.uint64, slot: int, nodes: Floats) -> None:
    """Attack each node independently, with its probability for this slot."""
    key = scramble(key, ATTACK_TOPIC)
    probs = nodes[PROB]
    attacks = nodes[NEXT_ATTACK]
    for node in range(len(probs)):
        attacks[node] = _uniform(key, slot * len(probs) + node) < probs[node]
