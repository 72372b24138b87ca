"""Attacks from a record."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rapa_env.attackers.base import Attacker
from rapa_env.basics.arrays import Bools, Floats, frozen
from rapa_env.basics.checks import as_floats
from rapa_env.problem.instance import Instance


def attack_matrix(attacks: ArrayLike) -> Bools:
    """Return a read-only copy of `attacks` as slots × nodes truth values."""
    is_boolean = isinstance(attacks, np.ndarray) and attacks.dtype == bool
    values = np.asarray(attacks) if is_boolean else as_floats("attacks", attacks)
    if values.ndim != 2 or values.size == 0:
        raise ValueError(
            f"attacks has shape {values.shape}. It must have a row per slot and a column per node."
        )
    if not is_boolean and (invalid := (values != 0) & (values != 1)).any():
        slot, node = np.argwhere(invalid)[0]
        raise ValueError(
            f"attacks is {values[slot, node]:g} in slot {slot} at node {node}. It must be 0 or 1."
        )
    return frozen(values.astype(bool))


class Replay(Attacker):
    """Plays a slots × nodes matrix of attacks from its first row, or with `windows` from a random one.

    Where the instance has no probabilities, each node's frequency in the episode stands in for them.
    """

    def __init__(self, attacks: ArrayLike, *, windows: bool = False) -> None:
        self.attacks, self.windows = attack_matrix(attacks), windows

    def reset(self, instance: Instance, horizon: int, rng: np.random.Generator) -> None:
        super().reset(instance, horizon, rng)
        first = int(rng.integers(len(self.attacks) - horizon + 1)) if self.windows else 0
        self._episode = self.attacks[first : first + horizon]
        self._probs = self._episode.mean(axis=0) if instance.attack_probs is None else instance.attack_probs

    def aim(self, slot: int, allocation: Floats) -> Floats:
        return self._probs

    def draw(self, slot: int, probs: Floats) -> Bools:
        return self._episode[slot]

    def strikes(self) -> int:
        return max(round(float(self._episode.sum(axis=1).mean())), 1)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy.copy(self)  # nothing changes in place, so copies share the record
