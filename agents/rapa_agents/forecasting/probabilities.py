"""Bayesian forecasts of attack probabilities, which pool across nodes and learn how fast to forget."""

import functools
from dataclasses import dataclass

import numpy as np

from rapa_agents.kernels.bayes import WEIGHTS, ForecastTables, forecast
from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.threads import over_rows

TABLED_SLOTS = 128
"""Up to this many slots, the posterior means of all possible counts are computed once and kept."""


@dataclass(frozen=True, kw_only=True)
class ForecastParameters:
    """The parameters of a `Forecast`. None has a default, so that a stored policy must state its own."""

    pooling_strengths: tuple[float, ...]
    """The s of each beta model: p = (count + s · mean frequency of all nodes) / (slots + s)."""
    pooling_prior: tuple[float, ...]
    """The relative prior of each of those."""
    ceilings: int
    """How many models there are with a flat prior from 0 up to a ceiling."""
    memories: tuple[float, ...]
    """The m of each discounted record: record ← (1 − 1/m) · record + attack."""
    anchor_shares: tuple[float, ...]
    """With a = share · m, a drifting model has p = (record + a · long-run p) / (discounted slots + a)."""
    drift_prior: float
    """The prior probability that anything drifts."""
    evidence_discount: float
    """evidence ← evidence_discount · evidence + log-likelihood, so that no past rules out change for ever."""
    typical_strength: float
    """If nothing drifts, gain = 1 / (slots + 1 + typical_strength)."""

    @functools.cached_property
    def tables(self) -> ForecastTables:
        memories = np.array(self.memories, float)
        anchors = np.outer(memories, self.anchor_shares)
        beta_prior = np.array(self.pooling_prior) / sum(self.pooling_prior)
        flat_prior = np.full(self.ceilings, 1 / self.ceilings)
        drifting_prior = np.full(anchors.size, self.drift_prior / anchors.size)
        return ForecastTables(
            log_prior=np.log(np.hstack([beta_prior, flat_prior, 1 - self.drift_prior, drifting_prior])),
            pooling_strengths=np.array(self.pooling_strengths, float),
            memories=memories,
            anchors=anchors,
            evidence_discount=self.evidence_discount,
        )


FORECAST_PARAMETERS = ForecastParameters(
    pooling_strengths=(0.5, 1, 2, 4, 8, 16, 32, 64),
    pooling_prior=(1, 2, 4, 6, 6, 4, 2, 1),
    ceilings=25,
    memories=(2, 4, 8, 16, 32, 64, 128),
    anchor_shares=(1 / 16, 1 / 4, 1, 4),
    drift_prior=0.05,
    evidence_discount=0.995,
    typical_strength=7,
)
"""Those of `lookahead` and `wary`, chosen with `benchmarks/tuning/lookahead.py`."""


@functools.cache
def probability_grid(ceilings: int) -> tuple[Floats, Floats]:
    """Return the middles and the widths of cells from 0 to 1, two for each ceiling.

    They are finer toward 0 and 1, where a record tells probabilities apart more sharply.
    """
    edges = np.sin(np.linspace(0, np.pi / 2, 2 * ceilings + 1)) ** 2
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


def _means_below_ceilings(counts: Floats, slots: int, ceilings: int) -> Floats:
    """Return counts × ceilings: a node's posterior mean, from a flat prior up to the ceiling."""
    probs, widths = probability_grid(ceilings)
    log_likelihood = np.outer(counts, np.log(probs)) + np.outer(slots - counts, np.log1p(-probs))
    log_likelihood -= log_likelihood.max(axis=1, keepdims=True)
    posterior = widths * np.exp(np.maximum(log_likelihood, -345))  # the floor keeps every sum above 0
    means = (posterior * probs).cumsum(axis=1) / posterior.cumsum(axis=1)
    return means[:, 1::2].copy()


@functools.cache
def _table(slots: int, ceilings: int) -> Floats:
    return _means_below_ceilings(np.arange(slots + 1.0), slots, ceilings)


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

    def __init__(
        self,
        counts: Floats,
        slots: int,
        threads: int = 1,
        parameters: ForecastParameters = FORECAST_PARAMETERS,
    ) -> None:
        """Start from `counts` attacks in `slots` slots, taken as evenly spread."""
        copies, n = counts.shape
        memories = parameters.tables.memories
        n_models = len(parameters.tables.log_prior)
        self._parameters = parameters
        self._threads = threads
        self._counts = counts.copy()
        self._slots = slots
        self._discounts = 1 - 1 / memories
        self._spans = memories * (1 - self._discounts**slots)  # each record's discounted number of slots
        self._recent = self._spans[:, None] * counts[:, None] / max(slots, 1)
        self._models = np.empty((copies, n_models, n))
        self._beliefs = np.zeros((copies, 2, n_models))
        self._predict(self._counts, has_new_slot=False)

    @property
    def variance(self) -> Floats:
        return self.mean * (1 - self.mean)

    def update(self, incidents: Array) -> None:
        """Learn from one more slot."""
        attacks = (incidents > 0).astype(float)
        self._counts = self._counts + attacks
        self._slots += 1
        self._spans = self._discounts * self._spans + 1
        self._predict(attacks, has_new_slot=True)

    def _predict(self, attacks: Floats, has_new_slot: bool) -> None:
        parameters = self._parameters
        counts = self._counts
        slots = self._slots
        if slots <= TABLED_SLOTS:
            flat = _table(slots, parameters.ceilings)
            flat_rows = counts.astype(np.int64)
        else:
            distinct, places = np.unique(counts, return_inverse=True)
            flat = _means_below_ceilings(distinct, slots, parameters.ceilings)
            flat_rows = places.reshape(counts.shape)
        self.mean = np.empty(counts.shape)
        rows = (self.mean, attacks, counts, flat_rows, self._recent, self._models, self._beliefs)
        over_rows(forecast, self._threads, rows, flat, parameters.tables, self._spans, slots, has_new_slot)

        anchors = parameters.tables.anchors
        steady_gain = 1 / (slots + 1 + parameters.typical_strength)
        trust = 1 / (self._spans[:, None] + anchors)
        gains = np.append(steady_gain, trust / (1 + trust) + trust * anchors * steady_gain)
        self.gain = (self._beliefs[:, WEIGHTS, -len(gains) :] * gains).sum(axis=1, keepdims=True)
