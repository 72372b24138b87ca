"""A Bayesian forecast of attack probabilities when some attacks go unseen.

A node with attack probability p, at which an attack is observed with probability q, shows one with
probability p · q. So a quiet slot says much where q is near 1, and nothing where it is 0.
"""

import functools
from dataclasses import dataclass

import numpy as np

from rapa_agents.forecasting.probabilities import probability_grid
from rapa_env.basics.arrays import Floats

LEAST_LIKELIHOOD = 1e-100
"""The floor under a cell's relative likelihood, which keeps every sum over cells above 0."""


@dataclass(frozen=True, kw_only=True)
class SightingParameters:
    """The parameters of a `SightedForecast`."""

    ceilings: int
    """How many populations are flat from 0 up to a ceiling. The grid has two cells for each."""
    beta_means: tuple[float, ...]
    beta_strengths: tuple[float, ...]
    """With each mean m, each strength s gives a population Beta(s · m, s · (1 − m))."""
    change_probs: tuple[float, ...]
    """The probability in a slot that a node's p is drawn afresh from the population, for each model."""
    change_prior: tuple[float, ...]
    """The prior probability of each of those."""
    evidence_discount: float
    """The factor, for each slot, on the evidence for a rate of change, so that none is ruled out for ever."""

    @functools.cached_property
    def populations(self) -> Floats:
        """populations × cells: the ways in which p may be distributed over the nodes."""
        probs, widths = probability_grid(self.ceilings)
        alphas = np.outer(self.beta_means, self.beta_strengths).reshape(-1, 1)
        betas = np.outer(1 - np.array(self.beta_means), self.beta_strengths).reshape(-1, 1)
        beta_densities = probs ** (alphas - 1) * (1 - probs) ** (betas - 1)
        flat_densities = np.tri(self.ceilings).repeat(2, axis=1)
        masses = widths * np.vstack([beta_densities, flat_densities])
        return masses / masses.sum(axis=1, keepdims=True)

    @functools.cached_property
    def population_prior(self) -> Floats:
        """The prior probability of each population. The beta and the flat ones each have half."""
        n_betas = len(self.beta_means) * len(self.beta_strengths)
        return np.repeat([0.5 / n_betas, 0.5 / self.ceilings], [n_betas, self.ceilings])


SIGHTING_PARAMETERS = SightingParameters(
    ceilings=16,
    beta_means=(0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8),
    beta_strengths=(2, 6, 20, 60),
    change_probs=(0, 0.02),
    change_prior=(0.98, 0.02),
    evidence_discount=0.995,
)
"""Those of `lookahead` and `wary`, checked with `benchmarks/tuning/detection.py`."""


def _normalised(log_weights: Floats) -> tuple[Floats, Floats]:
    """Return log-weights whose weights sum to 1 along the last axis, and the log of their former sum."""
    log_total = np.logaddexp.reduce(log_weights, axis=-1)
    return log_weights - log_total[..., None], log_total


class SightedForecast:
    """A posterior for each node on a grid of attack probabilities. Arrays have a row for each episode.

    A model is a population, from which every node's probability is drawn, and a rate at which it is drawn
    afresh. Models are weighed by how well they foretold all sightings, so a node that was never watched is
    expected to be like those that were. For models in which nothing changes, the posterior is exact. Those
    with one rate of change share each node's likelihood, as if fresh draws came from their mean population.

    Attributes:
        mean: Each node's chance of an attack in the coming slot, seen or not.
        spread: The posterior standard deviation of that chance.
    """

    def __init__(
        self,
        counts: Floats,
        slots: int,
        detection_probs: Floats,
        parameters: SightingParameters = SIGHTING_PARAMETERS,
    ) -> None:
        """Start from `counts` sightings in `slots` slots, all with these chances of observing an attack."""
        self._parameters = parameters
        self._probs, _ = probability_grid(parameters.ceilings)
        self._change_probs = np.array(parameters.change_probs)[:, None, None]
        quiet_slots = slots - counts
        log_likelihoods = counts[..., None] * np.log(self._probs)
        log_likelihoods += quiet_slots[..., None] * np.log1p(-detection_probs[..., None] * self._probs)
        likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=-1, keepdims=True))
        # episodes × change probabilities × nodes × cells
        self._likelihoods = likelihoods[:, None].repeat(len(parameters.change_probs), axis=1)
        self._likelihoods += LEAST_LIKELIHOOD
        scores = np.log(self._by_population()).sum(axis=2)
        # episodes × change probabilities × populations: the posterior, given each rate of change
        self._population_log_weights, _ = _normalised(np.log(parameters.population_prior) + scores)
        self._change_evidence = np.zeros(scores.shape[:2])
        self._predict()

    @property
    def variance(self) -> Floats:
        """The variance of each node's attack in the coming slot."""
        return self.mean * (1 - self.mean)

    @property
    def gain(self) -> Floats:
        """How far a slot that is fully observed will move a node's mean, per unit of surprise."""
        return self.spread**2 / self.variance

    def update(self, incidents: Floats, detection_probs: Floats) -> None:
        """Learn from the incidents observed in one more slot, and each node's chance of observing one."""
        # A sighting has likelihood p · q, but the factor q is the same for every cell.
        quiet = 1 - detection_probs[..., None] * self._probs
        self._likelihoods *= np.where(incidents[..., None] > 0, self._probs, quiet)[:, None]
        scores = np.log(self._by_population() / self._marginals).sum(axis=2)
        # What a steady node tells of the population it tells early, so that evidence is never discounted.
        self._population_log_weights, change_scores = _normalised(self._population_log_weights + scores)
        self._change_evidence = self._parameters.evidence_discount * self._change_evidence + change_scores
        self._allow_for_change()
        self._predict()

    def _by_population(self) -> Floats:
        """Return episodes × change probabilities × nodes × populations: the likelihood of a node's record."""
        return self._likelihoods @ self._parameters.populations.T

    def _model_weights(self) -> Floats:
        """Return episodes × change probabilities × populations: the posterior of the models."""
        change_log_weights, _ = _normalised(np.log(self._parameters.change_prior) + self._change_evidence)
        return np.exp(change_log_weights[..., None] + self._population_log_weights)

    def _allow_for_change(self) -> None:
        """Set posterior ← (1 − change probability) · posterior + change probability · population."""
        population = np.exp(self._population_log_weights) @ self._parameters.populations
        totals = self._likelihoods @ population[..., None]
        self._likelihoods *= (1 - self._change_probs) / totals
        self._likelihoods += self._change_probs + LEAST_LIKELIHOOD

    def _predict(self) -> None:
        self._marginals = self._by_population()
        priors = (self._model_weights()[:, :, None] / self._marginals) @ self._parameters.populations
        posterior = (priors * self._likelihoods).sum(axis=1)
        self.mean = posterior @ self._probs
        self.spread = np.sqrt(np.maximum(posterior @ self._probs**2 - self.mean**2, 0))
