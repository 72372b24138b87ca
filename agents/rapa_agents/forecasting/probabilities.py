"""Bayesian forecasts of attack probabilities, which pool across nodes and learn how fast to forget."""

import numpy as np

from rapa_agents.kernels.bayes import SMALL, log_likelihoods, means_below, update_grid
from rapa_env.basics.arrays import Array, Bools, Floats

POOLING_STRENGTHS = 2.0 ** np.arange(-1, 7)
"""How many slots of a node's own record the mean over all nodes may be worth."""
POOLING_PRIOR = np.array([1, 2, 4, 6, 6, 4, 2, 1]) / 26
TYPICAL_STRENGTH = 7
GRID_EDGES = np.sin(np.linspace(0, np.pi / 2, 51)) ** 2
"""Finer toward 0 and 1, where a record tells probabilities apart more sharply."""
GRID, CEILING_STRIDE = (GRID_EDGES[1:] + GRID_EDGES[:-1]) / 2, 2

MEMORIES = 2.0 ** np.arange(1, 8)
"""Over how many slots a node's recent record may reach."""
ANCHORS = np.outer(MEMORIES, [1 / 16, 1 / 4, 1, 4])
"""How many slots of the recent record the long-run estimate may be worth, for each memory."""
CHANCE_OF_DRIFT = 0.05
EVIDENCE_KEPT = 0.995
"""Evidence about the models fades too, so that a calm past does not rule out change for ever."""


class Mixture:
    """Averages models, each of which gives every node a probability, by their posterior weights."""

    def __init__(self, prior: Floats, ignore_level: bool) -> None:
        self.weights, self._ignore_level = prior / prior.sum(), ignore_level
        self._log_prior, self._evidence = np.log(prior), np.zeros(len(prior))

    def average(self, forecasts: Floats) -> Floats:
        self._forecasts = forecasts
        return self.weights @ forecasts

    def score(self, attacks: Bools) -> None:
        """Weigh the models by how well the forecasts last averaged foresaw `attacks`."""
        fit = log_likelihoods(self._forecasts, attacks, self._ignore_level)
        self._evidence = EVIDENCE_KEPT * self._evidence + fit
        posterior = self._log_prior + self._evidence
        weights = np.exp(np.maximum(posterior - posterior.max(), -100))
        self.weights = weights / weights.sum()


class LongRun:
    """Estimates probabilities that never change, and learns from all nodes how they are distributed.

    Half the prior goes to beta distributions about the mean of all nodes, of several strengths. The
    other half goes to flat distributions from 0 up to a ceiling, of several heights.
    """

    def __init__(self, counts: Floats, slots: int) -> None:
        self._counts, self._slots = counts.copy(), slots
        fit = np.outer(np.log(GRID), counts) + np.outer(np.log1p(-GRID), slots - counts)
        self._belief = np.diff(GRID_EDGES)[:, None] * np.exp(np.maximum(fit - fit.max(axis=0), np.log(SMALL)))
        ceilings = len(GRID) // CEILING_STRIDE
        self._models = Mixture(np.append(POOLING_PRIOR, np.full(ceilings, 1 / ceilings)), ignore_level=False)
        self._predict()

    def update(self, attacks: Bools) -> None:
        self._models.score(attacks)
        self._counts, self._slots = self._counts + attacks, self._slots + 1
        update_grid(self._belief, GRID, attacks)
        self._predict()

    def _predict(self) -> None:
        overall = (self._counts.sum() + 0.5) / (len(self._counts) * self._slots + 1)
        strengths = POOLING_STRENGTHS[:, None]
        betas = (self._counts + overall * strengths) / (self._slots + strengths)
        self.probs = self._models.average(
            np.concatenate([betas, means_below(self._belief, GRID, CEILING_STRIDE)])
        )
        self.gain = 1 / (self._slots + 1 + TYPICAL_STRENGTH)


class Forecast:
    """Shrinks each node's discounted record toward its long-run estimate.

    It averages over how fast to discount and how hard to shrink; the first model is that nothing drifts.
    These models are judged on which nodes were struck, not on how many: a season that lifts all nodes
    alike changes no ranking, and is no reason to forget.

    Attributes:
        probs: Each node's chance of an attack in the coming slot.
        gain: How far the next slot will move a node's estimate, per unit of surprise.
    """

    def __init__(self, counts: Floats, slots: int) -> None:
        """Start from `counts` attacks in `slots` slots, taken as evenly spread."""
        self._long_run, self._kept = LongRun(counts, slots), 1 - 1 / MEMORIES[:, None]
        self._slots = MEMORIES[:, None] * (1 - self._kept**slots)
        self._counts = self._slots * counts / max(slots, 1)
        prior = np.append(1 - CHANCE_OF_DRIFT, np.full(ANCHORS.size, CHANCE_OF_DRIFT / ANCHORS.size))
        self._models = Mixture(prior, ignore_level=True)
        self._predict()

    @property
    def mean(self) -> Floats:
        return self.probs

    @property
    def variance(self) -> Floats:
        return self.probs * (1 - self.probs)

    def update(self, incidents: Array) -> None:
        attacks = incidents > 0
        self._long_run.update(attacks)
        self._models.score(attacks)
        self._counts, self._slots = self._kept * self._counts + attacks, self._kept * self._slots + 1
        self._predict()

    def _predict(self) -> None:
        anchor, trust = self._long_run, 1 / (self._slots + ANCHORS)
        recent = trust[..., None] * (self._counts[:, None] + ANCHORS[..., None] * anchor.probs)
        self.probs = self._models.average(
            np.concatenate([anchor.probs[None], recent.reshape(ANCHORS.size, -1)])
        )
        weights, gains = self._models.weights, trust / (1 + trust) + trust * ANCHORS * anchor.gain
        self.gain = weights[0] * anchor.gain + weights[1:] @ gains.ravel()
