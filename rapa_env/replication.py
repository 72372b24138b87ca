"""Keeps the copies apart that SuperSuit makes of a PettingZoo environment."""

import copy
import os
from typing import Any, Self

import numpy as np

from rapa_env.env import RapaEnv
from rapa_env.problem.generator import stream_of


class Replicable:
    """Lets an environment be pickled several times over into copies that play different episodes.

    SuperSuit makes its copies by pickling one environment again and again, so those of a seeded one would
    all play the same episodes. The first pickle after a reset or a step is therefore taken for a checkpoint,
    and goes on exactly as the original would. Each further one finishes the running episode alike, and then
    draws episodes of its own until it is seeded. `copy.deepcopy` is always exact.
    """

    defender_env: RapaEnv
    _times_pickled = 0
    _process: int | None = None

    def _note_progress(self) -> None:
        """Call this in `reset` and in `step`."""
        self._times_pickled = 0
        self._process = os.getpid()

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_times_pickled": 0, "_process": None}
        # Forked workers each count from 0, so the process tells their copies apart.
        worker = 0 if self._process in (None, os.getpid()) else os.getpid()
        if self._times_pickled or worker:
            twin = state["defender_env"] = copy.deepcopy(self.defender_env)
            stream = int(twin.batch.state.episodes["stream"][0])
            twin.batch.seed(0, stream_of(np.random.default_rng([stream, self._times_pickled, worker])))
        self._times_pickled += 1
        return state

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin
