"""What `observation="full"` adds. It is worked out from what the defender did and saw, and nothing else."""

from collections.abc import Callable, Sequence

import numpy as np

from rapa_env.basics.arrays import Floats, Ints, relative
from rapa_env.engine.spaces import CLUES, observation_size
from rapa_env.kernels.state import (
    ATTACK_COUNT,
    HELD,
    INCIDENT_COUNT,
    LAST_ATTACK,
    R_MAX,
    R_MIN,
    WEIGHT,
    State,
)
from rapa_env.problem.network import Network

RECENT_SLOTS = 5
GAP, PREVIOUS, OLDER, RECENT, MEAN, WHEN_STRUCK, RECENT_RATE = range(7)


def _against(values: Floats, scale: Floats) -> Floats:
    return values / np.where(values > 0, values + scale, 1)


def _correlation(clues: Floats, attacks: Floats) -> Floats:
    clues, attacks = (each - each.mean(axis=-1, keepdims=True) for each in (clues, attacks))
    spread = np.sqrt((clues**2).sum(axis=-1) * (attacks**2).sum(axis=-1))
    return np.clip((clues * attacks).sum(axis=-1) / np.where(spread > 1e-9, spread, np.inf), -1, 1)


class FullObservation:
    """Remembers each node's earlier gaps: the shares of its range that were uncovered."""

    def __init__(self, copies: int, n: int) -> None:
        self.values = np.zeros((copies, observation_size(n, "full")), np.float32)
        self._past = np.zeros((copies, 7, n))
        self._follows = np.zeros((copies, 2, len(CLUES)))

    def update(self, state: State, copies: Ints, networks: Callable[[], Sequence[Network | None]]) -> None:
        """Take note that these copies have each played a slot, or begun."""
        nodes = state.nodes[copies]
        slot = state.ledger["slot"][copies, None]
        past = self._past[copies]
        rooms = nodes[:, R_MAX] - nodes[:, R_MIN]
        incidents = nodes[:, LAST_ATTACK]
        n = nodes.shape[2]
        gap = np.clip(nodes[:, R_MAX] - nodes[:, HELD], 0, rooms) / np.where(rooms > 0, rooms, 1)
        weights = relative(nodes[:, WEIGHT])
        attacks = np.sign(incidents)
        is_new = slot[:, 0] == 0
        novelty = 1 / np.clip(slot, 1, RECENT_SLOTS)
        past[is_new, :WHEN_STRUCK] = gap[is_new, None]
        past[is_new, WHEN_STRUCK:] = 0

        clues = np.stack(
            [weights * gap, weights * past[:, GAP], weights * past[:, MEAN], past[:, GAP]], axis=1
        )
        last = _correlation(clues, attacks[:, None])
        self._follows[copies] = np.stack(
            [last, (1 - novelty) * self._follows[copies, 1] + novelty * last], axis=1
        )
        past[:, OLDER], past[:, PREVIOUS], past[:, GAP] = past[:, PREVIOUS], past[:, GAP], gap
        past[:, RECENT] += (gap - past[:, RECENT]) / 3
        past[:, MEAN] += (gap - past[:, MEAN]) / (slot + 1)
        past[:, WHEN_STRUCK] += attacks * (gap - past[:, WHEN_STRUCK]) / np.maximum(nodes[:, ATTACK_COUNT], 1)
        past[:, RECENT_RATE] += novelty * (incidents - past[:, RECENT_RATE])
        self._past[copies] = past

        rates = nodes[:, INCIDENT_COUNT] / np.maximum(slot, 1)
        usual = rates.mean(axis=1, keepdims=True)
        parts = (
            state.observations[copies],
            _against(weights[:, None] * np.maximum(past[:, :RECENT_RATE], 0), np.ones(1)).reshape(
                len(copies), -1
            ),
            *(_against(each, usual) for each in (rates, past[:, RECENT_RATE], incidents)),
            (1 + self._follows[copies].reshape(len(copies), -1)) / 2,
            nodes[:, ATTACK_COUNT].mean(axis=1, keepdims=True) / np.maximum(slot, 1),
        )
        self.values[copies, : -n * n] = np.concatenate(parts, axis=1)
        given = networks() if is_new.any() else ()
        for copy in copies[is_new]:
            self.values[copy, -n * n :] = _links(
                state.distances[min(copy, len(state.distances) - 1)], given[copy]
            ).ravel()


def _links(distances: Floats, network: Network | None) -> Floats:
    n = len(distances)
    nearness = np.maximum(1 - _against(distances, distances.sum() / max(n * (n - 1), 1)), 1e-30)
    return nearness * (np.isfinite(network.costs) if network else 1) * (1 - np.eye(n))
