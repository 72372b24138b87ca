"""Estimates with 95% intervals. Bootstraps are seeded, so a report is a function of its records."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rapa_env.basics.arrays import Floats

RESAMPLES = 2_000
BLOCK_CELLS = 4_000_000
FEW_SAMPLES = 10
"""With fewer, a bootstrap interval is far too narrow: with two, it is just their range."""


class Estimate(NamedTuple):
    """A value and its 95% interval, which is NaN when there are too few samples for one."""

    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, float]:
        """Return the cells `name`, `name_low` and `name_high` of a table's row."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    def plus_minus(self, digits: int = 2) -> str:
        if math.isnan(self.value):
            return "n/a"
        margin = "" if math.isnan(self.low) else f" ± {(self.high - self.low) / 2:,.{digits}f}"
        return f"{self.value:z,.{digits}f}{margin}"

    def bracketed(self, digits: int = 2) -> str:
        if math.isnan(self.low):
            return self.plus_minus(digits)
        return f"{self.value:z,.{digits}f} [{self.low:z,.{digits}f}, {self.high:z,.{digits}f}]"


NO_ESTIMATE = Estimate(value=math.nan, low=math.nan, high=math.nan)


def digits_for(values: ArrayLike) -> int:
    """Return how many decimals show the largest of `values` to three digits, and at least two."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = np.max(sizes, where=np.isfinite(sizes), initial=0)
    return min(max(2, 2 - math.floor(math.log10(largest))), 12) if largest else 2


def mean(samples: ArrayLike) -> Estimate:
    """Return the mean with Student's interval."""
    values = np.asarray(samples, dtype=float)
    count = len(values)
    centre = float(values.mean())
    margin = (
        special.stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    )
    return Estimate(value=centre, low=centre - margin, high=centre + margin)


def _multiplicities(count: int) -> Iterator[Floats]:
    """Yield, a block of resamples at a time, how often each sample is drawn."""
    rng = np.random.default_rng(0)
    block = max(BLOCK_CELLS // count, 1)
    for first in range(0, RESAMPLES, block):
        draws = rng.integers(count, size=(min(block, RESAMPLES - first), count))
        yield np.array([np.bincount(each, minlength=count) for each in draws], float)


@functools.lru_cache(maxsize=4)
def _cached_multiplicities(count: int) -> list[Floats]:
    return list(_multiplicities(count))


def resampled_means(columns: ArrayLike) -> Floats:
    """Return columns × RESAMPLES means, resampling the same rows of every column. Too few rows give none."""
    values = np.asarray(columns, dtype=float)
    if (count := values.shape[1]) < FEW_SAMPLES:
        return values[:, :0]
    blocks = _cached_multiplicities(count) if count * RESAMPLES <= BLOCK_CELLS else _multiplicities(count)
    return np.hstack([values @ block.T for block in blocks]) / count


def percentiles(value: float, resampled: Any) -> Estimate:
    """Return `value` with the middle 95% of its bootstrap resamples as the interval."""
    low, high = np.percentile(resampled, [2.5, 97.5]) if len(resampled) else (math.nan, math.nan)
    return Estimate(value=float(value), low=float(low), high=float(high))


def difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """Return the mean of `first - second`, for paired samples. Few of them get Student's interval."""
    gaps = np.subtract(np.asarray(first), np.asarray(second))
    return mean(gaps) if len(gaps) < FEW_SAMPLES else percentiles(gaps.mean(), resampled_means([gaps])[0])


def ratio(first: ArrayLike, second: ArrayLike) -> Estimate:
    """Return the ratio of the means, for paired samples."""
    columns = np.array([first, second], float)
    numerators, denominators = np.column_stack([columns.mean(axis=1), resampled_means(columns)])
    is_nonzero = np.abs(denominators) > 1e-12 * np.abs(columns[0]).mean()
    ratios = numerators / np.where(is_nonzero, denominators, math.nan)
    return percentiles(ratios[0], ratios[1:])


def interquartile_mean(scores: Floats) -> Estimate:
    """Return the mean of the middle half of runs × tasks `scores`. Runs are resampled within each task."""
    runs, tasks = scores.shape

    def middle(values: Floats) -> float:
        return np.sort(values, axis=None)[values.size // 4 : values.size - values.size // 4].mean()

    draws = np.random.default_rng(0).integers(runs, size=(RESAMPLES, runs, tasks))
    return percentiles(middle(scores), [middle(np.take_along_axis(scores, rows, axis=0)) for rows in draws])


def probability_of_improvement(costs: list[Floats], baselines: list[Floats]) -> Estimate:
    """Return the chance that a random run costs less than the baseline on a random instance.

    Each task has runs × instances `costs`, and the baseline's for the same instances. A tie counts half.
    Runs and instances are both resampled within each task.
    """
    rng = np.random.default_rng(0)
    wins = [
        np.where(np.isclose(ours, theirs, 1e-9, 0), 0.5, ours < theirs)
        for ours, theirs in zip(costs, baselines, strict=True)
    ]

    def resampled(task: Floats) -> float:
        return task[np.ix_(*(rng.integers(size, size=size) for size in task.shape))].mean()

    draws = [float(np.mean([resampled(task) for task in wins])) for _ in range(RESAMPLES)]
    return percentiles(float(np.mean([task.mean() for task in wins])), draws)
