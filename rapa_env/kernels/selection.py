"""The best few of many, without sorting."""

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, summing


@summing
def threshold(scores: Floats, sizes: Floats, total: float) -> float:
    """Return the score at which the sizes, best first, reach `total`. This quickselect spoils both arrays."""
    count = len(scores)
    while True:
        pivot = scores[count // 2]
        above = 0.0
        level = 0.0
        for at in range(count):
            size = sizes[at]
            above += size if scores[at] > pivot else 0.0
            level += size if scores[at] == pivot else 0.0
        if above <= total <= above + level:
            return pivot
        side = 1.0 if above > total else -1.0
        kept = 0
        if side < 0:
            total -= above + level
        for at in range(count):
            score = scores[at]
            scores[kept] = score
            sizes[kept] = sizes[at]
            kept += side * score > side * pivot  # every score is written and some are kept, with no branch
        if kept == 0:
            return pivot
        count = kept


@called
def ranked(scores: Floats, rank: int, scratch: Floats) -> float:
    """Return the score of this rank, where 1 is the highest. It takes two rows of `scratch`."""
    for at in range(len(scores)):
        scratch[0, at] = scores[at]
        scratch[1, at] = 1.0
    return threshold(scratch[0], scratch[1], rank - 0.5)


@called
def mark_strongest(scores: Floats, count: int, scratch: Floats, out: Floats) -> None:
    """Write 1 for the `count` highest scores, and 0 for the others. Ties go to the first."""
    least = ranked(scores, count, scratch)
    for at in range(len(scores)):
        count -= scores[at] > least
    for at in range(len(scores)):
        wins_tie = (scores[at] == least) & (count > 0)
        out[at] = (scores[at] > least) | wins_tie
        count = count - wins_tie
