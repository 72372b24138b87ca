"""One defender for every attacker."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_agents.forecasting.attacker_filter import (
    BY_EXPOSURE,
    BY_PAST_EXPOSURE,
    BY_UNCOVERED,
    AttackerFilter,
    FilterParameters,
    ModelFamily,
    incidents_per_strike,
)
from rapa_agents.forecasting.probabilities import FORECAST_PARAMETERS
from rapa_agents.forecasting.sighted_filter import SightedAttackerFilter
from rapa_agents.kernels.attacker_models import CURRENT, ByFeature
from rapa_agents.solvers.reach_planner import ReachPlanner
from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_agents.strategies.interface import BatchStrategy
from rapa_agents.strategies.lookahead import Lookahead
from rapa_env.basics.arrays import Floats
from rapa_env.model.damage import damage_rate, shortfall
from rapa_env.model.rules import PAPER_RULES, Rule
from rapa_env.problem.moves import Move
from rapa_env.views.view import Views


@dataclass(frozen=True, kw_only=True)
class WaryParameters:
    """Wary's parameters, each with the formula that it enters. `benchmarks/tuning/wary.py` chose them."""

    attacker_filter: FilterParameters

    belief_exponent: float
    """share_f = belief_f ^ belief_exponent, scaled to sum to 1. It is above 1, as doubt soon passes."""
    belief_cutoff: float
    """weight_f ∝ max(share_f − belief_cutoff, 0)."""
    forecast_slots: ByFeature
    """strikes to come = Σ_f weight_f · min(forecast_slots_f, slots left) · forecast_f."""
    deterrence: float
    """Where cover deters, the log-odds of a strike fall by deterrence · coverage."""
    deterrence_step: float
    """Where cover deters, only this share of the move is made, as the gain from deterring flattens."""

    surprise_allowance: float
    """S ← S + surprise − surprise_allowance, in nats, and never below 0."""
    surprise_threshold: float
    """fallback weight = clip(max(S / surprise_threshold, L / loss_threshold) − 1, 0, 1)."""
    loss_threshold: float
    """In the same formula. L is the running cost beyond Minimax's guarantee, in slots of that guarantee."""
    alarm_cap: float
    """S and L stay below alarm_cap times their thresholds, so that an alarm can end."""

    move_tolerance: float
    """A move's cost may exceed the least by this share of its worst-case part."""
    guarantee_tolerance: float
    """The same for the minimax allocation that L is measured from."""


PARAMETERS = WaryParameters(
    attacker_filter=FilterParameters(
        priors=ByFeature(
            current_exposure=0.03,
            previous_exposure=0.015,
            older_exposure=0.002,
            recent_exposure=0.003,
            mean_exposure=0.01,
            current_uncovered=0.003,
            previous_uncovered=0.2,
        ),
        # While nothing moves, the features look alike. The worst of them then gains belief.
        switch_rates=ByFeature(
            current_exposure=40,
            previous_exposure=1,
            older_exposure=0.2,
            recent_exposure=0.2,
            mean_exposure=0.5,
            current_uncovered=0.2,
            previous_uncovered=0.5,
        ),
        oblivious_switch_prob=0.002,
        exposure_models=ModelFamily(
            shares=(0.05, 0.2, 0.2, 0.55),
            slope=2.5,
            doublings=(0, 1, 1, 3),
            preference_priors=(10.0, 10.0, 4.0, 0.5),  # for the sharpest, preference only breaks ties
        ),
        uncovered_models=ModelFamily(
            shares=(0.4, 0.35, 0.15, 0.1),
            slope=1.5,
            doublings=(0, 1, 1, 1),
            preference_priors=(2.5, 2.5, 2.5, 4.0),
        ),
        preference_discount=0.96,
        recent_discount=0.65,
        random_share=0.01,
        tie_width=0.1,
        least_belief=0.01,
        strike_memory=8,
    ),
    belief_exponent=1.5,
    belief_cutoff=0.05,
    forecast_slots=ByFeature(
        current_exposure=0.0,
        previous_exposure=1.25,
        older_exposure=1.25,
        recent_exposure=1.25,
        mean_exposure=1.25,
        current_uncovered=5.0,
        previous_uncovered=5.0,
    ),
    deterrence=1.0,
    deterrence_step=0.15,
    surprise_allowance=1.0,
    surprise_threshold=6.0,
    loss_threshold=2.0,
    alarm_cap=3.0,
    move_tolerance=0.01,
    guarantee_tolerance=0.05,
)


