"""A Bayesian filter over models of how an attacker chooses its targets.

Model 0 does not react to the defender, and its probabilities are given. Each other model has a feature x
of the nodes and one of four sharpnesses, and strikes node i with

    odds_i ∝ exp(slope · (x_i − edge)) · (hits_i + prior) / (expected_hits_i + prior)

Here `edge` is the k-th highest x, for k strikes. The second factor is the attacker's preference for the
node: how often it was struck, over how often the feature alone would have had it struck. The odds are scaled
to k expected strikes, so a model is judged on which nodes are struck, not on how many. After each slot,

    belief_m ← (1 − Σ switch_probs) · posterior_m + switch_probs_m
"""

import math
from typing import NamedTuple

import numpy as np

from rapa_agents.kernels.bayes import log_likelihood
from rapa_env.basics.arrays import Floats, Ints
from rapa_env.compiling.compiler import called, inlined, lean_kernel, summing
from rapa_env.kernels.selection import ranked


class ByFeature(NamedTuple):
    """A number for each feature that an attacker may go by. Exposures are in units of the mean weight."""

    current_exposure: float
    """Under the allocation that the strikes meet, which only an attacker that sees it can know."""
    previous_exposure: float
    older_exposure: float
    """Under the allocation before the previous one."""
    recent_exposure: float
    """A moving average over the earlier allocations."""
    mean_exposure: float
    """The mean over all earlier allocations."""
    current_uncovered: float
    """The uncovered share, whatever the node's weight."""
    previous_uncovered: float


FEATURES = len(ByFeature._fields)
CURRENT = ByFeature._fields.index("current_exposure")
PREVIOUS = ByFeature._fields.index("previous_exposure")
OLDER = ByFeature._fields.index("older_exposure")
RECENT = ByFeature._fields.index("recent_exposure")
MEAN = ByFeature._fields.index("mean_exposure")
EXPOSURE_FEATURES = ByFeature._fields.index("current_uncovered")
"""How many of the features are exposures. They come first."""
SHARPNESSES = 4
MODELS = 1 + FEATURES * SHARPNESSES

# The rows of a model's record of the nodes.
HITS, EXPECTED_HITS = range(2)
# The rows of the work array. `ranked` needs two, from SCRATCH on.
FEATURE_ODDS, ODDS, PROBS, SCRATCH = range(4)


class ModelTables(NamedTuple):
    """The filter's parameters as the kernel reads them. `FilterParameters` gives each one's formula."""

    switch_probs: Floats  # models
    slopes: Floats  # features
    doublings: Ints  # features × sharpnesses
    preference_priors: Floats  # features × sharpnesses
    preference_discount: float
    recent_discount: float
    random_share: float
    tie_width: float
    least_belief: float


def filter_scratch(n_nodes: int) -> tuple[Floats]:
    return (np.empty((SCRATCH + 2, n_nodes)),)


@summing
def _scale_to_count(odds: Floats, count: float, random_share: float, probs: Floats) -> float:
    """Write probabilities with these relative odds that sum to about `count`. Return the count's variance.

    It takes Newton steps on the logarithm of a factor common to all odds.
    """
    factor = 1.0
    variance = 0.0
    uniform = count / len(odds)
    for _ in range(5):
        total = 0.0
        variance = 0.0
        for node in range(len(odds)):
            prob = factor * odds[node] / (1 + factor * odds[node])
            probs[node] = prob + random_share * (uniform - prob)
            total = total + prob
            variance = variance + prob * (1 - prob)
        step = min(max((count - total) / (variance + 0.05), -3.0), 3.0)
        if abs(count - total) < 0.1:
            break
        # This is the Padé approximation of exp(step).
        factor *= (6 + step * (3 + step / 2)) / (6 - step * (3 - step / 2))
    return variance


@called
def _feature_odds(
    feature: int, slope: float, weights: Floats, uncovered: Floats, count: float, work: Floats
) -> None:
    """Write exp(slope · (x − edge)) to FEATURE_ODDS: the odds of the feature's least sharp model."""
    odds = work[FEATURE_ODDS]
    is_exposure = feature < EXPOSURE_FEATURES
    shares = uncovered[feature if is_exposure else feature - EXPOSURE_FEATURES]
    for node in range(len(odds)):
        odds[node] = shares[node] * (weights[node] if is_exposure else 1.0)
    edge = ranked(odds, round(count), work[SCRATCH:])
    for node in range(len(odds)):
        # y + √(1 + y²) is near exp(y) for small y, and compiles to vector instructions.
        quarter = slope / 4 * (odds[node] - edge)
        root = quarter + math.sqrt(1 + quarter * quarter)
        odds[node] = (root * root) * (root * root)


