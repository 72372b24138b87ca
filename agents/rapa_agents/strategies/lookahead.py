"""A learner that plans its transfers."""

import numpy as np

from rapa_agents.forecasting.probabilities import Forecast
from rapa_agents.forecasting.rates import RateForecast
from rapa_agents.strategies.interface import Strategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative
from rapa_env.engine.view import View
from rapa_env.problem.moves import damage_rate, plan_move

WAITING_SLOTS = 6
"""With this many slots still to come, the chance to wait is worth half of what it is with no end."""


def forecast_for(view: View) -> Forecast | RateForecast:
    if view.has_counts:
        return RateForecast(view.incident_counts, view.slot, view.instance.network)
    return Forecast(view.attack_counts, view.slot)


class Lookahead(Strategy):
    """Forecasts attacks from history, and solves allocation and transfer as one min-cost flow.

    A unit at a node is worth the damage that it is expected to save in the slots left. But forecasts
    will change, and a move made now may have to be undone, so a node bids less than that for one more
    unit and asks more for one of its own. When a value wanders with variance σ² a slot and a switch
    costs K, the best margin grows as the cube root of σ²·K; `patience` is its factor.
    """

    def __init__(self, patience: float = 0.55) -> None:
        self.patience = non_negative("patience", patience)

    def start(self, view: View) -> None:
        instance, n = view.instance, view.instance.n_nodes
        self.forecast = forecast_for(view)
        self.rate = view.damage_weight * damage_rate(instance)
        self.move_cost = view.transfer_weight * instance.network.distances.sum() / max(n * (n - 1), 1)

    def learn(self, view: View) -> None:
        self.forecast.update(view.last_incidents)

    def allocate(self, view: View) -> Floats:
        forecast, left = self.forecast, view.slots_left
        worth, wander = self.rate * forecast.mean, (self.rate * forecast.gain) ** 2 * forecast.variance
        margin = self.patience * (left - 1) / (left - 1 + WAITING_SLOTS) * np.cbrt(wander * self.move_cost)
        bid, ask = left * np.maximum(worth - margin, 0), left * (worth + margin)
        return plan_move(view.instance, view.allocation, bid, ask, view.transfer_weight).allocation
