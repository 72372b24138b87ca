"""A policy whose actions are bids, which the flow solver turns into a move.

Its network sees a summary of the situation that is free of units and of n. It chooses what a unit at a node
is worth, as a sum of terms, and how to trade on that. `bid_format` names the inputs and outputs. Stored
policies depend on every formula here. To change one, add a version to the policy format.

On counts it uses `RateForecast` with its own `TRAINED_RATES`, and shares that module's other constants.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rapa_agents.forecasting.attacker_filter import (
    BY_PAST_EXPOSURE,
    BY_UNCOVERED,
    AttackerFilter,
    incidents_per_strike,
)
from rapa_agents.forecasting.probabilities import Forecast
from rapa_agents.forecasting.rates import RateForecast
from rapa_agents.kernels.attacker_models import MEAN, OLDER
from rapa_agents.learned.bid_format import (
    CHOICES,
    FEATURE_BELIEFS,
    LARGEST_CHOICE,
    LARGEST_INPUT,
    MINOR_TERM_SCALE,
    MODEL_BELIEFS,
    MOST_RESTRAINT,
    MOVE_TOLERANCE,
    PATIENCE,
    SITUATION_SIZE,
    TERMS,
    TRAINED_FILTER,
    TRAINED_FORECAST,
    TRAINED_RATES,
    WAITING_SLOTS,
    Controls,
    Summary,
    Terms,
)
from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Array, Floats, relative
from rapa_env.model.damage import damage_rate, uncovered
from rapa_env.model.rules import PAPER_RULES
from rapa_env.views.view import Views


def _squashed(amount: Floats, scale: Floats) -> Floats:
    """Return amount / (amount + scale), or 0 where both are 0."""
    total = amount + scale
    return amount / np.where(total > 0, total, 1)


def _under_paper_rules(views: Views) -> Views:
    """Return the views without reach and detection, for which the policy format has no formulas."""
    if views.reach is None and views.detection == 1:
        return views
    return replace(views, reach=None, detection=1.0)


class Bidder(BatchStrategy):
    """Describes the situation to a network, and carries out what the network chose.

    It does not call `Lookahead` or `Wary`, whose formulas and parameters are free to change.
    """

    assumes = PAPER_RULES

    def start(self, views: Views) -> None:
        views = _under_paper_rules(views)
        self.forecast: Forecast | RateForecast
        if views.has_counts:
            # In the policy format, a bidder that joins late starts from the totals alone.
            strikes = np.zeros_like(views.attack_counts)
            self.forecast = RateForecast(
                views.incident_counts, strikes, views.slot, views.networks, TRAINED_RATES
            )
        else:
            self.forecast = Forecast(views.attack_counts, views.slot, views.threads, TRAINED_FORECAST)
        self.filter = AttackerFilter(views, TRAINED_FILTER, TRAINED_FORECAST)
        self.rate = views.damage_weight * damage_rate(views)
        self.move_cost = views.transfer_weight * views.cost_in.mean(axis=1, keepdims=True)

        ranges = relative(views.ranges)
        self.relative_weights = relative(views.weights)
        self.inverse_range = 1 / np.where(ranges > 0, np.maximum(ranges, 0.02), np.inf)
        self.remoteness = relative(views.cost_in)
        mean_range = views.ranges.mean(axis=1)
        self.mean_weight = views.weights.mean(axis=1)
        self.mean_rate = views.damage_weight * self.mean_weight / np.where(mean_range > 0, mean_range, np.inf)
        self.budget = views.spare / np.where(mean_range > 0, mean_range * views.n_nodes, np.inf)

    def learn(self, views: Views) -> None:
        self.filter.update(_under_paper_rules(views), self.forecast)
        self.forecast.update(views.last_incidents)

    def situation(self, views: Views) -> Array:
        """Return what the network sees, and prepare the terms that `move` will weigh."""
        views = _under_paper_rules(views)
        feature_beliefs = self.filter.feature_beliefs
        targeted = self._strike_probs(feature_beliefs, BY_PAST_EXPOSURE)
        deterrable = self._strike_probs(feature_beliefs, BY_UNCOVERED)
        uncovered_share = uncovered(views, views.allocation)
        exposure = self.relative_weights * uncovered_share
        self.strike_size = incidents_per_strike(views)
        self.unit_worth = self.mean_rate * self.strike_size[:, 0]
        self.terms = np.stack(self._terms(views, uncovered_share, exposure, targeted, deterrable), axis=1)

        inputs = np.empty((len(exposure), SITUATION_SIZE), np.float32)
        summary_start = MODEL_BELIEFS + FEATURE_BELIEFS
        inputs[:, :MODEL_BELIEFS] = np.sqrt(self.filter.beliefs)
        inputs[:, MODEL_BELIEFS:summary_start] = feature_beliefs
        summary: tuple[Floats | float, ...] = self._summary(views, exposure, targeted, deterrable)
        for column, values in enumerate(summary, summary_start):
            inputs[:, column] = values
        return np.clip(inputs, -LARGEST_INPUT, LARGEST_INPUT)

    def _strike_probs(self, feature_beliefs: Floats, features: slice) -> Floats:
        """Return each node's probability of a strike, if the attacker goes by one of these features."""
        belief = feature_beliefs[:, features].sum(axis=1, keepdims=True)
        return self.filter.forecasts[:, features].sum(axis=1) / np.maximum(belief, 0.05)

    def _terms(
        self, views: Views, uncovered_share: Floats, exposure: Floats, targeted: Floats, deterrable: Floats
    ) -> Terms:
        inverse_range = self.inverse_range
        rate = self.relative_weights * inverse_range
        deterrable_damage = (deterrable * exposure).sum(axis=1, keepdims=True)
        typical_exposure = deterrable_damage / (deterrable.sum(axis=1, keepdims=True) + 1e-9)
        return Terms(
            targeted_saving=2 * rate * targeted,
            sure_targeted_saving=rate * targeted**2,
            deterrable_saving=4 * rate * deterrable,
            diversion=4 * deterrable * (exposure - typical_exposure) * inverse_range,
            rate=rate * MINOR_TERM_SCALE,
            inverse_range=inverse_range * MINOR_TERM_SCALE,
            weight=self.relative_weights * MINOR_TERM_SCALE,
            exposure_per_unit=exposure * inverse_range * MINOR_TERM_SCALE,
            uncovered=uncovered_share * MINOR_TERM_SCALE,
            mean_exposure_per_unit=rate * self.filter.uncovered[:, MEAN] * MINOR_TERM_SCALE,
            older_exposure_per_unit=rate * self.filter.uncovered[:, OLDER] * MINOR_TERM_SCALE,
            last_attack_saving=rate * views.last_attacks * MINOR_TERM_SCALE,
            targeted_per_unit=2 * targeted * inverse_range * MINOR_TERM_SCALE,
            remoteness=self.remoteness * MINOR_TERM_SCALE,
        )

    def _summary(self, views: Views, exposure: Floats, targeted: Floats, deterrable: Floats) -> Summary:
        n = views.n_nodes
        left = views.slots_left
        transfer_cost = views.transfer_weight * views.last_transfer_cost

        def scaled_damage(probs: Array | float) -> Floats:
            return 4 * (probs * exposure).mean(axis=1)

        return Summary(
            oblivious_damage=scaled_damage(self.forecast.mean / self.strike_size),
            targeted_damage=scaled_damage(targeted),
            deterrable_damage=scaled_damage(deterrable),
            last_damage=scaled_damage(views.last_attacks),
            uniform_damage=scaled_damage(0.25),
            worst_damage=4 * worst_damage(exposure, self.filter.strikes) / n,
            move_cost=_squashed(self.move_cost[:, 0], self.unit_worth) * 4 - 1,
            last_transfer_cost=_squashed(transfer_cost, 0.03 * n * views.damage_weight * self.mean_weight),
            budget=2 * self.budget - 1,
            strikes=4 * self.filter.strikes / n - 1,
            surprise=np.tanh(self.filter.surprise * 10 / n),
            near_start=1 / (views.slot + 1),
            slots_played=views.slot / (views.slot + 10),
            near_end=1 / left,
            slots_left=left / (left + 5),
            slots_left_linear=min(left / 20, 1),
        )

    def move(self, views: Views, choices: Array) -> Floats:
        """Return the allocations for `choices`. All zeros bid nothing, and so hold."""
        views = _under_paper_rules(views)
        choices = np.clip(choices, -LARGEST_CHOICE, LARGEST_CHOICE).astype(float)
        controls = Controls._make(choices[:, TERMS:].T[..., None])
        worth = (choices[:, :TERMS, None] * self.terms).sum(axis=1) * self.unit_worth[:, None]

        long_run_bid, long_run_ask = self._long_run_offers(views.slots_left)
        long_run_weight = np.maximum(controls.long_run_weight, 0)
        low = long_run_weight * long_run_bid
        high = long_run_weight * long_run_ask
        friction = self.move_cost * np.maximum(controls.friction, 0)
        margin = (high - low) / 2 * np.exp(controls.log_margin) + friction
        bid = worth + (low + high) / 2 - margin
        bid -= bid.min(axis=1, keepdims=True)  # only differences matter, and the solver takes none below 0

        worst_case_weight = np.maximum(controls.worst_case_weight, 0)
        worst_price = views.slots_left * views.damage_weight * self.strike_size * worst_case_weight
        target = hedged_move(
            views,
            views.allocation,
            strikes=self.filter.strikes * np.exp(controls.log_strikes[:, 0] / 2),
            worst_price=worst_price[:, 0],
            transfer_weight=views.transfer_weight,
            bid=bid,
            ask=bid + 2 * margin,
            tolerance=MOVE_TOLERANCE,
        ).allocation
        return target + MOST_RESTRAINT * np.clip(controls.restraint, 0, 1) * (views.allocation - target)

    def _long_run_offers(self, left: int) -> tuple[Floats, Floats]:
        """Return each node's bid and ask for a unit over the slots left, if the attacker does not react."""
        worth = self.rate * self.forecast.mean
        variance = (self.rate * self.forecast.gain) ** 2 * self.forecast.variance
        margin = PATIENCE * (left - 1) / (left - 1 + WAITING_SLOTS) * np.cbrt(variance * self.move_cost)
        return left * np.maximum(worth - margin, 0), left * (worth + margin)


def shapes(width: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of a network with `width` hidden units."""
    layers = {"embed": (width, SITUATION_SIZE), "hidden": (width, width), "head": (CHOICES, width)}
    weights = {f"{name}.weight": shape for name, shape in layers.items()}
    biases = {f"{name}.bias": shape[:1] for name, shape in layers.items()}
    return {**weights, **biases}


class TrainedBidder(Bidder):
    """A bidder whose choices come from a stored network with two hidden layers."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.network = weights

    def allocate(self, views: Views) -> Floats:
        inputs = self.situation(views)[:, None]  # a product for each row, so that none depends on the others
        embedded = np.tanh(self._layer("embed", inputs))
        hidden = np.tanh(self._layer("hidden", embedded))
        return self.move(views, self._layer("head", hidden)[:, 0])

    def _layer(self, name: str, values: Array) -> Array:
        return values @ self.network[f"{name}.weight"].T + self.network[f"{name}.bias"]
