"""The inner loops of Bayesian forecasting. A model gives every node a probability."""

import math

import numpy as np

from rapa_env.basics.arrays import Floats, Ints
from rapa_env.compiling.compiler import called, inlined, lean_kernel, summing

POOLING_STRENGTHS = 2.0 ** np.arange(-1, 7)
"""How many slots of a node's own record the mean over all nodes may be worth."""
MEMORIES = 2.0 ** np.arange(1, 8)
"""Over how many slots a node's recent record may reach."""
ANCHORS = np.outer(MEMORIES, [1 / 16, 1 / 4, 1, 4])
"""How many slots of the recent record the long-run estimate may be worth, for each memory."""
EVIDENCE_KEPT = 0.995
"""Evidence about the models fades too, so that a calm past does not rule out change for ever."""
RUN = 32
LEAST = 1e-8
"""This many chances, none below the least, can be multiplied before a logarithm is needed."""

EVIDENCE, WEIGHTS = range(2)


@summing
def log_likelihood(probs: Floats, attacks: Floats, factor: float) -> float:
    """Return that of `attacks`, with all odds multiplied by `factor`."""
    total = 0.0
    for first in range(0, len(probs), RUN):
        run = probs[first : first + RUN]
        struck = attacks[first:]
        above = 1.0
        below = 1.0
        for node in range(len(run)):
            hit = run[node] * factor
            miss = 1 - run[node]
            above *= max(hit if struck[node] > 0 else miss, LEAST)
            below *= hit + miss
        total += math.log(above / below)
    return total


@summing
def _odds_factor(probs: Floats, attacks: Floats) -> float:
    """Return the factor on all odds that makes these many attacks the expected number, by one Newton step."""
    surplus = variance = 0.0
    for node in range(len(probs)):
        surplus += (attacks[node] > 0) - probs[node]
        variance += probs[node] * (1 - probs[node])
    return math.exp(min(max(surplus / (variance + 1), -2.0), 2.0))


@called
def _average(models: Floats, log_prior: Floats, belief: Floats, first: int, end: int, out: Floats) -> None:
    """Weigh these models by their posterior, and write their mean."""
    best = -np.inf
    total = 0.0
    for model in range(first, end):
        best = max(best, log_prior[model] + belief[EVIDENCE, model])
    for model in range(first, end):
        belief[WEIGHTS, model] = math.exp(max(log_prior[model] + belief[EVIDENCE, model] - best, -100.0))
        total += belief[WEIGHTS, model]
    out[:] = 0.0
    for model in range(first, end):
        belief[WEIGHTS, model] = weight = belief[WEIGHTS, model] / total
        for node in range(len(out)):
            out[node] += weight * models[model, node]


@inlined
def _long_run(counts: Floats, slots: int, rows: Ints, flat: Floats, models: Floats) -> None:
    n = len(counts)
    betas = len(POOLING_STRENGTHS)
    overall = 0.5
    for node in range(n):
        overall += counts[node]
        for ceiling in range(flat.shape[1]):
            models[betas + ceiling, node] = flat[rows[node], ceiling]
    for model in range(betas):
        strength = POOLING_STRENGTHS[model]
        pooled = strength * overall / (n * slots + 1)
        trust = 1 / (slots + strength)
        for node in range(n):
            models[model, node] = (counts[node] + pooled) * trust


@inlined
def _drifting(recent: Floats, spans: Floats, anchor: Floats, models: Floats) -> None:
    for model in range(len(models)):
        memory = model // 4
        pull = ANCHORS[model // 4, model % 4]
        trust = 1 / (spans[memory] + pull)
        for node in range(len(anchor)):
            models[model, node] = trust * (recent[memory, node] + pull * anchor[node])


@lean_kernel
def forecast(
    probs: Floats,
    attacks: Floats,
    counts: Floats,
    rows: Ints,
    recent: Floats,
    models: Floats,
    beliefs: Floats,
    flat: Floats,
    log_prior: Floats,
    spans: Floats,
    slots: int,
    is_news: bool,
) -> None:
    """Judge each copy's models by `attacks`, if they are news, and write the next models and their mean.

    The long-run models come first, then their mean at `steady`, then those that drift about it.
    """
    steady = len(POOLING_STRENGTHS) + flat.shape[1]
    for copy in range(len(probs)):
        own = models[copy]
        belief = beliefs[copy]
        struck = attacks[copy]
        record = recent[copy]
        for model in range(len(own) if is_news else 0):
            factor = _odds_factor(own[model], struck) if model >= steady else 1.0
            fit = log_likelihood(own[model], struck, factor)
            belief[EVIDENCE, model] = EVIDENCE_KEPT * belief[EVIDENCE, model] + fit
        for memory in range(len(MEMORIES) if is_news else 0):
            kept = 1 - 1 / MEMORIES[memory]
            for node in range(len(struck)):
                record[memory, node] = kept * record[memory, node] + (struck[node] > 0)
        _long_run(counts[copy], slots, rows[copy], flat, own)
        _average(own, log_prior, belief, 0, steady, own[steady])
        _drifting(record, spans, own[steady], own[steady + 1 :])
        _average(own, log_prior, belief, steady, len(own), probs[copy])
