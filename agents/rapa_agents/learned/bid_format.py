"""What a bidding policy sees and chooses, and the parameters that it was trained with.

All of this is part of the policy format: a stored network's inputs and outputs are these fields, in this
order. The parameters are copies on purpose, so that tuning `lookahead` or `wary` changes no stored policy.
To change anything here, add a version to the policy format.
"""

import math
from typing import NamedTuple

from rapa_agents.forecasting.attacker_filter import FilterParameters, ModelFamily
from rapa_agents.forecasting.probabilities import ForecastParameters
from rapa_agents.forecasting.rates import RateParameters
from rapa_agents.kernels.attacker_models import ByFeature
from rapa_env.basics.arrays import Floats


class Summary(NamedTuple):
    """The network's last 16 inputs. Each has a value for each episode, or one for all.

    Before them come the square roots of the attacker filter's beliefs in its 29 models, and then its beliefs
    in the 7 features of `ByFeature`. A damage is a mean over the nodes, in mean weights, times 4.
    """

    oblivious_damage: Floats
    """Expected from an attacker that does not react."""
    targeted_damage: Floats
    """Expected from one that goes by past exposure."""
    deterrable_damage: Floats
    """Expected from one that goes by the uncovered share."""
    last_damage: Floats
    uniform_damage: Floats
    """Expected if each node is struck with probability 1/4."""
    worst_damage: Floats
    move_cost: Floats
    """The mean cost of moving a unit, against what a unit saves in a strike."""
    last_transfer_cost: Floats
    budget: Floats
    """The share of the total range that the budget covers, from −1 to 1."""
    strikes: Floats
    """4 · strikes / n − 1."""
    surprise: Floats
    """How badly the filter's models explained the last slot."""
    near_start: float
    """1 / (slots played + 1)."""
    slots_played: float
    """t / (t + 10), after t slots."""
    near_end: float
    """1 / slots left."""
    slots_left: float
    """t / (t + 5), with t slots left."""
    slots_left_linear: float
    """min(slots left / 20, 1)."""


class Terms(NamedTuple):
    """The 14 terms of a unit's worth, each episodes × nodes. The network's first outputs are their factors.

    Weights and ranges are relative to their means, and rate = weight / range. `targeted` and `deterrable` are
    the probabilities of a strike from attackers that go by past exposure and by the uncovered share.
    """

    targeted_saving: Floats
    """rate · targeted."""
    sure_targeted_saving: Floats
    """rate · targeted², which favours the strikes that are nearly certain."""
    deterrable_saving: Floats
    """rate · deterrable."""
    diversion: Floats
    """deterrable · (exposure − typical exposure) / range: the gain from sending strikes elsewhere."""
    rate: Floats
    inverse_range: Floats
    weight: Floats
    exposure_per_unit: Floats
    uncovered: Floats
    mean_exposure_per_unit: Floats
    """Over all earlier allocations."""
    older_exposure_per_unit: Floats
    """Under the allocation before the last."""
    last_attack_saving: Floats
    """rate, at the nodes struck in the last slot."""
    targeted_per_unit: Floats
    """targeted / range."""
    remoteness: Floats
    """The mean distance from the other nodes."""


class Controls(NamedTuple):
    """The network's last 6 outputs, which say how to trade. Each is a column with a row for each episode."""

    long_run_weight: Floats
    """The factor on the bids and asks for an attacker that does not react."""
    worst_case_weight: Floats
    """The factor on the worst damage in the slots left."""
    log_margin: Floats
    """The logarithm of a factor on the gap between those bids and asks."""
    friction: Floats
    """How many mean move costs are taken off each bid and added to each ask."""
    restraint: Floats
    """From 0 to 1: how much of the move is left unmade, up to MOST_RESTRAINT."""
    log_strikes: Floats
    """The worst case has exp(log_strikes / 2) times the usual number of strikes."""


MODEL_BELIEFS = 29
FEATURE_BELIEFS = 7
SITUATION_SIZE = MODEL_BELIEFS + FEATURE_BELIEFS + len(Summary._fields)
TERMS = len(Terms._fields)
CHOICES = TERMS + len(Controls._fields)

LARGEST_INPUT = 5
LARGEST_CHOICE = 3.0
MINOR_TERM_SCALE = 0.3
"""The factor on all terms but the first four, so that random choices in training disturb those less."""
MOST_RESTRAINT = 0.9
MOVE_TOLERANCE = 0.01
"""A move's cost may exceed the least by this share of its worst-case part."""
PATIENCE = 0.55
"""margin = PATIENCE · (t − 1) / (t − 1 + WAITING_SLOTS) · ∛(variance · move cost), with t slots left."""
WAITING_SLOTS = 6

TRAINED_FORECAST = ForecastParameters(
    pooling_strengths=(0.5, 1, 2, 4, 8, 16, 32, 64),
    pooling_prior=(1, 2, 4, 6, 6, 4, 2, 1),
    ceilings=25,
    memories=(2, 4, 8, 16, 32, 64, 128),
    anchor_shares=(1 / 16, 1 / 4, 1, 4),
    drift_prior=0.05,
    evidence_discount=0.995,
    typical_strength=7,
)
TRAINED_RATES = RateParameters(
    outlier_window=1, amount_pooling=math.inf, most_pseudo_share=None, tie_break=0, fits_first_slot=True
)
TRAINED_FILTER = FilterParameters(
    priors=ByFeature(
        current_exposure=0.03,
        previous_exposure=0.015,
        older_exposure=0.002,
        recent_exposure=0.003,
        mean_exposure=0.01,
        current_uncovered=0.003,
        previous_uncovered=0.2,
    ),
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
        preference_priors=(10.0, 10.0, 4.0, 0.5),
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
)
