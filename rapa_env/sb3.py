"""The native vector environment behind Stable-Baselines3's interface."""

from typing import Any

import gymnasium as gym
import numpy as np

from rapa_env.basics.arrays import Array
from rapa_env.basics.extras import require
from rapa_env.engine.batch import MEASURES
from rapa_env.vector import RapaVectorEnv
from rapa_env.views.view import Knowledge, Snapshot

require("stable_baselines3", "rl", "SB3VecEnv")

from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices  # noqa: E402

__all__ = ["SB3VecEnv"]

INFO_KEYS = ("allocation", "attacks", "incidents", *MEASURES)


class SB3VecEnv(VecEnv):
    """Equals a `DummyVecEnv` of `RapaEnv`s, seed for seed. It takes the arguments of `RapaVectorEnv`."""

    def __init__(self, num_envs: int = 1, **arguments: Any) -> None:
        self.native = RapaVectorEnv(num_envs, autoreset_mode="SameStep", **arguments)
        super().__init__(num_envs, self.native.single_observation_space, self.native.single_action_space)

    def reset(self) -> Array:
        if any(self._options):
            for copy, options in enumerate(self._options):
                mask = {"reset_mask": np.arange(self.num_envs) == copy}
                observations, infos = self.native.reset(seed=self._seeds, options=options | mask)
                self.reset_infos[copy] = _by_copy(infos)[copy]
        else:
            observations, infos = self.native.reset(seed=self._seeds)
            self.reset_infos = _by_copy(infos)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, batched = self.native.step(self._actions)
        infos = _by_copy(
            batched.get("final_info", batched)
        )  # the copies start together, so they end together
        for info, is_cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = is_cut
        if "final_obs" in batched:
            self.reset_infos = _by_copy(batched)
            for info, last in zip(infos, batched["final_obs"], strict=True):
                info["terminal_observation"] = last
        return observations, rewards.astype(np.float32), terminated | truncated, infos

    def get_images(self) -> list[Array | None]:
        return list(self.native.render() or [None] * self.num_envs)

    def close(self) -> None:
        self.native.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if callable(getattr(type(self.native), attr_name, None)):
            return [getattr(self.native, attr_name) for _ in self._get_indices(indices)]
        return self.env_method(attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self.native.set_attr(attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **options: Any
    ) -> list[Any]:
        everyone = self.native.call(method_name, *arguments, **options)
        return [everyone[copy] for copy in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def snapshot(self, knows: Knowledge, batched: bool = False) -> Snapshot:
        """Return what an agent that `knows` this much may be told. `rapa_agents` calls it."""
        return self.native.snapshot(knows, batched)


def _by_copy(batched: dict[str, Any]) -> list[dict[str, Any]]:
    keys = [key for key in (*INFO_KEYS, "attacker") if key in batched]
    return [dict(zip(keys, row, strict=True)) for row in zip(*map(batched.__getitem__, keys), strict=True)]
