"""The fractional knapsack: fill the nodes in order of score.

Amounts are counted from the minima. A node takes from 0 up to its `room`, and now has `held`.
"""

import numpy as np

from rapa_env.basics.arrays import Bools, Floats
from rapa_env.kernels.compiler import kernel
from rapa_env.kernels.flow.trades import TIE


@kernel
def _threshold(scores: Floats, rooms: Floats, spare: float) -> float:
    """Return the score at which `spare` runs out, by a quickselect weighted with the rooms."""
    scores, rooms, count = scores.copy(), rooms.copy(), len(scores)
    while True:
        pivot, above, level = scores[count // 2], 0.0, 0.0
        for at in range(count):
            above += rooms[at] if scores[at] > pivot else 0.0
            level += rooms[at] if scores[at] == pivot else 0.0
        if above <= spare <= above + level:
            return pivot
        look_above, kept = above > spare, 0
        if not look_above:
            spare -= above + level
        for at in range(count):
            score = scores[at]
            scores[kept], rooms[kept] = score, rooms[at]
            kept += score > pivot if look_above else score < pivot
        if kept == 0:
            return pivot
        count = kept


@kernel
def settle_tie(tied: Bools, rooms: Floats, held: Floats, total: float, amounts: Floats) -> None:
    """Give the `tied` nodes `total` between them, moving as little as can be.

    They all gain in proportion to their free room, or all lose in proportion to what they hold.
    """
    have = capacity = 0.0
    for node in range(len(tied)):
        if tied[node]:
            have, capacity = have + held[node], capacity + rooms[node]
    total = min(max(total, 0.0), capacity)
    for node in range(len(tied)):
        if tied[node] and total < have:
            amounts[node] = held[node] * (total / have)
        elif tied[node]:
            filled = (total - have) / (capacity - have) if capacity > have else 0.0
            amounts[node] = held[node] + filled * (rooms[node] - held[node])


@kernel
def knapsack(scores: Floats, rooms: Floats, held: Floats, spare: float) -> Floats:
    """Maximise Σ score · amount over amounts that sum to `spare`. Ties go toward moving less."""
    threshold = _threshold(scores, rooms, spare)
    amounts, tied = np.empty(len(scores)), np.empty(len(scores), np.bool_)
    for node in range(len(scores)):
        tied[node] = abs(scores[node] - threshold) <= TIE * abs(threshold)
        amounts[node] = rooms[node] if scores[node] > threshold and not tied[node] else 0.0
        spare -= amounts[node]
    settle_tie(tied, rooms, held, spare, amounts)
    return amounts
