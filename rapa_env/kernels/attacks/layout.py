"""What a built-in attacker keeps in one episode: a record of its kind and options, and rows of memory."""

import numpy as np

from rapa_env.model import formulas

KINDS = (
    "bernoulli", "drift", "burst", "displaced", "best-response", "quantal", "surveillance", "stackelberg",
    "ambush", "poisson", "mixed", "trap",
)  # fmt: skip
BERNOULLI, DRIFT, BURST, DISPLACED, BEST_RESPONSE, QUANTAL, SURVEILLANCE, STACKELBERG, AMBUSH = range(9)
POISSON, MIXED, TRAP = range(9, 12)
KINDS_IN_MIXED = 9
"""`mixed` draws one of the first nine kinds. Those from BEST_RESPONSE to AMBUSH strike exactly k nodes."""

OPTIONS = (
    "step", "jump", "rate", "duration", "reach", "intensity", "strength", "rationality", "scale", "drift",
    "season", "period", "threshold", "wait", "decoy",
)  # fmt: skip
"""The arguments of all the attackers' classes, which describe them."""

ATTACKER = np.dtype(
    [
        ("kind", np.int64),
        ("strikes", np.int64),  # the usual number in a slot
        ("ambush_slot", np.int64),  # the slot in which an ambush begins
        ("starting_worst", np.float64),  # the sum of the k worst exposures at the start, for a trap
        *[(name, np.float64) for name in OPTIONS],
    ]
)

# The rows of the memory. These last from slot to slot, and each kind gives them its own meaning:
REMEMBERED = 0
ALSO_REMEMBERED = 1
# These are scratch space:
SCORES = 2
SELECTION = 3  # and the next one, for finding the highest scores
ASSESSMENT = 5  # the first row of the model's assessment of the allocation that the attacker sees
UNCOVERED = ASSESSMENT + formulas.UNCOVERED
EXPOSURE = ASSESSMENT + formulas.EXPOSURE
MEMORY_ROWS = ASSESSMENT + formulas.ASSESSMENT_ROWS
