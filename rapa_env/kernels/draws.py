"""Random instances and attacks.

Each draw is a hash (SplitMix64's) of the episode's key, a topic and a counter. So there is no
generator to carry along, and no draw depends on which others were made, or by which thread.
"""

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, lean_kernel
from rapa_env.kernels.state import NEXT_INCIDENTS, NEXT_MEAN, R_MAX, R_MIN, WEIGHT

# The topics. The first six are also the rows of the table of ranges, each (low, high).
RANGE_NAMES = ("weight", "attack_prob", "r_min", "range", "budget", "link_cost")
WEIGHT_RANGE, PROB_RANGE, R_MIN_RANGE, ROOM_RANGE, BUDGET_RANGE, LINK_RANGE = range(6)
ATTACK_TOPIC = 6
DETECTION_TOPIC = 7


@lean_kernel
def scramble(key: np.uint64, counter: int) -> np.uint64:
    """Return the 64 random bits number `counter` of the sequence that `key` names."""
    bits = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform_at(key: np.uint64, counter: int) -> float:
    """Return a number from 0 up to 1, made of the top 53 of those bits."""
    return float(np.int64(scramble(key, counter) >> np.uint64(11))) * 2.0**-53


@inlined
def _between(low: float, high: float, key: np.uint64, counter: int) -> float:
    return low + (high - low) * uniform_at(key, counter)


@called
def _fill(key: np.uint64, ranges: Floats, topic: int, first: int, out: Floats) -> None:
    """Write a topic's draws from number `first` on."""
    topic_key = scramble(key, topic)
    low = ranges[topic, 0]
    high = ranges[topic, 1]
    for at in range(len(out)):
        out[at] = _between(low, high, topic_key, first + at)


@lean_kernel
def draw_nodes(key: np.uint64, ranges: Floats, public: Floats, probs: Floats) -> float:
    """Draw the weights, bounds and probabilities, and return the budget above the minima."""
    _fill(key, ranges, WEIGHT_RANGE, 0, public[WEIGHT])
    _fill(key, ranges, PROB_RANGE, 0, probs)
    _fill(key, ranges, R_MIN_RANGE, 0, public[R_MIN])
    _fill(key, ranges, ROOM_RANGE, 0, public[R_MAX])
    total_range = 0.0
    for node in range(len(probs)):
        public[R_MAX, node] += public[R_MIN, node]
        total_range += public[R_MAX, node] - public[R_MIN, node]
    level = _between(ranges[BUDGET_RANGE, 0], ranges[BUDGET_RANGE, 1], scramble(key, BUDGET_RANGE), 0)
    return level * total_range


@lean_kernel
def draw_links(key: np.uint64, ranges: Floats, costs: Floats) -> None:
    """Draw a cost for each direction between each pair of nodes."""
    for origin in range(len(costs)):
        _fill(key, ranges, LINK_RANGE, origin * len(costs), costs[origin])
        costs[origin, origin] = 0.0


@lean_kernel
def draw_attacks(key: np.uint64, slot: int, hidden: Floats) -> None:
    """Attack each node independently, with its probability for this slot."""
    attack_key = scramble(key, ATTACK_TOPIC)
    probs = hidden[NEXT_MEAN]
    attacks = hidden[NEXT_INCIDENTS]
    for node in range(len(probs)):
        attacks[node] = uniform_at(attack_key, slot * len(probs) + node) < probs[node]
