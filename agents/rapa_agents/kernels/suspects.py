"""A Bayesian filter over how an attacker chooses. It is judged on which nodes are struck, not on how many.

Model 0 does not react: its chances are given. Each other model has a clue and a sharpness. A node's odds of
being struck grow with its clue, times a favour that the model learns from what its clue did not explain.
"""

import math

import numpy as np

from rapa_agents.kernels.bayes import log_likelihood
from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import called, inlined, lean_kernel, summing
from rapa_env.kernels.selection import ranked

# The clues. The first five are the exposed weight under the allocation that is met, the one before, the one
# before that, the recent mean and the whole mean. The last two are the uncovered share under the first two.
CURRENT, PREVIOUS, OLDER, RECENT, MEAN, OPEN_NOW, OPEN_BEFORE = range(7)
CLUES = 7
SHARPNESSES = 4
MODELS = 1 + CLUES * SHARPNESSES
SLOPES = np.array([2.5] * 5 + [1.5] * 2)
"""The gentlest model's log-odds for a mean weight exposed, or for a node uncovered."""
DOUBLINGS = np.array([[0, 1, 1, 3]] * 5 + [[0, 1, 1, 1]] * 2)
"""How often the slope doubles from each model to the next."""
FAVOUR_PRIOR = np.array([[10.0, 10.0, 4.0, 0.5]] * 5 + [[2.5, 2.5, 2.5, 4.0]] * 2)
"""How many strikes it takes to show a favour. For the sharpest models, favour only breaks ties."""
FAVOUR_KEPT = 0.96
RECENT_KEPT = 0.65
STRAY = 0.01
"""The share of the strikes that any model allows to fall at random."""
NEAR = 0.1
"""Odds this close to even are a tie."""
UNLIKELY = 0.01
"""A model below this weight makes no forecast."""

HITS, CHANCES = range(2)
LEANING, ODDS, PROBS, SCRATCH = range(4)


def suspects_scratch(n_nodes: int) -> tuple[Floats]:
    return (np.empty((5, n_nodes)),)


@summing
def _fit(odds: Floats, count: float, probs: Floats) -> float:
    """Scale the odds toward `count` expected strikes, write the chances, and return the count's variance."""
    factor = 1.0
    variance = 0.0
    even = count / len(odds)
    for _ in range(5):
        total = variance = 0.0
        for node in range(len(odds)):
            prob = factor * odds[node] / (1 + factor * odds[node])
            probs[node] = prob + STRAY * (even - prob)
            total = total + prob
            variance = variance + prob * (1 - prob)
        change = min(max((count - total) / (variance + 0.05), -3.0), 3.0)
        if abs(count - total) < 0.1:
            break
        factor *= (6 + change * (3 + change / 2)) / (6 - change * (3 - change / 2))  # nearly its exponential
    return variance


@called
def _lean(clue: int, weights: Floats, seen: Floats, count: float, work: Floats) -> None:
    """Write the gentlest model's odds, which are even at the edge of the `count` highest clues."""
    leaning = work[LEANING]
    source = seen[clue if clue < OPEN_NOW else clue - OPEN_NOW]
    for node in range(len(leaning)):
        leaning[node] = source[node] * (weights[node] if clue < OPEN_NOW else 1.0)
    edge = ranked(leaning, round(count), work[SCRATCH:])
    for node in range(len(leaning)):
        step = SLOPES[clue] / 4 * (leaning[node] - edge)
        root = step + math.sqrt(1 + step * step)  # likewise, and in vector instructions
        leaning[node] = (root * root) * (root * root)


@called
def _sharpen(doublings: int, prior: float, record: Floats, work: Floats) -> None:
    leaning = work[LEANING]
    odds = work[ODDS]
    for _ in range(doublings):
        for node in range(len(odds)):
            leaning[node] = min(max(leaning[node] * leaning[node], 1e-6), 1e6)
    for node in range(len(odds)):
        odds[node] = leaning[node] * (record[HITS, node] + prior) / (record[CHANCES, node] + prior)


@called
def _chance_of(attacks: Floats, count: float, work: Floats) -> float:
    """Return the log-likelihood under ODDS that just these `count` nodes were the ones struck."""
    variance = _fit(work[ODDS], count, work[PROBS])
    return log_likelihood(work[PROBS], attacks, 1.0) + 0.5 * math.log(1 + 2 * np.pi * variance)