@called
def _sharpen(doublings: int, prior: float, record: Floats, work: Floats) -> None:
    """Double the slope of FEATURE_ODDS so many times, and write them times the preferences to ODDS."""
    base = work[FEATURE_ODDS]
    odds = work[ODDS]
    for _ in range(doublings):
        for node in range(len(odds)):
            base[node] = min(max(base[node] * base[node], 1e-6), 1e6)
    for node in range(len(odds)):
        odds[node] = base[node] * (record[HITS, node] + prior) / (record[EXPECTED_HITS, node] + prior)


@called
def _log_likelihood_given_count(attacks: Floats, count: float, random_share: float, work: Floats) -> float:
    """Return the log-probability under ODDS that just these nodes were struck, given that `count` were."""
    variance = _scale_to_count(work[ODDS], count, random_share, work[PROBS])
    # The second term divides by the probability of the count, in the normal approximation.
    return log_likelihood(work[PROBS], attacks, 1.0) + 0.5 * math.log(1 + 2 * np.pi * variance)


@inlined
def _struck_the_top(attacks: Floats, odds: Floats, tie_width: float) -> bool:
    """Whether the struck nodes are those with odds above 1, ties aside."""
    misplaced = 0
    for node in range(len(attacks)):
        sign = 2 * attacks[node] - 1
        misplaced += (1 - odds[node]) * sign > tie_width
    return misplaced == 0


@inlined
def _learn_preferences(attacks: Floats, probs: Floats, prior: float, discount: float, record: Floats) -> None:
    """Add a slot to a model's record. `probs` is what the model gave that slot."""
    hits = record[HITS]
    expected = record[EXPECTED_HITS]
    for node in range(len(attacks)):
        without_preference = probs[node] * (expected[node] + prior) / (hits[node] + prior)
        hits[node] = discount * hits[node] + attacks[node]
        expected[node] = discount * expected[node] + without_preference


@inlined
def _score_models(
    attacks: Floats,
    oblivious_probs: Floats,
    weights: Floats,
    uncovered: Floats,
    records: Floats,
    tables: ModelTables,
    scores: Floats,
    work: Floats,
) -> None:
    """Write each model's log-likelihood of `attacks` to `scores`, and update its record."""
    count = 0.0
    is_best_response = False
    for node in range(len(attacks)):
        count += attacks[node]
        work[ODDS, node] = oblivious_probs[node] / (1 - oblivious_probs[node])
    scores[:] = 0.0
    if count in (0, len(attacks)):  # the attacker had no choice of nodes
        return
    scores[0] = _log_likelihood_given_count(attacks, count, tables.random_share, work)
    for model in range(1, MODELS):
        feature = (model - 1) // SHARPNESSES
        sharpness = (model - 1) % SHARPNESSES
        record = records[model - 1]
        prior = tables.preference_priors[feature, sharpness]
        if sharpness == 0:
            _feature_odds(feature, tables.slopes[feature], weights, uncovered, count, work)
            is_exposure = feature < EXPOSURE_FEATURES
            is_best_response = is_exposure and _struck_the_top(attacks, work[FEATURE_ODDS], tables.tie_width)
        _sharpen(tables.doublings[feature, sharpness], prior, record, work)
        scores[model] = _log_likelihood_given_count(attacks, count, tables.random_share, work)
        if is_best_response and sharpness == SHARPNESSES - 1:
            # Ties may be broken in any way, so repeated strikes are no sign of an oblivious attacker.
            scores[model] = max(scores[model], scores[0])
        _learn_preferences(attacks, work[PROBS], prior, tables.preference_discount, record)


@inlined
def _update_belief(scores: Floats, switch_probs: Floats, belief: Floats) -> None:
    """Apply Bayes' rule, and then allow that the attacker switches to another model."""
    best = -np.inf
    total = 0.0
    stay_prob = 1.0
    for model in range(MODELS):
        best = max(best, scores[model])
        stay_prob = stay_prob - switch_probs[model]
    for model in range(MODELS):
        belief[model] *= math.exp(max(scores[model] - best, -50.0))
        total += belief[model]
    for model in range(MODELS):
        belief[model] = stay_prob * belief[model] / total + switch_probs[model]


@inlined
def _advance(uncovered: Floats, slots: int, recent_discount: float) -> None:
    """Make the current uncovered shares part of the past ones."""
    for node in range(uncovered.shape[1]):
        now = uncovered[CURRENT, node]
        uncovered[OLDER, node] = uncovered[PREVIOUS, node]
        uncovered[PREVIOUS, node] = now
        uncovered[RECENT, node] = now + recent_discount * (uncovered[RECENT, node] - now)
        uncovered[MEAN, node] += (now - uncovered[MEAN, node]) / (slots + 1)


