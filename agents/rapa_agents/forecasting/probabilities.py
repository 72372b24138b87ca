"""Bayesian forecasts of attack probabilities, which pool across nodes and learn how fast to forget."""

import functools

import numpy as np

from rapa_agents.kernels.bayes import ANCHORS, MEMORIES, WEIGHTS, forecast
from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.threads import over_rows

POOLING_PRIOR = np.array([1, 2, 4, 6, 6, 4, 2, 1]) / 26
TYPICAL_STRENGTH = 7
GRID_EDGES = np.sin(np.linspace(0, np.pi / 2, 51)) ** 2
"""Finer toward 0 and 1, where a record tells probabilities apart more sharply."""
GRID = (GRID_EDGES[1:] + GRID_EDGES[:-1]) / 2
CEILINGS = 25
CHANCE_OF_DRIFT = 0.05
LONG_RUN_PRIOR = np.append(POOLING_PRIOR, np.full(CEILINGS, 1 / CEILINGS))
DRIFT_PRIOR = np.append(1 - CHANCE_OF_DRIFT, np.full(ANCHORS.size, CHANCE_OF_DRIFT / ANCHORS.size))
LOG_PRIOR = np.log(np.append(LONG_RUN_PRIOR, DRIFT_PRIOR))
TABLED_SLOTS = 128


def _means_below_ceilings(counts: Floats, slots: int) -> Floats:
    """Return counts × ceilings: a node's mean probability, from a flat prior up to the ceiling."""
    fit = np.outer(counts, np.log(GRID)) + np.outer(slots - counts, np.log1p(-GRID))
    belief = np.diff(GRID_EDGES) * np.exp(np.maximum(fit - fit.max(axis=1, keepdims=True), -345))
    return ((belief * GRID).cumsum(axis=1) / belief.cumsum(axis=1))[:, 1::2].copy()


@functools.cache
def _table(slots: int) -> Floats:
    return _means_below_ceilings(np.arange(slots + 1.0), slots)


class Forecast:
    """Shrinks each node's discounted record toward its long-run estimate. Arrays have a row for each episode.

    The long-run estimate learns from all nodes how probabilities are distributed. Half the prior goes to
    beta distributions about the mean of all nodes, of several strengths. The other half goes to flat
    distributions from 0 up to a ceiling, of several heights.

    It then averages over how fast to discount and how hard to shrink; the first model is that nothing drifts.
    These models are judged on which nodes were struck, not on how many: a season that lifts all nodes
    alike changes no ranking, and is no reason to forget.

    Attributes:
        mean: Each node's chance of an attack in the coming slot.
        gain: How far the next slot will move a node's estimate, per unit of surprise.
    """

    def __init__(self, counts: Floats, slots: int, threads: int = 1) -> None:
        """Start from `counts` attacks in `slots` slots, taken as evenly spread."""
        (copies, n) = counts.shape
        self._threads = threads
        self._counts = counts.copy()
        self._slots = slots
        self._spans = MEMORIES * (1 - (1 - 1 / MEMORIES) ** slots)
        self._recent = self._spans[:, None] * counts[:, None] / max(slots, 1)
        self._models = np.empty((copies, len(LOG_PRIOR), n))
        self._beliefs = np.zeros((copies, 2, len(LOG_PRIOR)))
        self._predict(self._counts, is_news=False)

    @property
    def variance(self) -> Floats:
        return self.mean * (1 - self.mean)

    def update(self, incidents: Array) -> None:
        attacks = (incidents > 0).astype(float)
        self._counts, self._slots = self._counts + attacks, self._slots + 1
        self._spans = (1 - 1 / MEMORIES) * self._spans + 1
        self._predict(attacks, is_news=True)

    def _predict(self, attacks: Floats, is_news: bool) -> None:
        counts = self._counts
        slots = self._slots
        if slots <= TABLED_SLOTS:
            flat = _table(slots)
            rows = counts.astype(np.int64)
        else:
            distinct, places = np.unique(counts, return_inverse=True)
            flat = _means_below_ceilings(distinct, slots)
            rows = places.reshape(counts.shape)
        self.mean = np.empty(counts.shape)
        each = (self.mean, attacks, counts, rows, self._recent, self._models, self._beliefs)
        over_rows(forecast, self._threads, each, flat, LOG_PRIOR, self._spans, slots, is_news)
        steady = 1 / (slots + 1 + TYPICAL_STRENGTH)
        trust = 1 / (self._spans[:, None] + ANCHORS)
        gains = np.append(steady, trust / (1 + trust) + trust * ANCHORS * steady)
        self.gain = (self._beliefs[:, WEIGHTS, len(LONG_RUN_PRIOR) :] * gains).sum(axis=1, keepdims=True)
