"""What kind of attacker this is, and where it will strike next."""

import functools
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rapa_agents.forecasting.probabilities import Forecast, ForecastParameters
from rapa_agents.kernels.attacker_models import (
    CURRENT,
    EXPOSURE_FEATURES,
    FEATURES,
    MODELS,
    SHARPNESSES,
    ByFeature,
    ModelTables,
    filter_scratch,
    filter_step,
)
from rapa_env.basics.arrays import Floats, relative
from rapa_env.basics.threads import over_rows
from rapa_env.model.damage import uncovered
from rapa_env.views.view import Views

BY_EXPOSURE = slice(EXPOSURE_FEATURES)
"""The features of attackers that strike where most is exposed."""
BY_PAST_EXPOSURE = slice(CURRENT + 1, EXPOSURE_FEATURES)
"""Those of them whose next strikes can be foreseen."""
BY_UNCOVERED = slice(EXPOSURE_FEATURES, FEATURES)
"""The features of attackers that have preferred nodes, and are deterred by cover."""


@dataclass(frozen=True, kw_only=True)
class ModelFamily:
    """The four models that share a feature x. Each tuple runs from the least sharp to the sharpest."""

    shares: tuple[float, ...]
    """How the feature's prior and its switch rate are divided among them."""
    slope: float
    """odds ∝ exp(slope · x), for the least sharp."""
    doublings: tuple[int, ...]
    """How often the slope doubles from the model before."""
    preference_priors: tuple[float, ...]
    """odds ∝ (hits + prior) / (expected hits + prior): how many strikes it takes to show a preference."""


@dataclass(frozen=True, kw_only=True)
class FilterParameters:
    """The parameters of an `AttackerFilter`. None has a default, so that each user states its own."""

    priors: ByFeature
    """The belief in each feature before any attack. The rest is that the attacker is oblivious."""
    switch_rates: ByFeature
    """How often in 10,000 slots the attacker switches to each feature."""
    oblivious_switch_prob: float
    """The probability in a slot that it stops reacting."""
    exposure_models: ModelFamily
    uncovered_models: ModelFamily
    preference_discount: float
    """hits ← preference_discount · hits + attacks, and the same for the expected hits."""
    recent_discount: float
    """recent exposure ← recent_discount · recent exposure + (1 − recent_discount) · exposure."""
    random_share: float
    """p ← (1 − random_share) · p + random_share · strikes / n: any model allows some strikes at random."""
    tie_width: float
    """Odds within this of 1 count as a tie, which a best response may break either way."""
    least_belief: float
    """A feature whose models all have less belief makes no forecast."""
    strike_memory: int
    """strikes ← strikes + (the slot's count − strikes) / min(slots, strike_memory)."""

    def _by_feature(self, field: str) -> np.ndarray:
        """Return a field of the two families, with a row for each feature."""
        values = [getattr(self.exposure_models, field), getattr(self.uncovered_models, field)]
        return np.repeat(values, [EXPOSURE_FEATURES, FEATURES - EXPOSURE_FEATURES], axis=0)

    @functools.cached_property
    def model_priors(self) -> Floats:
        priors = np.array(self.priors)
        return np.append(1 - priors.sum(), priors[:, None] * self._by_feature("shares"))

    @functools.cached_property
    def tables(self) -> ModelTables:
        switch_probs = 1e-4 * np.array(self.switch_rates)[:, None] * self._by_feature("shares")
        return ModelTables(
            switch_probs=np.append(self.oblivious_switch_prob, switch_probs),
            slopes=self._by_feature("slope"),
            doublings=self._by_feature("doublings"),
            preference_priors=self._by_feature("preference_priors"),
            preference_discount=self.preference_discount,
            recent_discount=self.recent_discount,
            random_share=self.random_share,
            tie_width=self.tie_width,
            least_belief=self.least_belief,
        )


def incidents_per_strike(views: Views) -> Floats:
    """Return, as a column, the mean incidents so far of a node in a slot in which it had any."""
    incidents = views.incident_counts.sum(axis=1, keepdims=True)
    attacks = views.attack_counts.sum(axis=1, keepdims=True)
    return np.where(attacks > 0, incidents / np.maximum(attacks, 1), 1)


