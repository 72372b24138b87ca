"""Forecasts of counts: how many incidents the next slot will bring, and each node's share of them.

Each component, such as the last few slots, this time of year or the neighbourhood, gives the nodes shares.
The forecast is the blend of the components that has fitted best so far. The constants were chosen with
`benchmarks/tuning/counts.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rapa_agents.forecasting.outliers import OutlierWindow, Revision
from rapa_agents.kernels.blend import best_blends
from rapa_env.basics.arrays import Array, Floats
from rapa_env.problem.geography import in_space

MEMORIES = np.array([np.inf, 80, 30, 12, 5, 2.5, 1.25])
"""The m of each discounted record: record ← (1 − 1/m) · record + the slot."""
SMOOTHED = [0, 2, 4]
"""Which of those are also averaged over each node's neighbours."""
PERIODS = np.array([7, 12, 24, 365.25 / 7, 365.25])
"""The lengths of the seasons, in slots."""
HARMONICS = np.array([1.5, 0.6, 0.1])
"""With these, a slot counts in proportion to (1 + cos)³ of its distance in the period from the coming one."""

PRIOR = np.array([0.6, 0.15, 0.1, 0.05, 0.05, 0.03, 0.02])
"""The blend of the MEMORIES before any evidence."""
PRIOR_WEIGHT = 10.0
"""The blend minimises its squared error + PRIOR_WEIGHT · |blend − PRIOR|²."""
FIT_DISCOUNT = 0.995
"""The factor, for each slot, on the earlier slots' weight in the fit of the blend."""
ERROR_DISCOUNT = 0.98
"""The same for the errors that give the dispersion and choose among the forecasts of the total."""
PSEUDO_COUNT = 0.3
"""Each node starts with this many typical incidents, so that none is ever ruled out."""

# The last axis of a record: each node's trimmed incidents, the untrimmed total, and the number of slots.
NODES = slice(-2)
TOTAL = -2
SLOTS = -1


@dataclass(frozen=True, kw_only=True)
class RateParameters:
    """How a `RateForecast` treats outliers and a short history."""

    outlier_window: int
    """The number of slots with incidents that it takes to tell an outlier. With 1, each is judged alone."""
    amount_pooling: float
    """A node's usual amount is estimated as if it had also had this many typical ones."""
    most_pseudo_share: float | None
    """The pseudo-counts add up to at most this share of the incidents so far. None sets no limit."""
    tie_break: float
    """Below 1: the most that a node in a quiet area loses of its pseudo-count, as a share."""
    fits_first_slot: bool
    """Whether the first slot with incidents counts as a test of the forecast, which was a blind guess."""
    only_counts: bool = False
    """Whether the shares are those of the long run alone, so that no blend is fitted."""


RATE_PARAMETERS = RateParameters(
    outlier_window=8, amount_pooling=6, most_pseudo_share=0.1, tie_break=0.9, fits_first_slot=False
)


class Located(Protocol):
    """A `Network`, or other nodes that may have positions."""

    @property
    def positions(self) -> Floats | None: ...

    @property
    def is_geographic(self) -> bool: ...

    @property
    def n_nodes(self) -> int: ...


def smoothing_matrix(network: Located | None) -> Any:
    """Return the matrix that averages each node's record over those near it, or None with no positions."""
    if network is None or network.positions is None:
        return None
    from scipy import sparse, spatial

    placed = np.flatnonzero(np.isfinite(network.positions).all(axis=1))
    if len(placed) < 5:
        return None
    points = in_space(network.positions[placed], network.is_geographic)
    gaps, nearest = spatial.KDTree(points).query(points, min(len(placed), 30))
    # The weights reach 0 no later than the last node found, so ties in the search cannot matter.
    radius = np.minimum(2 * gaps[:, 3:4], gaps[:, -1:])
    weights = np.maximum(1 - (gaps / np.where(radius > 0, radius, 1)) ** 2, 0) * (radius > 0)
    n = network.n_nodes
    ends = (placed.repeat(gaps.shape[1]), placed[nearest].ravel())
    spread = sparse.csr_array((weights.ravel(), ends), (n, n)) + 1e-9 * sparse.eye_array(n)
    return sparse.diags_array(1 / spread.sum(axis=1)) @ spread


def _total(values: Any) -> Floats:
    return values.sum(axis=-1, keepdims=True)


def _record(trimmed: Floats, total: Floats, slots: int) -> Floats:
    return np.hstack([trimmed, total, np.full_like(total, slots)])


def _phases(slots: Array | int) -> Floats:
    """Return the cosines and sines of the harmonics of each period, with two more axes than `slots`."""
    frequencies = np.outer(1 / PERIODS, 1 + np.arange(len(HARMONICS)))
    angles = 2 * np.pi * np.asarray(slots)[..., None, None] * frequencies
    return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1)


