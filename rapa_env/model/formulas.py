"""The model's formulas, for one episode. They are written here and nowhere else.

With range_i = r_max_i − r_min_i, and held_j = clip(allocation_j − r_min_j, 0, range_j):

    shortfall_i = max(range_i − Σ_j reach[i, j] · held_j, 0)   the resource that node i lacks
    uncovered_i = shortfall_i / range_i                        its coverage is 1 − uncovered_i
    exposure_i  = weight_i · uncovered_i                       the damage of one incident there
    damage      = Σ incidents_i · exposure_i
    P(an incident at i is observed) = detection + (1 − detection) · coverage_i

In the paper, reach is the identity and detection is 1. Kernels take None for those, and the code for the
variant is then not even compiled. They take reach `by_holder`, which is its transpose.

A node with no range is always covered. These functions are compiled, so that the environment's step can
call them. `rapa_env.model.damage` runs the same code for callers in Python.
"""

from typing import Any

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, lean_kernel

# The rows of an assessment, which has a column for each node.
SHORTFALL, UNCOVERED, EXPOSURE = range(3)
ASSESSMENT_ROWS = 3

RADIUS_ROUNDING = 1e-12
"""A path whose links add up to the radius is within it, however their sum was rounded."""


@called
def assess(
    allocation: Floats,
    weights: Floats,
    r_min: Floats,
    r_max: Floats,
    by_holder: Floats | None,
    assessment: Floats,
) -> None:
    """Write each node's shortfall, uncovered share and exposure under `allocation`."""
    if by_holder is not None:
        _sum_reaching(allocation, r_min, r_max, by_holder, assessment[SHORTFALL])
    for node in range(len(allocation)):
        node_range = r_max[node] - r_min[node]
        shortfall = min(max(r_max[node] - allocation[node], 0.0), node_range)
        if by_holder is not None:
            # Taken as a difference, this is exactly 0 under the identity.
            beyond_own = assessment[SHORTFALL, node] - held(allocation[node], r_min[node], r_max[node])
            shortfall = min(max(shortfall - beyond_own, 0.0), node_range)
        divisor = node_range if node_range > 0 else 1.0
        assessment[SHORTFALL, node] = shortfall
        assessment[UNCOVERED, node] = shortfall / divisor
        # Attackers break ties by the last bit, so seeded episodes rest on the order of these operations.
        assessment[EXPOSURE, node] = weights[node] * shortfall / divisor


@inlined
def held(allocation: float, r_min: float, r_max: float) -> float:
    """Return the useful amount that a node holds above its minimum."""
    return min(max(allocation - r_min, 0.0), r_max - r_min)


@inlined
def _sum_reaching(allocation: Floats, r_min: Floats, r_max: Floats, by_holder: Floats, out: Floats) -> None:
    """Write the resource that reaches each node, its own included."""
    for node in range(len(out)):
        out[node] = 0.0
    for holder in range(len(out)):
        amount = held(allocation[holder], r_min[holder], r_max[holder])
        if amount > 0:
            for node in range(len(out)):
                out[node] += by_holder[holder, node] * amount


@lean_kernel
def mark_within_radius(distances: Floats, radius: float, by_holder: Floats) -> None:
    """Let each node reach those to which its cheapest way costs no more than `radius`."""
    for holder in range(len(distances)):
        for node in range(len(distances)):
            by_holder[holder, node] = distances[holder, node] <= radius * (1 + RADIUS_ROUNDING)


@inlined
def reach_in_row(by_holder: Floats | None, row: int) -> Any:
    """Return one episode's reach, from those of a batch. All episodes may share the first."""
    if by_holder is None:
        return None
    return by_holder[min(row, len(by_holder) - 1)]


@inlined
def total_damage(incidents: Floats, exposure: Floats) -> float:
    """Return the damage of these incidents. Given their means, it is the expected damage."""
    damage = 0.0
    for node in range(len(incidents)):
        damage += incidents[node] * exposure[node]
    return damage


@inlined
def detection_prob(uncovered: Any, detection: float) -> Any:
    """Return the chance that an incident is observed at a node with this uncovered share."""
    return 1 - (1 - detection) * uncovered


@lean_kernel
def assess_rows(
    allocations: Floats,
    weights: Floats,
    r_min: Floats,
    r_max: Floats,
    by_holder: Floats | None,
    assessments: Floats,
) -> None:
    """Assess each row of `allocations`. The nodes' values have as many rows, or one that serves for all."""
    for row in range(len(allocations)):
        own = min(row, len(weights) - 1)
        reach = reach_in_row(by_holder, row)
        assess(allocations[row], weights[own], r_min[own], r_max[own], reach, assessments[row])