def _exposure(views: Views, allocation: Floats) -> Floats:
    # The model's `exposure` differs from this product in the last bit. Adaptive attackers break ties by the
    # last bit of an allocation, so seeded results rest on this order of operations.
    return damage_rate(views) * shortfall(views, allocation)


class Wary(BatchStrategy):
    """Works out what kind of attacker it faces, and bids for each kind as far as it believes in it.

    An `AttackerFilter` gives a belief in an oblivious attacker, and in each feature f that one may react to.
    The beliefs become weights w that sum to 1. Each slot's move is then one min-cost flow, with

        bid and ask = w_oblivious · Lookahead's bid and ask + the worth of covering the strikes foreseen
        price of the worst case = w_worst · slots left · damage weight · incidents per strike

    Here w_worst is the weight of an attacker that sees the allocation, against which Minimax's move is best.
    A fallback weight is shifted to it when the models explain the strikes worse than pure chance does, or
    when Wary loses more than Minimax would guarantee. `WaryParameters` has the remaining formulas.
    """

    assumes = PAPER_RULES - {Rule.FULL_DETECTION, Rule.LOCAL_COVERAGE}

    def start(self, views: Views) -> None:
        copies = len(views.spare)
        self.parameters = PARAMETERS
        self.lookahead = Lookahead()
        self.lookahead.start(views)
        filter_class = AttackerFilter if views.detection == 1 else SightedAttackerFilter
        self.filter = filter_class(views, self.parameters.attacker_filter, FORECAST_PARAMETERS)
        self.total_surprise = np.zeros(copies)
        self.excess_loss = np.zeros(copies)
        self.fallback_weight = np.zeros(copies)
        self.first_allocation = views.allocation
        self.minimax_exposure: Floats | None = None
        self.planner = ReachPlanner(has_worst_case=True)

    def learn(self, views: Views) -> None:
        parameters = self.parameters
        self.filter.update(views, self.lookahead.forecast)
        self.lookahead.learn(views)

        surprise = self.total_surprise + self.filter.surprise - parameters.surprise_allowance
        self.total_surprise = np.clip(surprise, 0, parameters.alarm_cap * parameters.surprise_threshold)
        surprise_alarm = self.total_surprise / parameters.surprise_threshold
        loss_alarm = self._update_excess_loss(views) / parameters.loss_threshold
        self.fallback_weight = np.clip(np.maximum(surprise_alarm, loss_alarm) - 1, 0, 1)

    def _update_excess_loss(self, views: Views) -> Floats:
        """Add the last slot to the cost beyond Minimax's guarantee, and return that in slots of it."""
        parameters = self.parameters
        strike_size = incidents_per_strike(views)[:, 0]
        minimax_transfer = 0.0
        if self.minimax_exposure is None:  # the first slot has shown the number of strikes
            move = self._hedged_move(
                views,
                self.first_allocation,
                strikes=np.maximum(self.filter.strikes, 1),
                worst_price=(views.slots_left + 1) * views.damage_weight * strike_size,
                transfer_weight=views.transfer_weight,
                tolerance=parameters.guarantee_tolerance,
            )
            self.minimax_exposure = _exposure(views, move.allocation)
            minimax_transfer = views.transfer_weight * move.transfer_cost

        attacks = self.filter.last_attacks
        price = views.damage_weight * strike_size
        damage = (_exposure(views, views.allocation) * attacks).sum(axis=1)
        guarantee = worst_damage(self.minimax_exposure, attacks.sum(axis=1))
        excess = price * (damage - guarantee) + views.transfer_weight * views.last_transfer_cost
        usual_guarantee = worst_damage(self.minimax_exposure, self.filter.strikes)
        unit = price * np.maximum(usual_guarantee, views.weights.mean(axis=1))
        cap = parameters.alarm_cap * parameters.loss_threshold * unit
        self.excess_loss = np.clip(self.excess_loss + excess - minimax_transfer, 0, cap)
        return self.excess_loss / np.where(unit > 0, unit, 1)

    def allocate(self, views: Views) -> Floats:
        parameters = self.parameters
        strike_size = incidents_per_strike(views)
        feature_beliefs = self.filter.feature_beliefs
        oblivious_weight, feature_weights = self._weights(feature_beliefs)

        # The filter's forecasts are multiplied by its beliefs, which the weights replace.
        slots = np.minimum(parameters.forecast_slots, views.slots_left)
        worth = strike_size * self._worth_of_cover(views, feature_weights / feature_beliefs * slots)
        bid, ask = self.lookahead.offers(views.slots_left)
        worst_weight = self._worst_case_weight(feature_weights, strike_size[:, 0])
        target = self._hedged_move(
            views,
            views.allocation,
            strikes=self.filter.strikes,
            worst_price=views.damage_weight * strike_size[:, 0] * views.slots_left * worst_weight,
            transfer_weight=views.transfer_weight,
            bid=oblivious_weight * bid + worth,
            ask=oblivious_weight * ask + worth,
            tolerance=parameters.move_tolerance,
        ).allocation
        deterred_weight = feature_weights[:, BY_UNCOVERED].sum(axis=1, keepdims=True)
        held_back = (1 - parameters.deterrence_step) * deterred_weight
        return target + held_back * (views.allocation - target)

    def _hedged_move(self, views: Views, current: Floats, *, tolerance: float, **prices: Any) -> Move:
        """Return `hedged_move`'s move, which under reach is found far sooner from the last one."""
        if views.reach is None:
            return hedged_move(views, current, tolerance=tolerance, **prices)
        return self.planner.move(views, current, **prices)

    def _weights(self, feature_beliefs: Floats) -> tuple[Floats, Floats]:
        """Return the weight of the oblivious attacker, as a column, and that of each feature."""
        beliefs = np.column_stack([self.filter.oblivious_belief, feature_beliefs])
        sharpened = beliefs**self.parameters.belief_exponent
        shares = sharpened / sharpened.sum(axis=1, keepdims=True)
        weights = np.maximum(shares - self.parameters.belief_cutoff, 0)
        weights *= ((1 - self.fallback_weight) / weights.sum(axis=1))[:, None]
        feature_weights = weights[:, 1:]
        feature_weights[:, CURRENT] += self.fallback_weight
        return weights[:, :1], feature_weights

    def _worth_of_cover(self, views: Views, factors: Floats) -> Floats:
        """Return what a unit at each node saves against reacting attackers, if a strike is one incident.

            worth = rate · targeted + max(rate + damage weight · diversion, 0) · deterrable
            diversion = deterrence · (exposure − typical exposure) / range

        `targeted` and `deterrable` are the strikes to come from attackers that go by exposure and by the
        uncovered share. Cover sends some of the latter from this node to a typical one.
        """
        forecasts = self.filter.forecasts
        targeted = np.einsum("ef,efn->en", factors[:, BY_EXPOSURE], forecasts[:, BY_EXPOSURE])
        deterrable = np.einsum("ef,efn->en", factors[:, BY_UNCOVERED], forecasts[:, BY_UNCOVERED])
        exposure = _exposure(views, views.allocation)
        typical = (deterrable * exposure).sum(axis=1) / np.maximum(deterrable.sum(axis=1), 1e-300)
        ranges = np.where(views.ranges > 0, views.ranges, np.inf)
        diversion = self.parameters.deterrence * (exposure - typical[:, None]) / ranges
        rate = self.lookahead.rate
        return rate * targeted + np.maximum(rate + views.damage_weight * diversion, 0) * deterrable

    def _worst_case_weight(self, feature_weights: Floats, strike_size: Floats) -> Floats:
        """Return w_worst = w_current + clip(move cost / saving − 1, 0, 1) · Σ w of the past exposures.

        Where a move costs more than covering a strike saves, a foreseeable attacker is no easier than any.
        """
        saving = strike_size * self.lookahead.rate.mean(axis=1)
        cost_ratio = self.lookahead.move_cost[:, 0] / np.where(saving > 0, saving, np.inf)
        foreseeable_weight = feature_weights[:, BY_PAST_EXPOSURE].sum(axis=1)
        return feature_weights[:, CURRENT] + np.clip(cost_ratio - 1, 0, 1) * foreseeable_weight
