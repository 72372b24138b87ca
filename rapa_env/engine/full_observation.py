"""What `observation="full"` adds. It is worked out from the public state, and nothing else."""

from collections.abc import Sequence

import numpy as np

from rapa_env.basics.arrays import Floats, Ints, relative
from rapa_env.engine.spaces import FOLLOWED, Layout
from rapa_env.kernels import state as layout
from rapa_env.kernels.state import State
from rapa_env.model.formulas import reach_in_row
from rapa_env.problem.network import Network

RECENT_SLOTS = 5
"""The recent incident rate and the recent correlations reach over about this many slots."""
RECENT_EXPOSURE_SLOTS = 3

# The rows of the memory of each node's uncovered share, in the order of their features.
NOW, PREVIOUS, OLDER, RECENT, MEAN, WHEN_STRUCK = range(6)
MEMORY_ROWS = 6


class FullObservation:
    """Remembers earlier slots, and keeps `values`, the full observation of each copy, up to date."""

    def __init__(self, n_copies: int, n_nodes: int, has_reach: bool) -> None:
        self._parts = Layout(n_nodes=n_nodes, kind="full", has_reach=has_reach)
        self.values = np.zeros((n_copies, self._parts.size), np.float32)
        self._uncovered = np.zeros((n_copies, MEMORY_ROWS, n_nodes))
        self._recent_rates = np.zeros((n_copies, n_nodes))
        self._last_correlations = np.zeros((n_copies, len(FOLLOWED)))
        self._recent_correlations = np.zeros((n_copies, len(FOLLOWED)))

    def begin(self, state: State, copies: Ints, networks: Sequence[Network | None]) -> None:
        """Take note that these copies have started an episode."""
        self._uncovered[copies] = state.public[copies, layout.UNCOVERED, None]
        self._uncovered[copies, WHEN_STRUCK] = 0
        for memory in (self._recent_rates, self._last_correlations, self._recent_correlations):
            memory[copies] = 0
        for copy in copies:
            links = _links(state.distances[min(copy, len(state.distances) - 1)], networks[copy])
            self.values[copy, self._parts.links] = links.ravel()
            if self._parts.has_reach:
                self.values[copy, self._parts.reach] = reach_in_row(state.reach_by_holder, copy).T.ravel()
        self._write(state, copies)

    def update(self, state: State, copies: Ints) -> None:
        """Take note that these copies have each played a slot."""
        public = state.public[copies]
        slots = state.episodes["slot"][copies, None]
        uncovered = public[:, layout.UNCOVERED]
        incidents = public[:, layout.LAST_OBSERVED]
        attacks = np.sign(incidents)
        weights = relative(public[:, layout.WEIGHT])
        learning_rate = 1 / np.minimum(slots, RECENT_SLOTS)
        past = self._uncovered[copies]

        followed = {
            "exposure": weights * uncovered,
            "previous_exposure": weights * past[:, NOW],
            "mean_exposure": weights * past[:, MEAN],
            "previous_gap": past[:, NOW],
        }
        last = _correlation(np.stack([followed[name] for name in FOLLOWED], axis=1), attacks[:, None])
        self._last_correlations[copies] = last
        self._recent_correlations[copies] += learning_rate * (last - self._recent_correlations[copies])
        self._recent_rates[copies] += learning_rate * (incidents - self._recent_rates[copies])

        times_struck = np.maximum(public[:, layout.ATTACK_COUNT], 1)
        past[:, OLDER] = past[:, PREVIOUS]
        past[:, PREVIOUS] = past[:, NOW]
        past[:, NOW] = uncovered
        past[:, RECENT] += (uncovered - past[:, RECENT]) / RECENT_EXPOSURE_SLOTS
        past[:, MEAN] += (uncovered - past[:, MEAN]) / (slots + 1)
        past[:, WHEN_STRUCK] += attacks * (uncovered - past[:, WHEN_STRUCK]) / times_struck
        self._uncovered[copies] = past
        self._write(state, copies)

    def _write(self, state: State, copies: Ints) -> None:
        """Write each slot's features, in the order of MORE_NODE_FEATURES and MORE_GLOBAL_FEATURES."""
        public = state.public[copies]
        slots = np.maximum(state.episodes["slot"][copies, None], 1)
        exposures = relative(public[:, layout.WEIGHT])[:, None] * np.maximum(self._uncovered[copies], 0)
        rates = public[:, layout.INCIDENT_COUNT] / slots
        mean_rate = rates.mean(axis=1, keepdims=True)
        strike_rate = public[:, layout.ATTACK_COUNT].mean(axis=1, keepdims=True) / slots
        default_size = self._parts.default_size
        features = np.concatenate(
            [
                state.observations[copies, :default_size],
                _squash(exposures, 1.0).reshape(len(copies), -1),
                _squash(rates, mean_rate),
                _squash(self._recent_rates[copies], mean_rate),
                _squash(public[:, layout.LAST_OBSERVED], mean_rate),
                (1 + self._last_correlations[copies]) / 2,
                (1 + self._recent_correlations[copies]) / 2,
                strike_rate,
            ],
            axis=1,
        )
        self.values[copies, : features.shape[1]] = features
        if self._parts.has_reach:
            holdings = self._parts._replace(kind="default").holdings
            self.values[copies, self._parts.holdings] = state.observations[copies, holdings]


def _squash(values: Floats, scale: Floats | float) -> Floats:
    """Map non-negative values into [0, 1], with `scale` at 0.5."""
    return values / np.where(values > 0, values + scale, 1)


def _correlation(values: Floats, attacks: Floats) -> Floats:
    """Return Pearson's correlation over the nodes, or 0 where either side is constant."""
    values = values - values.mean(axis=-1, keepdims=True)
    attacks = attacks - attacks.mean(axis=-1, keepdims=True)
    spread = np.sqrt((values**2).sum(axis=-1) * (attacks**2).sum(axis=-1))
    return np.clip((values * attacks).sum(axis=-1) / np.where(spread > 1e-9, spread, np.inf), -1, 1)


def _links(distances: Floats, network: Network | None) -> Floats:
    """Return how near each pair of linked nodes is, which is never 0, and 0 for the other pairs."""
    n = len(distances)
    mean_distance = distances.sum() / max(n * (n - 1), 1)
    nearness = np.maximum(1 - _squash(distances, mean_distance), 1e-30)
    is_linked = ~np.eye(n, dtype=bool)
    if network:
        is_linked &= np.isfinite(network.costs)
    return nearness * is_linked
