"""The model's formulas, for one episode. They are written here and nowhere else.

With range_i = r_max_i − r_min_i:

    shortfall_i = clip(r_max_i − allocation_i, 0, range_i)     the resource that node i lacks
    uncovered_i = shortfall_i / range_i                        its coverage is 1 − uncovered_i
    exposure_i  = weight_i · uncovered_i                       the damage of one incident there
    damage      = Σ incidents_i · exposure_i
    observed_i  = incidents_i

A node with no range is always covered. These functions are compiled, so that the environment's step can
call them. `rapa_env.model.damage` runs the same code for callers in Python.
"""

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, lean_kernel

# The rows of an assessment, which has a column for each node.
SHORTFALL, UNCOVERED, EXPOSURE = range(3)
ASSESSMENT_ROWS = 3


@called
def assess(allocation: Floats, weights: Floats, r_min: Floats, r_max: Floats, assessment: Floats) -> None:
    """Write each node's shortfall, uncovered share and exposure under `allocation`."""
    for node in range(len(allocation)):
        node_range = r_max[node] - r_min[node]
        shortfall = min(max(r_max[node] - allocation[node], 0.0), node_range)
        divisor = node_range if node_range > 0 else 1.0
        assessment[SHORTFALL, node] = shortfall
        assessment[UNCOVERED, node] = shortfall / divisor
        # Attackers break ties by the last bit, so seeded episodes rest on the order of these operations.
        assessment[EXPOSURE, node] = weights[node] * shortfall / divisor


@inlined
def total_damage(incidents: Floats, exposure: Floats) -> float:
    """Return the damage of these incidents. Given their means, it is the expected damage."""
    damage = 0.0
    for node in range(len(incidents)):
        damage += incidents[node] * exposure[node]
    return damage


@inlined
def detect(incidents: Floats, observed: Floats) -> None:
    """Write the incidents that the defender observes, which are all of them."""
    for node in range(len(incidents)):
        observed[node] = incidents[node]


@lean_kernel
def assess_rows(
    allocations: Floats, weights: Floats, r_min: Floats, r_max: Floats, assessments: Floats
) -> None:
    """Assess each row of `allocations`. The nodes' values have as many rows, or one that serves for all."""
    for row in range(len(allocations)):
        own = min(row, len(weights) - 1)
        assess(allocations[row], weights[own], r_min[own], r_max[own], assessments[row])
