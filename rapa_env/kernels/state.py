"""The layout of a batch of episodes in memory. A single environment is a batch of one.

Fields are packed into few arrays, because each array costs time on every call from Python.
"""

from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Array, Floats

# Rows of State.nodes: what any agent may know of the instance and the past, ...
WEIGHT, R_MIN, R_MAX, INITIAL, COST_IN, COST_OUT, HELD, LAST_ATTACK, ATTACK_COUNT, INCIDENT_COUNT = range(10)
PUBLIC_ROWS = 10
# ... the rest of those, ...
BASE_PROB, RECENT, BEFORE = range(10, 13)
# ... and the coming slot.
PROB, NEXT_ATTACK, ACTION, REQUEST = range(13, 17)
ROWS = 17
# An attack is a number of incidents, and PROB their mean. ATTACK_COUNT counts the slots that had any.

# Rows of State.ranges, each (low, high).
RANGE_NAMES = ("weight", "attack_prob", "r_min", "range", "budget", "link_cost")
WEIGHT_RANGE, PROB_RANGE, R_MIN_RANGE, ROOM_RANGE, BUDGET_RANGE, LINK_RANGE = range(6)

NODE_FEATURES = (
    "coverage", "frequency", "recent_frequency", "last_attack", "weight", "range", "cost_in", "cost_out",
)  # fmt: skip
GLOBAL_FEATURES = ("slots_past", "slots_left", "budget_level", "transfer_price")

Record = Any  # one element of a structured array

LEDGER = np.dtype(
    [
        ("stream", np.uint64),  # set by the seed, and advanced by each episode
        ("key", np.uint64),  # decides all the random draws of this episode
        ("episode", np.int64),
        ("slot", np.int64),  # slots played
        ("spare", np.float64),  # the budget in play, above the minima
        ("total_damage", np.float64),
        ("total_transfer_cost", np.float64),
        ("damage", np.float64),  # this and the rest are of the last slot
        ("expected_damage", np.float64),
        ("transfer_cost", np.float64),
        ("reward", np.float64),
        ("has_moved", np.bool_),  # and not yet been attacked
        ("has_probs", np.bool_),
        ("draw_nodes", np.bool_),  # whether a start draws new nodes ...
        ("draw_links", np.bool_),  # ... and new link costs
    ],
    align=True,
)
RULES = np.dtype(
    [
        ("horizon", np.int64),
        ("planning_horizon", np.int64),  # 0 for none
        ("damage_weight", np.float64),
        ("transfer_weight", np.float64),
        ("shares", np.bool_),  # the action mode
    ],
    align=True,
)


class State(NamedTuple):
    rules: Array  # (1,) of RULES
    ranges: Floats  # (6, 2)
    ledger: Array  # (copies,) of LEDGER
    nodes: Floats  # (copies, ROWS, n)
    distances: Floats  # (copies, n, n), or (1, n, n) when all copies share a network
    observations: Array  # (copies, 8 n + 4) float32