def surprise(by_chance: Floats, beliefs: Floats, scores: Floats) -> Floats:
    """Return the log-likelihood `by_chance` less that of the models, whose own are `scores`."""
    best = scores.max(axis=1)
    relative_evidence = (beliefs * np.exp(scores - best[:, None])).sum(axis=1)
    return by_chance - best - np.log(relative_evidence)


class ObliviousForecast(Protocol):
    """Any forecast of an attacker that does not react to the defender."""

    mean: Floats


class AttackerFilter:
    """A Bayesian filter over models of the attacker. Arrays have a row for each episode.

    Model 0 is oblivious: it does not react to the defender. Each other model prefers the nodes with a high
    value of one feature, at one of four sharpnesses. `kernels.attacker_models` has the formulas.

    Attributes:
        beliefs: The probability of each model.
        uncovered: episodes × exposure features × nodes: the uncovered shares behind those features.
        forecasts: episodes × features × nodes: the probabilities of a strike in the coming slot, times
            the belief in that feature.
        strikes: The recent mean number of strikes in a slot.
        surprise: How much likelier the last strikes were by pure chance than by the models, in nats.
        last_attacks: The probability that each node was struck in the last slot, which is 1 if that was seen.
    """

    def __init__(
        self, views: Views, parameters: FilterParameters, forecast_parameters: ForecastParameters
    ) -> None:
        copies, n = views.weights.shape
        self._parameters = parameters
        self._weights = relative(views.weights)
        self._slots = 0
        self._records = np.zeros((copies, MODELS - 1, 2, n))
        binomial_ratios = np.arange(n, 0, -1) / np.arange(1, n + 1)
        self._log_binomials = np.append(0, np.log(binomial_ratios).cumsum())
        # The oblivious model needs the probability of a strike, which a forecast of counts does not give.
        self._strike_forecast: Forecast | None = None
        if views.has_counts:
            self._strike_forecast = Forecast(
                views.attack_counts, views.slot, views.threads, forecast_parameters
            )

        self.beliefs = np.tile(parameters.model_priors, (copies, 1))
        self.uncovered = uncovered(views, views.allocation)[:, None].repeat(EXPOSURE_FEATURES, axis=1)
        self.forecasts = np.zeros((copies, FEATURES, n))
        self.strikes = views.attack_counts.sum(axis=1) / views.slot if views.slot else np.full(copies, n / 4)
        self.surprise = np.zeros(copies)
        self.last_attacks = np.zeros((copies, n))

    @property
    def oblivious_belief(self) -> Floats:
        """The probability that the attacker does not react."""
        return self.beliefs[:, 0]

    @property
    def feature_beliefs(self) -> Floats:
        """The probability that it goes by each feature."""
        return self.beliefs[:, 1:].reshape(-1, FEATURES, SHARPNESSES).sum(axis=2)

    def update(self, views: Views, forecast: ObliviousForecast) -> None:
        """Learn from the last slot. `forecast` is for an oblivious attacker, and has yet to see it."""
        attacks = views.last_attacks.astype(float)
        count = attacks.sum(axis=1)
        oblivious_probs = np.clip((self._strike_forecast or forecast).mean, 1e-6, 1 - 1e-6)
        prior = self.beliefs.copy()
        scores = np.empty_like(prior)
        self._slots += 1
        self.strikes = self.strikes + (count - self.strikes) / min(views.slot, self._parameters.strike_memory)
        self.uncovered[:, CURRENT] = uncovered(views, views.allocation)
        rows = (
            self.beliefs,
            scores,
            self.forecasts,
            attacks,
            oblivious_probs,
            self._weights,
            self.uncovered,
            self._records,
            self.strikes,
        )
        scratch = functools.partial(filter_scratch, views.n_nodes)
        over_rows(filter_step, views.threads, rows, self._parameters.tables, self._slots, scratch=scratch)

        self.surprise = surprise(-self._log_binomials[count.astype(int)], prior, scores)
        self.last_attacks = attacks
        if self._strike_forecast:
            self._strike_forecast.update(views.last_incidents)
