"""The inner loops of Bayesian forecasting. A model gives every node a probability."""

import math
from typing import NamedTuple

import numpy as np

from rapa_env.basics.arrays import Floats, Ints
from rapa_env.compiling.compiler import called, inlined, lean_kernel, summing

RUN = 32
"""How many probabilities are multiplied before a logarithm is taken."""
LEAST = 1e-8
"""The least that a probability counts for, so that the product of a run cannot underflow."""

# The rows of an episode's beliefs, which have a column for each model.
EVIDENCE, WEIGHTS = range(2)


class ForecastTables(NamedTuple):
    """The forecast's parameters as the kernel reads them. `ForecastParameters` gives each one's formula."""

    log_prior: Floats  # models
    pooling_strengths: Floats  # beta models
    memories: Floats
    anchors: Floats  # memories × anchor shares
    evidence_discount: float


@summing
def log_likelihood(probs: Floats, attacks: Floats, factor: float) -> float:
    """Return the log-probability of `attacks`, with all odds multiplied by `factor`."""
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
    surplus = 0.0
    variance = 0.0
    for node in range(len(probs)):
        surplus += (attacks[node] > 0) - probs[node]
        variance += probs[node] * (1 - probs[node])
    return math.exp(min(max(surplus / (variance + 1), -2.0), 2.0))


@called
def _average(models: Floats, log_prior: Floats, belief: Floats, first: int, end: int, out: Floats) -> None:
    """Weigh the models from `first` up to `end` by their posterior, and write their mean to `out`."""
    best = -np.inf
    total = 0.0
    for model in range(first, end):
        best = max(best, log_prior[model] + belief[EVIDENCE, model])
    for model in range(first, end):
        belief[WEIGHTS, model] = math.exp(max(log_prior[model] + belief[EVIDENCE, model] - best, -100.0))
        total += belief[WEIGHTS, model]
    out[:] = 0.0
    for model in range(first, end):
        weight = belief[WEIGHTS, model] / total
        belief[WEIGHTS, model] = weight
        for node in range(len(out)):
            out[node] += weight * models[model, node]


@inlined
def _long_run(
    counts: Floats, slots: int, rows: Ints, flat: Floats, strengths: Floats, models: Floats
) -> None:
    """Write the models in which nothing drifts: those with beta priors, and then those with flat ones."""
    n = len(counts)
    betas = len(strengths)
    overall = 0.5
    for node in range(n):
        overall += counts[node]
        for ceiling in range(flat.shape[1]):
            models[betas + ceiling, node] = flat[rows[node], ceiling]
    for model in range(betas):
        strength = strengths[model]
        pooled = strength * overall / (n * slots + 1)
        trust = 1 / (slots + strength)
        for node in range(n):
            models[model, node] = (counts[node] + pooled) * trust


@inlined
def _drifting(recent: Floats, spans: Floats, long_run: Floats, anchors: Floats, models: Floats) -> None:
    """Write the models that shrink a discounted record toward the long-run estimate."""
    per_memory = anchors.shape[1]
    for memory in range(len(anchors)):
        for column in range(per_memory):
            model = memory * per_memory + column
            anchor = anchors[memory, column]
            trust = 1 / (spans[memory] + anchor)
            for node in range(len(long_run)):
                models[model, node] = trust * (recent[memory, node] + anchor * long_run[node])


@inlined
def _add_evidence(models: Floats, attacks: Floats, steady: int, discount: float, belief: Floats) -> None:
    """Score each model on a slot. Those from `steady` on are judged on which nodes were struck alone."""
    for model in range(len(models)):
        factor = _odds_factor(models[model], attacks) if model >= steady else 1.0
        score = log_likelihood(models[model], attacks, factor)
        belief[EVIDENCE, model] = discount * belief[EVIDENCE, model] + score


@inlined
def _add_to_records(attacks: Floats, memories: Floats, recent: Floats) -> None:
    """Add a slot to the discounted record of each memory."""
    for memory in range(len(memories)):
        discount = 1 - 1 / memories[memory]
        for node in range(len(attacks)):
            recent[memory, node] = discount * recent[memory, node] + (attacks[node] > 0)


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
    tables: ForecastTables,
    spans: Floats,
    slots: int,
    has_new_slot: bool,
) -> None:
    """Score each episode's models on `attacks`, if there is a new slot. Write the next models and their mean.

    The long-run models come first, then their mean at `steady`, then those that drift about it.
    `flat[rows[episode, node]]` holds the node's posterior means under the flat priors.
    """
    steady = len(tables.pooling_strengths) + flat.shape[1]
    for copy in range(len(probs)):
        own = models[copy]
        belief = beliefs[copy]
        if has_new_slot:
            _add_evidence(own, attacks[copy], steady, tables.evidence_discount, belief)
            _add_to_records(attacks[copy], tables.memories, recent[copy])
        _long_run(counts[copy], slots, rows[copy], flat, tables.pooling_strengths, own)
        _average(own, tables.log_prior, belief, 0, steady, own[steady])
        _drifting(recent[copy], spans, own[steady], tables.anchors, own[steady + 1 :])
        _average(own, tables.log_prior, belief, steady, len(own), probs[copy])
