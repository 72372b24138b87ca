"""What a built-in attacker is doing in one episode: its kind, its options and what it remembers."""

import numpy as np

KINDS = (
    "bernoulli", "drift", "burst", "displaced", "best-response", "quantal", "surveillance", "stackelberg",
    "ambush", "poisson", "mixed",
)  # fmt: skip
BERNOULLI, DRIFT, BURST, DISPLACED, BEST_RESPONSE, QUANTAL, SURVEILLANCE, STACKELBERG, AMBUSH = range(9)
POISSON, MIXED = range(9, 11)
# "mixed" draws one of those before POISSON. Those from BEST_RESPONSE to AMBUSH strike exactly k nodes.

OPTIONS = (
    "step", "jump", "rate", "duration", "reach", "intensity", "strength", "rationality", "scale", "drift",
    "season", "period",
)  # fmt: skip
TACTIC = np.dtype(
    [
        ("kind", np.int64),
        ("strikes", np.int64),
        ("turn", np.int64),  # the slot in which an ambush begins, or the first row of a replay
        ("episode", np.int64),  # this and the next are what it last aimed for
        ("slot", np.int64),
        *[(name, np.float64) for name in OPTIONS],
    ]
)

# Rows of an episode's memory. SCRATCH has two.
KEPT, ALSO_KEPT, SCORES, SCRATCH = range(4)
MEMORY_ROWS = 5
