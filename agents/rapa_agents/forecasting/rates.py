"""Forecasts of counts: how many incidents the next slot will bring, and each node's share of them.

Each view of the past, such as the last few slots, this time of year or the neighbourhood, gives the nodes
shares. The forecast is the blend of those that has fitted best so far.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rapa_agents.kernels.blend import best_blends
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

PRIOR = np.array([0.6, 0.15, 0.1, 0.05, 0.05, 0.03, 0.02])
PRIOR_WEIGHT = 10.0
"""The blend of the MEMORIES before any evidence, and how hard it pulls."""
FIT_KEPT = 0.995
ERRORS_KEPT = 0.98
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
    shape = (network.n_nodes,) * 2
    ends = (placed.repeat(gaps.shape[1]), placed[nearest].ravel())
    spread = sparse.csr_array((weights.ravel(), ends), shape) + 1e-9 * sparse.eye_array(network.n_nodes)
    return sparse.diags_array(1 / spread.sum(axis=1)) @ spread


def _total(values: Any) -> Floats:
    return values.sum(axis=-1, keepdims=True)


class Past:
    """The slots so far, kept so that each view's record is at hand. Arrays have a row for each episode.

    A record is each node's incidents, outliers cut down, then the whole amount, then the number of slots.
    """

    def __init__(self, totals: Floats, slots: int, networks: Sequence[Network | None]) -> None:
        """Start from `totals` incidents in `slots` slots, taken as evenly spread."""
        distinct = {id(each): each for each in networks}
        spreads = {key: each and neighbourhoods(each) for key, each in distinct.items()}
        self._spreads = [spreads[id(each)] for each in networks]
        self.slot = slots
        self._kept = 1 - 1 / MEMORIES[:, None]
        spans = np.append(slots, (1 - self._kept[1:, 0] ** slots) * MEMORIES[1:])
        self._faded = spans[:, None] * self._record(totals, _total(totals), slots)[:, None] / max(slots, 1)
        self._waves = np.zeros((len(totals), len(PERIODS), 2 * len(HARMONICS), totals.shape[1] + 2))

    @staticmethod
    def _record(counted: Floats, amount: Floats, slots: int) -> Floats:
        return np.hstack([counted, amount, np.full_like(amount, slots)])

    def add(self, counted: Floats, amount: Floats) -> None:
        record = self._record(counted, amount, 1)[:, None]
        self._faded = self._kept * self._faded + record
        self._waves += self._phases()[..., None] * record[:, None]
        self.slot += 1

    def _phases(self) -> Floats:
        angles = 2 * np.pi * self.slot * np.outer(1 / PERIODS, 1 + np.arange(len(HARMONICS)))
        return np.hstack([np.cos(angles), np.sin(angles)])

    def in_time(self) -> Floats:
        """Return the records of the MEMORIES and the PERIODS, as they bear on the coming slot."""
        swings = ((np.tile(HARMONICS, 2) * self._phases())[:, None] @ self._waves)[:, :, 0]
        return np.concatenate([self._faded, np.maximum(self._faded[:, :1] + swings, 0)], axis=1)

    def in_space(self) -> Floats:
        """Return what the SMOOTHED records say of each node's neighbourhood."""
        own = self._faded[:, SMOOTHED, :-2]
        if all(spread is None for spread in self._spreads):
            return own[:, :0]
        pairs = zip(self._spreads, own, strict=True)
        return np.array([each if spread is None else (spread @ each.T).T for spread, each in pairs])


class RateForecast:
    """Blends the views of the `Past`, by least squares on the slots so far.

    Attributes:
        mean: Each node's expected incidents in the coming slot.
        variance: Their variance.
        gain: How far the next slot will move a node's mean, per unit of surprise.
    """

    def __init__(self, totals: Floats, slots: int, networks: Sequence[Network | None]) -> None:
        self._past = Past(totals, slots, networks)
        copies = len(totals)
        count = len(MEMORIES) + len(PERIODS) + self._past.in_space().shape[1] + 1
        self._prior = np.pad(PRIOR, (0, count - len(PRIOR)))
        self._weights = np.tile(self._prior, (copies, 1))
        self._products = np.zeros((copies, count, count))
        self._fits = np.zeros((copies, count))
        self._level_errors = np.zeros((copies, len(MEMORIES) + len(PERIODS)))
        self._logs, self._struck, self._surprise, self._usual_surprise = np.zeros((4, copies, 1))
        self._typical, self._dispersion = np.ones((2, copies, 1))
        self._predict()

    def update(self, incidents: Floats) -> None:
        self._logs += _total(np.log(np.where(incidents > 0, incidents, 1)))
        self._struck += _total(incidents > 0)
        self._typical = np.exp(self._logs / np.maximum(self._struck, 1))
        counted = np.minimum(incidents, OUTLIER * (self._counted_level * self._share + self._typical))
        self._fit(counted)
        self._level_errors = ERRORS_KEPT * self._level_errors + (self._levels - _total(incidents)) ** 2
        self._past.add(counted, _total(incidents))
        self._predict()

    def _fit(self, counted: Floats) -> None:
        """Weigh each node as a count with its mean should be. A slot with no incident changes nothing."""
        share = self._share
        total = _total(counted)
        errors_kept = np.where(total > 0, ERRORS_KEPT, 1)
        fit_kept = np.where(total > 0, FIT_KEPT, 1)
        self._surprise = errors_kept * self._surprise + _total((counted - total * share) ** 2)
        self._usual_surprise = usual = errors_kept * self._usual_surprise + total * (1 - _total(share**2))
        ratio = np.divide(self._surprise, usual, out=self._typical.copy(), where=usual > 0)
        self._dispersion = np.maximum(ratio, 1e-3 * self._typical)  # Poisson's is 1
        weighed = self._shares / ((share + 0.5 / share.shape[1]) * self._dispersion)[:, None]
        self._products = fit_kept[..., None] * self._products + total[..., None] * (weighed @ self._shares.mT)
        self._fits = fit_kept * self._fits + (weighed @ counted[..., None])[..., 0]
        best_blends(self._weights, self._products, self._fits, self._prior, PRIOR_WEIGHT)

    def _predict(self) -> None:
        in_time = self._past.in_time()
        records = in_time[..., :-2]
        amounts = in_time[..., -2]
        spans = in_time[..., -1]
        usual = records[:, :1] + PSEUDO_COUNT * self._typical[:, None]
        # A view that has seen nothing falls back on the long run. The last view is that all nodes are alike.
        others = np.concatenate([records[:, 1:], self._past.in_space()], axis=1)
        others += self._typical[:, None] * usual / _total(usual)
        views = np.concatenate([usual, others, np.ones_like(usual)], axis=1)
        self._shares, slots = views / _total(views), max(self._past.slot, 1)
        self._share = (self._weights[:, None] @ self._shares)[:, 0]
        self._counted_level = _total(records[:, 0]) / slots

        self._levels = (amounts + 0.01 * amounts[:, :1] / slots) / (spans + 0.01)
        errors = self._level_errors + 1e-12 * self._level_errors.max(axis=1, keepdims=True) + 1e-300
        trust = (errors.min(axis=1, keepdims=True) / errors) ** min(self._past.slot / 2, 12)
        self.mean = _total(trust * self._levels) / _total(trust) * self._share
        self.variance = self._dispersion * self.mean
        self.gain = _total(self._weights[:, : spans.shape[1]] / (spans + 1))
