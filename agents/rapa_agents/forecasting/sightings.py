"""The forecast for episodes in which some attacks go unseen, and what it is worth to look."""

import numpy as np

from rapa_agents.forecasting.sighted_probabilities import SightedForecast
from rapa_agents.forecasting.sighted_rates import SightedRateForecast
from rapa_env.basics.arrays import Floats
from rapa_env.model.damage import detection_probs
from rapa_env.views.view import Views

AnySightedForecast = SightedForecast | SightedRateForecast

EXPLORATION = 0.5
"""The factor in `exploration_bonus`, chosen with `benchmarks/tuning/detection.py`."""


def past_detection_probs(views: Views) -> Floats:
    """Return a guess at each node's chance of observing an attack in the slots before an agent joined.

    It is the present chance, but a node with sightings was watched at least as well as the average one.
    """
    present = detection_probs(views, views.allocation, views.detection)
    least = np.maximum(present.mean(axis=1, keepdims=True), views.attack_counts / max(views.slot, 1))
    return np.where(views.attack_counts > 0, np.maximum(present, least), present)


def sighted_forecast_for(views: Views) -> AnySightedForecast:
    """Return the forecast that suits these episodes: of counts, or of attacks that are 0 or 1."""
    past = past_detection_probs(views)
    if views.has_counts:
        return SightedRateForecast(views.incident_counts, views.attack_counts, views.slot, past)
    return SightedForecast(views.attack_counts, views.slot, past)


def exploration_bonus(forecast: AnySightedForecast, detection: float, left: int) -> Floats:
    """Return what to add to each node's expected incidents for what covering it would reveal.

        bonus = EXPLORATION · (1 − detection) · spread · √log(1 + (slots left − 1) · gain)

    This has the form of a bandit's index. The product in the logarithm is what the slots to come could
    tell of the node, over what is known already. So the bonus is 0 in the last slot.
    """
    information = (left - 1) * forecast.gain
    return EXPLORATION * (1 - detection) * forecast.spread * np.sqrt(np.log1p(information))
