"""What kind of attacker this is, when some of its strikes go unseen."""

import functools

import numpy as np

from rapa_agents.forecasting.attacker_filter import (
    AttackerFilter,
    FilterParameters,
    ObliviousForecast,
    surprise,
)
from rapa_agents.forecasting.probabilities import ForecastParameters
from rapa_agents.forecasting.sighted_probabilities import SightedForecast
from rapa_agents.forecasting.sightings import past_detection_probs
from rapa_agents.kernels.attacker_models import (
    CURRENT,
    MODELS,
    filter_scratch,
    forecast_strikes,
    sighted_filter_step,
)
from rapa_agents.kernels.bayes import LEAST
from rapa_env.basics.arrays import Floats
from rapa_env.basics.threads import over_rows
from rapa_env.model.damage import detection_probs, uncovered
from rapa_env.views.view import Views

SIGHTING_DISCOUNT = 0.95
"""The factor, for each slot, on the earlier slots' weight in a model's number of strikes."""
PRIOR_SLOTS = 0.5
"""The first guess at the number of strikes, a quarter of the nodes, is worth this many slots in full view."""


class SightedAttackerFilter(AttackerFilter):
    """An `AttackerFilter` in which a model that strikes a node with probability p shows that with p · q.

    Here q is the chance of observing an attack there. Few sightings may mean few strikes, or an attacker
    that strikes what is uncovered, so each reacting model has its own estimate of their number:

        strikes = (sightings + PRIOR_SLOTS · first guess) / (visibility + PRIOR_SLOTS)

    Both are discounted sums over the slots. A slot's visibility is Σ p · q / Σ p, the share of the model's
    strikes that would have been seen. `strikes` is the mean of the estimates under the beliefs.
    """

    def __init__(
        self, views: Views, parameters: FilterParameters, forecast_parameters: ForecastParameters
    ) -> None:
        super().__init__(views, parameters, forecast_parameters)
        past = past_detection_probs(views)
        self._sighted_strikes: SightedForecast | None = None
        if views.has_counts:
            self._sighted_strikes = SightedForecast(views.attack_counts, views.slot, past)
        span = (1 - SIGHTING_DISCOUNT**views.slot) / (1 - SIGHTING_DISCOUNT)
        self._n_nodes = views.n_nodes
        self._sightings = span * views.attack_counts.sum(axis=1, keepdims=True) / max(views.slot, 1)
        # The oblivious model has a forecast of its own, so its column serves for strikes by pure chance.
        self._visibility = span * past.mean(axis=1, keepdims=True).repeat(MODELS, axis=1)
        self.strikes = self._model_strikes()[:, 0]

    def _model_strikes(self) -> Floats:
        """Return episodes × models: the estimates of the number of strikes in a slot."""
        strikes = (self._sightings + PRIOR_SLOTS * self._n_nodes / 4) / (self._visibility + PRIOR_SLOTS)
        return np.minimum(strikes, self._n_nodes - 0.5)

    def update(self, views: Views, forecast: ObliviousForecast) -> None:
        """Learn from the last slot. `forecast` is for an oblivious attacker, and has yet to see it."""
        oblivious = self._sighted_strikes or forecast
        tables = self._parameters.tables
        scratch = functools.partial(filter_scratch, views.n_nodes)
        sightings = views.last_attacks.astype(float)
        chances = detection_probs(views, views.allocation, views.detection)
        strikes = self._model_strikes()
        prior = self.beliefs.copy()
        scores = np.empty_like(prior)
        probs = np.empty((*prior.shape, views.n_nodes))
        probs[:, 0] = oblivious.mean
        self._slots += 1
        self.uncovered[:, CURRENT] = uncovered(views, views.allocation)
        state = (self._weights, self.uncovered, self._records)
        rows = (self.beliefs, scores, probs, sightings, chances, *state, strikes)
        over_rows(sighted_filter_step, views.threads, rows, tables, self._slots, scratch=scratch)

        shown_by_chance = chances * strikes[:, :1] / views.n_nodes
        by_chance = np.maximum(np.where(sightings > 0, shown_by_chance, 1 - shown_by_chance), LEAST)
        self.surprise = surprise(np.log(by_chance).sum(axis=1), prior, scores)
        shown = probs * chances[:, None]
        unseen = (probs - shown) / np.maximum(1 - shown, LEAST)
        self.last_attacks = np.maximum(sightings, (self.beliefs[..., None] * unseen).sum(axis=1))

        visibility = shown.sum(axis=2) / probs.sum(axis=2)
        visibility[:, 0] = chances.mean(axis=1)
        self._visibility = SIGHTING_DISCOUNT * self._visibility + visibility
        self._sightings = SIGHTING_DISCOUNT * self._sightings + sightings.sum(axis=1, keepdims=True)
        strikes = self._model_strikes()
        strikes[:, 0] = oblivious.mean.sum(axis=1)
        self.strikes = (self.beliefs * strikes).sum(axis=1)
        forecast_rows = (self.beliefs, self.forecasts, *state, self.strikes)
        over_rows(forecast_strikes, views.threads, forecast_rows, tables, scratch=scratch)
        if self._sighted_strikes:
            self._sighted_strikes.update(views.last_incidents, chances)
