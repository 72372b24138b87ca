"""Many copies of Rapa-v0, stepped together in compiled code."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Array, Bools, Floats
from rapa_env.basics.checks import one_of, whole
from rapa_env.engine import spaces
from rapa_env.engine.batch import WAKING_NODES, Batch
from rapa_env.engine.task import Task
from rapa_env.engine.threads import usable_cores
from rapa_env.engine.view import Briefing, Knowledge
from rapa_env.kernels.state import HELD, LAST_ATTACK
from rapa_env.problem.instance import Instance
from rapa_env.rendering.frames import Viewer, checked_mode

MAX_MATRIX_BYTES = 16 * 2**30
RENDER_MODES = ("rgb_array", "ansi")
MEASURES = ("damage", "expected_damage", "transfer_cost")


class RapaVectorEnv(VectorEnv):
    """What `gym.make_vec("Rapa-v0")` returns. It equals a `SyncVectorEnv` of `RapaEnv`s, seed for seed.

    Args:
        num_envs: The number of copies.
        autoreset_mode: Any of Gymnasium's three, or its value, such as "SameStep".
        threads: By default, as many cores as the batch can keep busy. Results do not depend on it.
        task: The arguments of `RapaEnv`.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "render_modes": list(RENDER_MODES),
        "render_fps": 2,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        **task: Any,
    ) -> None:
        rules, self.num_envs = Task(**task), whole("num_envs", num_envs)
        self.n_nodes, self.horizon, self.action_mode = rules.n_nodes, rules.horizon, rules.action_mode
        _check_memory(rules, self.num_envs)
        if threads is None:
            threads = min(usable_cores(), max(self.num_envs * self.n_nodes // WAKING_NODES, 1))
        self.batch = Batch(rules, self.num_envs, min(whole("threads", threads), self.num_envs))

        mode = autoreset_mode.value if isinstance(autoreset_mode, AutoresetMode) else autoreset_mode
        self.autoreset_mode = AutoresetMode(
            one_of("autoreset_mode", mode, [each.value for each in AutoresetMode])
        )
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.render_mode, self._viewer = checked_mode(render_mode, RENDER_MODES), Viewer()
        self.single_action_space = spaces.action_space(self.n_nodes)
        self.single_observation_space = spaces.observation_space(self.n_nodes)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._has_begun = np.zeros(self.num_envs, bool)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start new episodes, in the copies of `options["reset_mask"]` or in all.

        A single `seed` gives copy i the seed `seed + i`.
        """
        chosen = np.array((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise ValueError(
                f"reset_mask must be a boolean array of shape ({self.num_envs},), not {chosen!r}."
            )
        seeds: Sequence[int | None]
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seeds = range(seed, seed + self.num_envs)
        else:
            seeds = [None] * self.num_envs if seed is None else seed
        if len(seeds) != self.num_envs:
            raise ValueError(f"seed has {len(seeds)} entries, but there are {self.num_envs} copies.")
        for copy in np.flatnonzero(chosen).tolist():
            if (own := seeds[copy]) is not None or not self._has_begun[copy]:
                self.batch.seed(copy, seeding.np_random(None if own is None else int(own))[0])
        self._has_begun |= chosen
        self.batch.restart(chosen)
        return self.batch.state.observations.copy(), self._infos(chosen, np.zeros_like(chosen))

    def step(self, actions: ArrayLike) -> tuple[Array, Floats, Bools, Bools, dict[str, Any]]:
        batch, mode = self.batch, self.autoreset_mode
        ledger, everyone = batch.state.ledger, np.ones(self.num_envs, bool)
        played = ledger["slot"] < self.horizon
        if not played.all() and (mode is not AutoresetMode.NEXT_STEP or not self._has_begun.all()):
            raise ResetNeeded(
                f"The episode of copy {played.argmin()} has ended, or has not begun. Call reset() first."
            )
        batch.step(actions, (self.num_envs, self.n_nodes))
        rewards, ended = ledger["reward"].copy(), ledger["slot"] == self.horizon
        if mode is AutoresetMode.SAME_STEP and ended.any():
            final_observations = np.full(self.num_envs, None, object)
            for copy in np.flatnonzero(ended):
                final_observations[copy] = batch.state.observations[copy].copy()
            final = {"final_obs": final_observations, "final_info": self._infos(ended, ended)}
            batch.restart(ended)
            infos = _with_masks(final, ended) | self._infos(everyone, ~ended)
        else:
            infos = self._infos(everyone, played)
        return batch.state.observations.copy(), rewards, ended, ~everyone, infos

    def render(self) -> tuple[Any, ...] | None:
        """Return a frame for each copy."""
        if self.render_mode is None:
            return None
        return tuple(
            self._viewer.render(self.render_mode, self.batch, copy, 0) for copy in range(self.num_envs)
        )

    def _infos(self, present: Bools, played: Bools) -> dict[str, Any]:
        """Return the allocations of the copies that are `present`, and the rest for those that `played`."""
        state = self.batch.state
        infos = _with_masks({"allocation": state.nodes[:, HELD].copy()}, present)
        if played.any():
            outcome = {name: state.ledger[name].copy() for name in MEASURES}
            infos |= _with_masks({"attacks": state.nodes[:, LAST_ATTACK] > 0, **outcome}, played)
        return infos

    @property
    def instances(self) -> tuple[Instance, ...]:
        """The instance that each copy is playing."""
        return tuple(map(self.batch.instance, range(self.num_envs)))

    def to_action(self, allocations: Sequence[ArrayLike] | Floats) -> Floats:
        """Return the actions that ask for `allocations`, a row for each copy, in resource units."""
        if len(allocations) != self.num_envs:
            raise ValueError(
                f"allocations has {len(allocations)} rows, but there are {self.num_envs} copies."
            )
        pairs = zip(self.instances, allocations, strict=True)
        return np.array([spaces.to_action(*pair, self.action_mode) for pair in pairs])

    def brief(self, knows: Knowledge) -> Briefing:
        """Return what an agent that `knows` this much may be told. `rapa_agents` calls it."""
        return self.batch.brief(knows)


def _with_masks(values: dict[str, Any], mask: Bools) -> dict[str, Any]:
    """Follow Gymnasium: `_name` marks the copies that have `name`, and the others hold zeros."""
    if not mask.all():
        for array in values.values():
            if isinstance(array, np.ndarray) and array.dtype != object:
                array[~mask] = 0
    return values | {f"_{name}": mask.copy() for name in values}


def _check_memory(task: Task, copies: int) -> None:
    size = 0 if task.network else 8 * copies * task.n_nodes**2
    if size > MAX_MATRIX_BYTES:
        raise ValueError(
            f"{copies:,} random networks of {task.n_nodes:,} nodes need {size / 2**30:,.0f} GiB, above the "
            f"limit of {MAX_MATRIX_BYTES // 2**30}. Use fewer copies, "
            "or give them one network= or instance= to share."
        )