class IncidentRecords:
    """Discounted, seasonal and local sums of the slots so far. Arrays have a row for each episode."""

    def __init__(self, totals: Floats, slots: int, networks: Sequence[Located | None]) -> None:
        """Start from `totals` incidents in `slots` slots, taken as evenly spread."""
        distinct = {id(network): network for network in networks}
        matrices = {key: smoothing_matrix(network) for key, network in distinct.items()}
        self._smoothing = [matrices[id(network)] for network in networks]
        self.has_positions = np.array([[matrix is not None] for matrix in self._smoothing])
        self.slot = slots
        self._discounts = 1 - 1 / MEMORIES[:, None]
        spans = np.append(slots, (1 - self._discounts[1:, 0] ** slots) * MEMORIES[1:])
        record = _record(totals, _total(totals), slots)
        self._discounted = spans[:, None] * record[:, None] / max(slots, 1)
        self._fourier_sums = np.zeros((len(totals), len(PERIODS), 2 * len(HARMONICS), record.shape[1]))

    def add(self, trimmed: Floats, total: Floats) -> None:
        """Add a slot: each node's incidents with outliers trimmed, and the untrimmed total."""
        record = _record(trimmed, total, 1)[:, None]
        self._discounted = self._discounts * self._discounted + record
        self._fourier_sums += _phases(self.slot)[..., None] * record[:, None]
        self.slot += 1

    def revise(self, revision: Revision) -> None:
        """Change the nodes' incidents in slots that have been added."""
        ages = self.slot - 1 - revision.slots
        self._discounted[..., NODES] += self._discounts ** ages[:, None] @ revision.changes
        phases = np.moveaxis(_phases(revision.slots), 1, -1)
        self._fourier_sums[..., NODES] += phases @ revision.changes[:, None]

    def in_time(self) -> Floats:
        """Return the records of the MEMORIES and the PERIODS, as they bear on the coming slot."""
        factors = np.tile(HARMONICS, 2) * _phases(self.slot)
        swings = (factors[:, None] @ self._fourier_sums)[:, :, 0]
        seasonal = np.maximum(self._discounted[:, :1] + swings, 0)
        return np.concatenate([self._discounted, seasonal], axis=1)

    def in_space(self) -> Floats:
        """Return the SMOOTHED records, averaged over each node's neighbourhood. With no positions, none."""
        own = self._discounted[:, SMOOTHED, NODES]
        if not self.has_positions.any():
            return own[:, :0]
        pairs = zip(self._smoothing, own, strict=True)
        return np.array([records if matrix is None else (matrix @ records.T).T for matrix, records in pairs])