@inlined
def _forecast(
    belief: Floats,
    weights: Floats,
    uncovered: Floats,
    records: Floats,
    strikes: float,
    tables: ModelTables,
    forecasts: Floats,
    work: Floats,
) -> None:
    """Write, for each feature, the sum over its models of belief × the probabilities in the coming slot."""
    for feature in range(FEATURES):
        first = 1 + feature * SHARPNESSES
        out = forecasts[feature]
        out[:] = 0.0
        strongest = 0.0
        for model in range(first, first + SHARPNESSES):
            strongest = max(strongest, belief[model])
        if strongest < tables.least_belief:
            continue
        _feature_odds(feature, tables.slopes[feature], weights, uncovered, strikes, work)
        for sharpness in range(SHARPNESSES):
            model = first + sharpness
            prior = tables.preference_priors[feature, sharpness]
            _sharpen(tables.doublings[feature, sharpness], prior, records[model - 1], work)
            _scale_to_count(work[ODDS], strikes, tables.random_share, work[PROBS])
            for node in range(len(out)):
                out[node] += belief[model] * work[PROBS, node]


@lean_kernel
def filter_step(
    beliefs: Floats,
    scores: Floats,
    forecasts: Floats,
    attacks: Floats,
    oblivious_probs: Floats,
    weights: Floats,
    uncovered: Floats,
    records: Floats,
    strikes: Floats,
    tables: ModelTables,
    slots: int,
    work: Floats,
) -> None:
    """Update each episode's beliefs by its `attacks`, and forecast its next strikes.

    `scores` gets each model's log-likelihood. `uncovered` holds the shares behind each exposure feature.
    """
    for row in range(len(beliefs)):
        shares = uncovered[row]
        record = records[row]
        _score_models(
            attacks[row], oblivious_probs[row], weights[row], shares, record, tables, scores[row], work
        )
        _update_belief(scores[row], tables.switch_probs, beliefs[row])
        _advance(shares, slots, tables.recent_discount)
        _forecast(beliefs[row], weights[row], shares, record, strikes[row], tables, forecasts[row], work)


@called
def _strike_probs(
    model: int,
    strikes: float,
    weights: Floats,
    uncovered: Floats,
    record: Floats,
    tables: ModelTables,
    work: Floats,
) -> None:
    """Write to PROBS a reacting model's probabilities, if it makes this many strikes."""
    feature = (model - 1) // SHARPNESSES
    sharpness = (model - 1) % SHARPNESSES
    doublings = 0
    for step in range(sharpness + 1):
        doublings += tables.doublings[feature, step]
    _feature_odds(feature, tables.slopes[feature], weights, uncovered, strikes, work)
    _sharpen(doublings, tables.preference_priors[feature, sharpness], record, work)
    _scale_to_count(work[ODDS], strikes, tables.random_share, work[PROBS])


@lean_kernel
def sighted_filter_step(
    beliefs: Floats,
    scores: Floats,
    probs: Floats,
    sightings: Floats,
    detection_probs: Floats,
    weights: Floats,
    uncovered: Floats,
    records: Floats,
    strikes: Floats,
    tables: ModelTables,
    slots: int,
    work: Floats,
) -> None:
    """Update each episode's beliefs by its `sightings`, when a strike is seen with `detection_probs`.

    The number of strikes is not observed, so `strikes` has each model's own estimate, and a model is judged
    on how many it would have shown as well as on where. `probs` is episodes × models × nodes. It brings the
    oblivious model's probabilities of a strike, and gets those of the others.
    """
    for row in range(len(beliefs)):
        shown = work[ODDS]
        for model in range(MODELS):
            own = probs[row, model]
            if model > 0:
                record = records[row, model - 1]
                _strike_probs(model, strikes[row, model], weights[row], uncovered[row], record, tables, work)
                for node in range(len(own)):
                    own[node] = work[PROBS, node]
            for node in range(len(own)):
                shown[node] = own[node] * detection_probs[row, node]
            scores[row, model] = log_likelihood(shown, sightings[row], 1.0)
            if model > 0:
                prior = tables.preference_priors[(model - 1) // SHARPNESSES, (model - 1) % SHARPNESSES]
                discount = tables.preference_discount
                _learn_preferences(sightings[row], shown, prior, discount, records[row, model - 1])
        _update_belief(scores[row], tables.switch_probs, beliefs[row])
        _advance(uncovered[row], slots, tables.recent_discount)


@lean_kernel
def forecast_strikes(
    beliefs: Floats,
    forecasts: Floats,
    weights: Floats,
    uncovered: Floats,
    records: Floats,
    strikes: Floats,
    tables: ModelTables,
    work: Floats,
) -> None:
    """Write, for each episode and feature, the belief in it times its probabilities in the coming slot."""
    for row in range(len(beliefs)):
        shares = uncovered[row]
        _forecast(
            beliefs[row], weights[row], shares, records[row], strikes[row], tables, forecasts[row], work
        )
