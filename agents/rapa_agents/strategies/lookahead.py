"""A learner that plans its transfers."""

import numpy as np

from rapa_agents.forecasting.probabilities import FORECAST_PARAMETERS, Forecast
from rapa_agents.forecasting.rates import RATE_PARAMETERS, RateForecast
from rapa_agents.forecasting.sightings import AnySightedForecast, exploration_bonus, sighted_forecast_for
from rapa_agents.solvers.reach_planner import ReachPlanner
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative
from rapa_env.model.damage import damage_rate, detection_probs
from rapa_env.model.rules import PAPER_RULES, Rule
from rapa_env.problem.moves import plan_move
from rapa_env.views.view import Views

WAITING_SLOTS = 6
"""With this many slots still to come, the chance to wait is worth half of what it is with no end."""
REACH_MARGIN_SHARE = 0.3
"""Under reach, the share of the margin that a node keeps. `benchmarks/tuning/reach.py` compares values."""
REACH_MARKUP = 20.0
"""Under reach, the factor of the markup on moves. The same script compares values."""


def forecast_for(views: Views) -> Forecast | RateForecast:
    """Return the forecast that suits these episodes: of counts, or of attacks that are 0 or 1."""
    if views.has_counts:
        return RateForecast(
            views.incident_counts, views.attack_counts, views.slot, views.networks, RATE_PARAMETERS
        )
    return Forecast(views.attack_counts, views.slot, views.threads, FORECAST_PARAMETERS)


class Lookahead(BatchStrategy):
    """Forecasts attacks from history, and solves allocation and transfer as one min-cost flow.

    A unit at a node is worth the damage that it is expected to save in the slots left. But forecasts
    will change, and a move made now may have to be undone, so a node bids less than that for one more
    unit and asks more for one of its own. When a value wanders with variance σ² a slot and a switch
    costs K, the best margin grows as the cube root of σ²·K; `patience` is its factor. With t slots left,

        reluctance = patience · (t − 1) / (t − 1 + WAITING_SLOTS)
        margin = reluctance · ∛(σ² · K)
        bid = t · max(worth − margin, 0)        ask = t · (worth + margin)

    Where attacks can go unseen, the forecast allows for that, and the worth includes a bonus for exploring.

    Under reach the bids are for cover, and the move is a linear program. One move then changes the cover of
    many nodes, whose errors partly cancel while their margins would add up. So each keeps a share of its
    margin, and moves are priced higher while the forecast is young. Like the margin, this extra price grows
    as ∛K. With r the damage that a unit saves in an incident at the median node,

        markup = REACH_MARKUP · reluctance · ∛(r² / K²) / (slots played + 1)
        price of a move = transfer weight · (1 + markup)
    """

    assumes = PAPER_RULES - {Rule.FULL_DETECTION, Rule.LOCAL_COVERAGE}

    def __init__(self, patience: float = 0.55) -> None:
        self.patience = non_negative("patience", patience)

    def start(self, views: Views) -> None:
        self.detection = views.detection
        self.forecast = forecast_for(views) if views.detection == 1 else sighted_forecast_for(views)
        self.rate = views.damage_weight * damage_rate(views)
        self.move_cost = views.transfer_weight * views.cost_in.mean(axis=1, keepdims=True)
        self.margin_share = 1.0
        if views.reach is not None:
            self.margin_share = REACH_MARGIN_SHARE
            move_cost = np.where(self.move_cost > 0, self.move_cost, np.inf)[:, 0]
            self.markup = REACH_MARKUP * (np.median(self.rate, axis=1) / move_cost) ** (2 / 3)
        self.planner = ReachPlanner(has_worst_case=False)

    def learn(self, views: Views) -> None:
        if isinstance(self.forecast, AnySightedForecast):
            chances = detection_probs(views, views.allocation, views.detection)
            self.forecast.update(views.last_incidents, chances)
        else:
            self.forecast.update(views.last_incidents)

    def offers(self, left: int) -> tuple[Floats, Floats]:
        """Return what each node bids for one more unit, and asks for one of its own."""
        forecast = self.forecast
        worth = self.rate * forecast.mean
        if isinstance(forecast, AnySightedForecast):
            worth += self.rate * exploration_bonus(forecast, self.detection, left)
        worth_variance = (self.rate * forecast.gain) ** 2 * forecast.variance
        factor = self.margin_share * self._reluctance(left)
        margin = factor * np.cbrt(worth_variance * self.move_cost)
        return left * np.maximum(worth - margin, 0), left * (worth + margin)

    def allocate(self, views: Views) -> Floats:
        bid, ask = self.offers(views.slots_left)
        if views.reach is None:
            return plan_move(views, views.allocation, bid, ask, views.transfer_weight).allocation
        markup = self.markup * self._reluctance(views.slots_left) / (views.slot + 1)
        price = views.transfer_weight * (1 + markup)
        return self.planner.move(views, views.allocation, bid=bid, ask=ask, transfer_weight=price).allocation

    def _reluctance(self, left: int) -> float:
        """Return the patience, scaled down as the chance to wait runs out."""
        return self.patience * (left - 1) / (left - 1 + WAITING_SLOTS)
