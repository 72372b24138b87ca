"""The fractional knapsack: fill the nodes in order of score.

Amounts are counted from the minima. A node takes from 0 up to its `room`, and now has `held`.
"""

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, lean_kernel
from rapa_env.kernels.flow.trades import TIE
from rapa_env.kernels.selection import threshold


@lean_kernel
def settle_tie(tied: Floats, rooms: Floats, held: Floats, total: float, amounts: Floats) -> None:
    """Give the nodes marked in `tied` `total` between them, moving as little as can be.

    They all gain in proportion to their free room, or all lose in proportion to what they hold.
    """
    have = capacity = 0.0
    for node in range(len(tied)):
        have = have + tied[node] * held[node]
        capacity = capacity + tied[node] * rooms[node]
    total = min(max(total, 0.0), capacity)
    filled = (total - have) / (capacity - have) if capacity > have else 0.0
    for node in range(len(tied)):
        if tied[node]:
            now = held[node]
            amounts[node] = now * (total / have) if total < have else now + filled * (rooms[node] - now)


@called
def knapsack(
    scores: Floats, rooms: Floats, held: Floats, spare: float, scratch: Floats, amounts: Floats
) -> None:
    """Maximise Σ score · amount over amounts that sum to `spare`. Ties go toward moving less."""
    for node in range(len(scores)):
        scratch[node] = scores[node]
        amounts[node] = rooms[node]
    last_in = threshold(scratch, amounts, spare)
    tied = scratch
    for node in range(len(scores)):
        is_tied = abs(scores[node] - last_in) <= TIE * abs(last_in)
        is_filled = (scores[node] > last_in) & (not is_tied)
        tied[node] = is_tied
        amounts[node] = rooms[node] if is_filled else 0.0
        spare -= amounts[node]
    settle_tie(tied, rooms, held, spare, amounts)
