"""Forecasts of counts: how many incidents the next slot will bring, and each node's share of them.

Each view of the past, such as the last few slots, this time of year or the neighbourhood, gives the nodes
shares. The forecast is the blend of those that has fitted best so far.
"""

from typing import Any

import numpy as np

from rapa_agents.kernels.blend import best_blend
from rapa_env.basics.arrays import Floats
from rapa_env.problem.geography import in_space
from rapa_env.problem.network import Network

MEMORIES = np.array([np.inf, 80, 30, 12, 5, 2.5, 1.25])
"""Over how many slots a view's record reaches."""
SMOOTHED = [0, 2, 4]
"""Which of those are also seen through each node's neighbours."""
PERIODS = np.array([7, 12, 24, 365.25 / 7, 365.25])
HARMONICS = np.array([1.5, 0.6, 0.1])
"""With these, a slot counts in proportion to (1 + cos)³ of its distance in the period from the coming one."""

PRIOR, PRIOR_WEIGHT = np.array([0.6, 0.15, 0.1, 0.05, 0.05, 0.03, 0.02]), 10.0
"""The blend of the MEMORIES before any evidence, and how hard it pulls."""
FIT_KEPT, ERRORS_KEPT = 0.995, 0.98
PSEUDO_COUNT = 0.3
"""Each node starts with this many typical incidents, so that none is ever ruled out."""
OUTLIER = 3.0
"""An amount counts for at most this many times the expected and the typical one: a few costly incidents
say little about where the next will fall."""


def neighbourhoods(network: Network) -> Any:
    """Return the matrix that spreads each node's record over those near it, or None with no positions."""
    if network.positions is None:
        return None
    from scipy import sparse, spatial

    (placed,) = np.nonzero(np.isfinite(network.positions).all(axis=1))
    if len(placed) < 5:
        return None
    points = in_space(network.positions[placed], network.is_geographic)
    gaps, nearest = spatial.KDTree(points).query(points, min(len(placed), 30))
    # The weights reach 0 no later than the last node found, so ties in the search cannot matter.
    reach = np.minimum(2 * gaps[:, 3:4], gaps[:, -1:])
    weights = np.maximum(1 - (gaps / np.where(reach > 0, reach, 1)) ** 2, 0) * (reach > 0)
    shape, ends = (network.n_nodes,) * 2, (placed.repeat(gaps.shape[1]), placed[nearest].ravel())
    spread = sparse.csr_array((weights.ravel(), ends), shape) + 1e-9 * sparse.eye_array(network.n_nodes)
    return sparse.diags_array(1 / spread.sum(axis=1)) @ spread


class Views:
    """The past, kept so that each view's record is at hand.

    A record is each node's incidents, outliers cut down, then the whole amount, then the number of slots.
    """

    def __init__(self, totals: Floats, slots: int, network: Network) -> None:
        """Start from `totals` incidents in `slots` slots, taken as evenly spread."""
        self.slot, self._spread, self._kept = slots, neighbourhoods(network), 1 - 1 / MEMORIES[:, None]
        spans = np.append(slots, (1 - self._kept[1:, 0] ** slots) * MEMORIES[1:])
        self._faded = np.outer(spans, np.append(totals, (totals.sum(), slots)) / max(slots, 1))
        self._waves = np.zeros((len(PERIODS), len(HARMONICS), len(totals) + 2), complex)

    def add(self, counted: Floats, amount: float) -> None:
        record = np.append(counted, (amount, 1))
        self._faded = self._kept * self._faded + record
        self._waves += self._phases()[..., None] * record
        self.slot += 1

    def _phases(self) -> Any:
        return np.exp(2j * np.pi * self.slot * np.outer(1 / PERIODS, 1 + np.arange(len(HARMONICS))))

    def in_time(self) -> Floats:
        """Return the records of the MEMORIES and the PERIODS, as they bear on the coming slot."""
        swings = np.einsum("ph,phn->pn", HARMONICS * self._phases().conj(), self._waves).real
        return np.concatenate([self._faded, np.maximum(self._faded[0] + swings, 0)])

    def in_space(self) -> Floats:
        """Return what the SMOOTHED records say of each node's neighbourhood."""
        own = self._faded[SMOOTHED, :-2]
        return own[:0] if self._spread is None else (self._spread @ own.T).T