@inlined
def _struck_the_top(attacks: Floats, leaning: Floats) -> bool:
    misplaced = 0
    for node in range(len(attacks)):
        misplaced += (1 - leaning[node]) * (2 * attacks[node] - 1) > NEAR
    return misplaced == 0


@inlined
def _judge(
    attacks: Floats, calm: Floats, weights: Floats, seen: Floats, records: Floats, fits: Floats, work: Floats
) -> None:
    n = len(attacks)
    count = 0.0
    is_exact = False
    for node in range(n):
        count += attacks[node]
        work[ODDS, node] = calm[node] / (1 - calm[node])
    fits[:] = 0.0
    if count in (0, n):
        return
    fits[0] = _chance_of(attacks, count, work)
    for model in range(MODELS - 1):
        clue = model // SHARPNESSES
        sharpness = model % SHARPNESSES
        record = records[model]
        prior = FAVOUR_PRIOR[clue, sharpness]
        if sharpness == 0:
            _lean(clue, weights, seen, count, work)
            is_exact = clue < OPEN_NOW and _struck_the_top(attacks, work[LEANING])
        _sharpen(DOUBLINGS[clue, sharpness], prior, record, work)
        fits[1 + model] = _chance_of(attacks, count, work)
        if is_exact and sharpness == SHARPNESSES - 1:
            # Ties may be broken in any way, so strikes that only repeat are no sign of calm.
            fits[1 + model] = max(fits[1 + model], fits[0])
        hits = record[HITS]
        chances = record[CHANCES]
        for node in range(n):
            unfavoured = work[PROBS, node] * (chances[node] + prior) / (hits[node] + prior)
            hits[node] = FAVOUR_KEPT * hits[node] + attacks[node]
            chances[node] = FAVOUR_KEPT * chances[node] + unfavoured


@lean_kernel
def reconsider(
    beliefs: Floats,
    fits: Floats,
    forecasts: Floats,
    attacks: Floats,
    calm: Floats,
    weights: Floats,
    seen: Floats,
    records: Floats,
    strikes: Floats,
    changes: Floats,
    slots: int,
    work: Floats,
) -> None:
    """Update each copy's belief by its `attacks`, move on what was `seen`, and forecast the next strikes.

    `fits` gets each model's log-likelihood, and `forecasts` each clue's chances times its models' belief.
    `changes` is the chance that each model takes over in a slot.
    """
    for copy in range(len(beliefs)):
        belief = beliefs[copy]
        fit = fits[copy]
        past = seen[copy]
        record = records[copy]
        _judge(attacks[copy], calm[copy], weights[copy], past, record, fit, work)
        best = -np.inf
        total = 0.0
        kept = 1.0
        for model in range(MODELS):
            best = max(best, fit[model])
            kept = kept - changes[model]
        for model in range(MODELS):
            belief[model] *= math.exp(max(fit[model] - best, -50.0))
            total += belief[model]
        for model in range(MODELS):
            belief[model] = kept * belief[model] / total + changes[model]
        for node in range(past.shape[1]):
            now = past[CURRENT, node]
            past[OLDER, node] = past[PREVIOUS, node]
            past[PREVIOUS, node] = now
            past[RECENT, node] = now + RECENT_KEPT * (past[RECENT, node] - now)
            past[MEAN, node] += (now - past[MEAN, node]) / (slots + 1)
        for clue in range(CLUES):
            first = 1 + clue * SHARPNESSES
            out = forecasts[copy, clue]
            out[:] = 0.0
            if max(belief[first], belief[first + 1], belief[first + 2], belief[first + 3]) < UNLIKELY:
                continue
            _lean(clue, weights[copy], past, strikes[copy], work)
            for sharpness in range(SHARPNESSES):
                _sharpen(
                    DOUBLINGS[clue, sharpness],
                    FAVOUR_PRIOR[clue, sharpness],
                    record[first - 1 + sharpness],
                    work,
                )
                _fit(work[ODDS], strikes[copy], work[PROBS])
                for node in range(len(out)):
                    out[node] += belief[first + sharpness] * work[PROBS, node]
