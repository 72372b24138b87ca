"""A gamma-Poisson forecast of counts and severities when some incidents go unseen.

A slot in which an incident is observed with probability q counts as q of a slot. A node's `effort` is the
sum of those, and with a gamma prior that is worth s slots its rate has the posterior

    mean = (observed incidents + s · prior mean) / (effort + s)
    variance = dispersion · mean / (effort + s)

The dispersion is the incidents' variance over their mean, so the unit of severities does not matter.
"""

import numpy as np

from rapa_env.basics.arrays import Floats

SHAPES = np.array([0.25, 0.5, 1, 2, 4, 8])
"""The shapes of the long-run priors, whose mean is that of all nodes: s = shape · dispersion / that mean."""
MEMORIES = np.array([4, 12, 36, 108])
"""The m of each discounted record: record ← (1 − 1/m) · record + the slot."""
ANCHOR_SHARES = np.array([1 / 8, 1 / 2])
"""A drifting model has a discounted record, and a prior at the long-run mean with s = share · m."""
DRIFT_PRIOR = 0.05
"""The prior probability that anything drifts."""
EVIDENCE_DISCOUNT = 0.995
"""The factor, for each slot, on the earlier slots' errors and their evidence of drift."""

_DISCOUNTS = 1 - 1 / MEMORIES.repeat(len(ANCHOR_SHARES))[:, None]
_ANCHORS = np.outer(MEMORIES, ANCHOR_SHARES).reshape(-1, 1)
_DRIFT_LOG_PRIOR = np.log(np.append(1 - DRIFT_PRIOR, np.full(len(_ANCHORS), DRIFT_PRIOR / len(_ANCHORS))))


def _total(values: Floats) -> Floats:
    return values.sum(axis=-1, keepdims=True)


def _ratio(above: Floats, below: Floats) -> Floats:
    """Return above / below, or 1 where `below` is 0, as it is until an incident has been observed."""
    return np.divide(above, below, out=np.ones_like(above), where=below > 0)


def _average(means: Floats, variances: Floats, log_weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of a mixture of the models that lie along the second axis."""
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    weights = (weights / _total(weights))[..., None]
    mean = (weights * means).sum(axis=1)
    return mean, (weights * (variances + (means - mean[:, None]) ** 2)).sum(axis=1)


def _scores(means: Floats, incidents: Floats, detection_probs: Floats) -> Floats:
    """Return each model's log-likelihood of where the observed incidents fell, given their total."""
    shares = _ratio(means, _total(means * detection_probs[:, None]))
    return (incidents[:, None] * np.log(np.maximum(shares, 1e-300))).sum(axis=2)


class SightedRateForecast:
    """Averages gamma-Poisson models by their evidence. Arrays have a row for each episode.

    The long-run models differ in how alike they take the nodes to be. Their mean competes with models that
    forget. All are judged on where incidents fell, so a season that lifts all nodes alike changes nothing.

    Attributes:
        mean: Each node's expected incidents in the coming slot, seen or not.
        variance: Their variance.
        spread: The posterior standard deviation of the node's rate.
        gain: How far a slot that is fully observed will move a node's mean, per unit of surprise.
    """

    def __init__(self, totals: Floats, strikes: Floats, slots: int, detection_probs: Floats) -> None:
        """Start from `totals` incidents, observed in `strikes` of `slots` slots with these chances."""
        copies = len(totals)
        self._totals = totals.astype(float)
        self._effort = slots * detection_probs
        spans = (1 - _DISCOUNTS**slots) / (1 - _DISCOUNTS)
        self._recent_totals = spans * totals[:, None] / max(slots, 1)
        self._recent_effort = spans * detection_probs[:, None]
        self._shape_evidence = np.zeros((copies, len(SHAPES)))
        self._drift_evidence = np.zeros((copies, len(_DRIFT_LOG_PRIOR)))
        # The dispersion is the ratio of these two. It starts at the mean amount of a strike.
        self._observed = _total(totals) / max(slots, 1)
        self._squared_error = self._observed * _ratio(_total(self._totals), _total(strikes))
        self._predict()

    def update(self, incidents: Floats, detection_probs: Floats) -> None:
        """Learn from the incidents observed in one more slot, and each node's chance of observing one."""
        shape_scores = _scores(self._long_run_models, incidents, detection_probs)
        drift_scores = _scores(self._drift_models, incidents, detection_probs)
        self._shape_evidence = self._shape_evidence + shape_scores
        self._drift_evidence = EVIDENCE_DISCOUNT * self._drift_evidence + drift_scores
        errors = incidents - detection_probs * self.mean
        discount = np.where(_total(incidents) > 0, EVIDENCE_DISCOUNT, 1)
        self._squared_error = discount * self._squared_error + _total(errors**2)
        self._observed = discount * self._observed + _total(incidents)

        self._totals = self._totals + incidents
        self._effort = self._effort + detection_probs
        self._recent_totals = _DISCOUNTS * self._recent_totals + incidents[:, None]
        self._recent_effort = _DISCOUNTS * self._recent_effort + detection_probs[:, None]
        self._predict()

    def _predict(self) -> None:
        has_incidents = _total(self._totals) > 0
        overall = np.where(has_incidents, _ratio(_total(self._totals), _total(self._effort)), 0)
        # The floor is for amounts that never vary.
        dispersion = np.maximum(_ratio(self._squared_error, self._observed), 1e-3 * overall)

        strengths = (SHAPES * _ratio(dispersion, overall))[..., None]
        slots = self._effort[:, None] + strengths
        self._long_run_models = (self._totals[:, None] + strengths * overall[:, None]) / slots
        variances = dispersion[:, None] * self._long_run_models / slots
        long_run, long_run_variance = _average(
            self._long_run_models, variances, self._shape_evidence / dispersion
        )

        recent_slots = self._recent_effort + _ANCHORS
        drifting = (self._recent_totals + _ANCHORS * long_run[:, None]) / recent_slots
        drifting_variances = dispersion[:, None] * drifting / recent_slots
        drifting_variances += (_ANCHORS / recent_slots) ** 2 * long_run_variance[:, None]
        self._drift_models = np.concatenate([long_run[:, None], drifting], axis=1)
        variances = np.concatenate([long_run_variance[:, None], drifting_variances], axis=1)
        log_weights = _DRIFT_LOG_PRIOR + self._drift_evidence / dispersion
        self.mean, rate_variance = _average(self._drift_models, variances, log_weights)
        self.spread = np.sqrt(rate_variance)
        self.variance = dispersion * self.mean + rate_variance
        self.gain = _ratio(rate_variance, self.variance)