class RateForecast:
    """Forecasts counts as a total times each node's share. Arrays have a row for each episode.

    The shares blend those of the `IncidentRecords`, by least squares on the slots so far.

    Attributes:
        mean: Each node's expected incidents in the coming slot.
        variance: Their variance.
        gain: How far the next slot will move a node's mean, per unit of surprise.
    """

    def __init__(
        self,
        totals: Floats,
        strikes: Array,
        slots: int,
        networks: Sequence[Located | None],
        parameters: RateParameters,
    ) -> None:
        """Start from `totals` incidents in `slots` slots, taken as evenly spread.

        `strikes` is the number of those slots in which each node had incidents, or 0 if that is not known.
        """
        self._parameters = parameters
        self._records = IncidentRecords(totals, slots, networks)
        copies, n_nodes = totals.shape
        self._outliers = OutlierWindow(parameters.outlier_window, n_nodes, strikes.max(axis=1))
        components = len(MEMORIES) + len(PERIODS) + self._records.in_space().shape[1] + 1
        prior = np.ones(1) if parameters.only_counts else PRIOR
        self._prior = np.pad(prior, (0, components - len(prior)))
        self._blend = np.tile(self._prior, (copies, 1))
        # The normal equations of the blend.
        self._products = np.zeros((copies, components, components))
        self._fits = np.zeros((copies, components))
        self._total_errors = np.zeros((copies, len(MEMORIES) + len(PERIODS)))
        mean_amounts = np.where(totals > 0, totals / np.maximum(strikes, 1), 1)
        self._log_amounts = strikes * np.log(mean_amounts)
        self._strikes = strikes.astype(float)
        self._typical = self._typical_amount()
        # The dispersion is the squared error over that of multinomial counts. Poisson's is 1.
        self._squared_error = np.zeros((copies, 1))
        self._multinomial_error = np.zeros((copies, 1))
        self._dispersion = self._typical.copy()
        self._predict()

    def update(self, incidents: Floats) -> None:
        """Learn from one more slot."""
        # A node that is struck seldom but always hard has a low mean, and yet its amounts are no surprise.
        expected = np.maximum(self._mean_trimmed_total * self._share, self._usual_amounts() - self._typical)
        self._log_amounts += np.log(np.where(incidents > 0, incidents, 1))
        self._strikes += incidents > 0
        self._typical = self._typical_amount()
        trimmed, revision = self._outliers.add(self._records.slot, incidents, expected, self._typical)
        # The fit is never revised, so it takes trimmed amounts even while the records count them in full.
        is_test = (self._mean_trimmed_total > 0) | self._parameters.fits_first_slot
        self._fit(np.where(is_test, trimmed, 0))
        total = _total(incidents)
        self._total_errors = ERROR_DISCOUNT * self._total_errors + (self._component_totals - total) ** 2
        self._records.add(trimmed, total)
        self._records.revise(revision)
        self._predict()

    def _typical_amount(self) -> Floats:
        """Return the geometric mean of all amounts above 0."""
        return np.exp(_total(self._log_amounts) / np.maximum(_total(self._strikes), 1))

    def _usual_amounts(self) -> Floats:
        """Return the geometric mean of each node's amounts above 0, shrunk toward the typical amount."""
        log_ratios = self._log_amounts - self._strikes * np.log(self._typical)
        return self._typical * np.exp(log_ratios / (self._strikes + self._parameters.amount_pooling))

    def _fit(self, trimmed: Floats) -> None:
        """Refit the blend, weighing each node by its inverse variance. An empty slot changes nothing."""
        share = self._share
        total = _total(trimmed)
        error_discount = np.where(total > 0, ERROR_DISCOUNT, 1)
        self._squared_error = error_discount * self._squared_error + _total((trimmed - total * share) ** 2)
        expected_error = error_discount * self._multinomial_error + total * (1 - _total(share**2))
        self._multinomial_error = expected_error
        ratio = np.divide(
            self._squared_error, expected_error, out=self._typical.copy(), where=expected_error > 0
        )
        self._dispersion = np.maximum(ratio, 1e-3 * self._typical)
        if self._parameters.only_counts:
            return

        fit_discount = np.where(total > 0, FIT_DISCOUNT, 1)
        variances = (share + 0.5 / share.shape[1]) * self._dispersion
        weighted = self._component_shares / variances[:, None]
        products = total[..., None] * (weighted @ self._component_shares.mT)
        self._products = fit_discount[..., None] * self._products + products
        self._fits = fit_discount * self._fits + (weighted @ trimmed[..., None])[..., 0]
        best_blends(self._blend, self._products, self._fits, self._prior, PRIOR_WEIGHT)

    def _predict(self) -> None:
        records = self._records.in_time()
        spans = records[..., SLOTS]
        self._predict_shares(records[..., NODES])
        self.mean = self._predict_total(records[..., TOTAL], spans) * self._share
        self.variance = self._dispersion * self.mean
        self.gain = _total(self._blend[:, : spans.shape[1]] / (spans + 1))

    def _predict_shares(self, counts: Floats) -> None:
        """Work out each component's shares of the coming slot, and their blend."""
        nearby = self._records.in_space()
        pseudo_counts = self._pseudo_count(counts[:, 0])
        if self._records.has_positions.any():
            pseudo_counts = pseudo_counts - self._tie_breaks(counts[:, 0], nearby[:, 0], pseudo_counts)
        long_run = counts[:, :1] + pseudo_counts[:, None]
        others = np.concatenate([counts[:, 1:], nearby], axis=1)
        # A component that has seen nothing falls back on the long run.
        others += self._typical[:, None] * long_run / _total(long_run)
        uniform = np.ones_like(long_run)
        components = np.concatenate([long_run, others, uniform], axis=1)
        self._component_shares = components / _total(components)
        self._share = (self._blend[:, None] @ self._component_shares)[:, 0]
        self._mean_trimmed_total = _total(counts[:, 0]) / max(self._records.slot, 1)

    def _pseudo_count(self, counts: Floats) -> Floats:
        """Return what to add to each node's long-run `counts`."""
        pseudo_count = PSEUDO_COUNT * self._typical
        most_share = self._parameters.most_pseudo_share
        if most_share is None:
            return pseudo_count
        limit = most_share * counts.mean(axis=1, keepdims=True)
        return np.where(limit > 0, np.minimum(pseudo_count, limit), pseudo_count)

    def _tie_breaks(self, counts: Floats, nearby: Floats, pseudo_count: Floats) -> Floats:
        """Return what to take off each pseudo-count, so that of equal nodes those in busy areas lead.

        Otherwise the cost of moving would decide, and it favours the quiet areas, where units are to spare.
        It is less than any gap between the `counts`, so their order stands.
        """
        mean = counts.mean(axis=1, keepdims=True)
        gaps = np.diff(np.sort(counts, axis=1), axis=1)
        is_real_gap = gaps > 1e-12 * mean
        least_gap = gaps.min(axis=1, keepdims=True, where=is_real_gap, initial=np.inf)
        is_ranked = (mean > 0) & self._records.has_positions
        quietness = np.divide(mean, nearby + mean, out=np.zeros_like(counts), where=is_ranked)
        return self._parameters.tie_break * np.minimum(pseudo_count, least_gap) * quietness

    def _predict_total(self, totals: Floats, spans: Floats) -> Floats:
        """Return the coming slot's total: a mean over the components that favours those with small errors."""
        slots = self._records.slot
        self._component_totals = (totals + 0.01 * totals[:, :1] / max(slots, 1)) / (spans + 0.01)
        errors = self._total_errors + 1e-12 * self._total_errors.max(axis=1, keepdims=True) + 1e-300
        weights = (errors.min(axis=1, keepdims=True) / errors) ** min(slots / 2, 12)
        return _total(weights * self._component_totals) / _total(weights)
