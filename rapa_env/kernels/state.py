"""The layout of a batch of episodes in memory. A single environment is a batch of one.

Fields are packed into few arrays, because each array costs time on every call from Python. What the
defender may know is kept apart from what is hidden. Observations and views of the past are made from the
public array alone, and only `detect` carries anything from the hidden array into it.
"""

from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.model import formulas

# The rows of State.public, each with a column for each node. The first VIEW_ROWS go into agents' views.
WEIGHT = 0
R_MIN = 1
R_MAX = 2
RANGE = 3  # r_max − r_min
INITIAL = 4  # the allocation before the first slot
COST_IN = 5  # the mean distance from the other nodes
ALLOCATION = 6
LAST_OBSERVED = 7  # the incidents that were observed in the last slot
ATTACK_COUNT = 8  # the number of slots in which any were observed
INCIDENT_COUNT = 9  # the sum of all that were observed
VIEW_ROWS = 10
COST_OUT = 10  # the mean distance to the other nodes
RECENT_FREQUENCY = 11  # the share of recent slots with an observed attack
ACTION = 12
PREVIOUS_ALLOCATION = 13
ASSESSMENT = 14  # the first row of the model's assessment of the allocation
UNCOVERED = ASSESSMENT + formulas.UNCOVERED
EXPOSURE = ASSESSMENT + formulas.EXPOSURE
PUBLIC_ROWS = ASSESSMENT + formulas.ASSESSMENT_ROWS

# The rows of State.hidden. Without counts, a node has 0 or 1 incidents, and their mean is a probability.
BASE_PROB = 0  # the instance's attack_probs
NEXT_MEAN = 1  # the expected incidents of the coming slot
NEXT_INCIDENTS = 2  # those that will really happen
LAST_INCIDENTS = 3  # those that really happened in the last slot
HIDDEN_ROWS = 4

Record = Any
"""One element of a structured array."""

EPISODE = np.dtype(
    [
        ("stream", np.uint64),  # set by the seed, and advanced by each episode
        ("key", np.uint64),  # decides all the random draws of this episode
        ("number", np.int64),  # the episodes that this copy has begun
        ("slot", np.int64),  # the slots played
        ("slots_left", np.int64),  # as agents are told, which is 0 once the episode is over
        ("spare", np.float64),  # the budget in play, above the minima
        ("total_damage", np.float64),
        ("total_transfer_cost", np.float64),
        ("damage", np.float64),  # of the last slot, as are the next three
        ("expected_damage", np.float64),
        ("transfer_cost", np.float64),
        ("reward", np.float64),
        ("is_running", np.bool_),  # it has begun, and has slots left
        ("has_given_probs", np.bool_),  # the user gave an instance with attack_probs
        ("draws_nodes", np.bool_),  # each start draws new nodes
        ("draws_links", np.bool_),  # each start draws new link costs
    ],
    align=True,
)
SETTINGS = np.dtype(
    [
        ("horizon", np.int64),
        ("planning_horizon", np.int64),
        ("has_planning_horizon", np.bool_),
        ("damage_weight", np.float64),
        ("transfer_weight", np.float64),
        ("actions_are_shares", np.bool_),
        ("has_radius", np.bool_),  # reach is given as a radius, and so follows the links that are drawn
        ("radius", np.float64),
    ],
    align=True,
)


class State(NamedTuple):
    """All the memory of a batch of episodes."""

    settings: Array  # (1,) of SETTINGS
    episodes: Array  # (copies,) of EPISODE
    public: Floats  # (copies, PUBLIC_ROWS, n)
    hidden: Floats  # (copies, HIDDEN_ROWS, n)
    distances: Floats  # (copies, n, n), or (1, n, n) when all copies share a network
    observations: Array  # (copies, size of the default observation), float32
    reach_by_holder: Floats | None  # (copies, n, n), or (1, n, n) when all copies share it
    detection: float | None  # None when every incident is observed