class RateForecast:
    """Blends `Views`, by least squares on the slots so far.

    Attributes:
        mean: Each node's expected incidents in the coming slot.
        variance: Their variance.
        gain: How far the next slot will move a node's mean, per unit of surprise.
    """

    def __init__(self, totals: Floats, slots: int, network: Network) -> None:
        self._past = Views(totals, slots, network)
        count = len(MEMORIES) + len(PERIODS) + len(self._past.in_space()) + 1
        self._prior = np.pad(PRIOR, (0, count - len(PRIOR)))
        self._weights, self._products, self._fits = (
            self._prior.copy(),
            np.zeros((count, count)),
            np.zeros(count),
        )
        self._level_errors = np.zeros(len(MEMORIES) + len(PERIODS))
        self._logs = self._struck = self._surprise = self._usual_surprise = 0.0
        self._typical = self._dispersion = 1.0
        self._predict()

    def update(self, incidents: Floats) -> None:
        if (struck := incidents[incidents > 0]).size:
            self._logs, self._struck = self._logs + np.log(struck).sum(), self._struck + struck.size
            self._typical = np.exp(self._logs / self._struck)
        counted = np.minimum(incidents, OUTLIER * (self._counted_level * self._share + self._typical))
        if struck.size:
            self._fit(counted)
        self._level_errors = ERRORS_KEPT * self._level_errors + (self._levels - incidents.sum()) ** 2
        self._past.add(counted, incidents.sum())
        self._predict()

    def _fit(self, counted: Floats) -> None:
        """Weigh each node as a count with its mean should be. Poisson's have a dispersion of 1."""
        share, total = self._share, counted.sum()
        self._surprise = ERRORS_KEPT * self._surprise + ((counted - total * share) ** 2).sum()
        self._usual_surprise = ERRORS_KEPT * self._usual_surprise + total * (1 - share @ share)
        ratio = self._surprise / self._usual_surprise if self._usual_surprise > 0 else self._typical
        self._dispersion = max(ratio, 1e-3 * self._typical)
        weighed = self._shares / (share + 0.5 / len(share)) / self._dispersion
        self._products = FIT_KEPT * self._products + total * weighed @ self._shares.T
        self._fits = FIT_KEPT * self._fits + weighed @ counted
        best_blend(self._products, self._fits, self._prior, PRIOR_WEIGHT, self._weights)

    def _predict(self) -> None:
        in_time = self._past.in_time()
        records, amounts, spans = in_time[:, :-2], in_time[:, -2], in_time[:, -1]
        usual = records[0] + PSEUDO_COUNT * self._typical
        # A view that has seen nothing falls back on the long run. The last view is that all nodes are alike.
        others = np.concatenate([records[1:], self._past.in_space()]) + self._typical * usual / usual.sum()
        views = np.vstack([usual, others, np.ones(len(usual))])
        self._shares = views / views.sum(axis=1, keepdims=True)
        self._share, self._counted_level = self._weights @ self._shares, records[0].sum() / max(spans[0], 1)

        self._levels = (amounts + 0.01 * amounts[0] / max(spans[0], 1)) / (spans + 0.01)
        errors = self._level_errors + 1e-12 * self._level_errors.max() + 1e-300
        trust = (errors.min() / errors) ** min(self._past.slot / 2, 12)
        self.mean = trust @ self._levels / trust.sum() * self._share
        self.variance = self._dispersion * self.mean
        self.gain = float(self._weights[: len(spans)] @ (1 / (spans + 1)))
