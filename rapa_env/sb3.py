"""The native vector environment behind Stable-Baselines3's interface."""

from typing import Any

import gymnasium as gym
import numpy as np

from rapa_env.basics.arrays import Array
from rapa_env.basics.extras import require
from rapa_env.engine import spaces
from rapa_env.engine.view import Briefing, Knowledge
from rapa_env.vector import MEASURES, RapaVectorEnv

require("stable_baselines3", "rl", "SB3VecEnv")

from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices  # noqa: E402

__all__ = ["SB3VecEnv"]

INFO_KEYS = ("allocation", "attacks", *MEASURES)


class SB3VecEnv(VecEnv):
    """Equals a `DummyVecEnv` of `RapaEnv`s, seed for seed. It takes the arguments of `RapaVectorEnv`."""

    def __init__(self, num_envs: int = 1, **arguments: Any) -> None:
        self.native = RapaVectorEnv(num_envs, autoreset_mode="SameStep", **arguments)
        super().__init__(num_envs, self.native.single_observation_space, self.native.single_action_space)

    def reset(self) -> Array:
        observations, infos = self.native.reset(seed=self._seeds)
        self.reset_infos = [{"allocation": allocation} for allocation in infos["allocation"]]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, rewards, ended, _, batched = self.native.step(self._actions)
        outcome = batched.get("final_info", batched)  # the copies start together, so they end together
        columns = (
            list(outcome[key]) if outcome[key].ndim > 1 else outcome[key].tolist() for key in INFO_KEYS
        )
        keys = (*INFO_KEYS, "TimeLimit.truncated")
        infos = [dict(zip(keys, (*row, False), strict=True)) for row in zip(*columns, strict=True)]
        for copy in np.flatnonzero(ended):
            infos[copy]["terminal_observation"] = batched["final_obs"][copy]
            self.reset_infos[copy] = {"allocation": batched["allocation"][copy]}
        return observations, rewards.astype(np.float32), ended, infos

    def get_images(self) -> list[Array | None]:
        return list(self.native.render() or [None] * self.num_envs)

    def close(self) -> None:
        self.native.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "instance":
            return [self.native.batch.instance(copy) for copy in self._get_indices(indices)]
        name = f"single_{attr_name}" if attr_name.endswith("_space") else attr_name
        return [getattr(self.native, name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(
            f"The copies share one fixed task, so {attr_name} cannot be set. Make a new SB3VecEnv."
        )

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **options: Any
    ) -> list[Any]:
        if method_name != "to_action":
            raise AttributeError(
                f"The copies are not separate objects. Only to_action can be called, not {method_name}."
            )
        (allocation,), mode = (*arguments, *options.values()), self.native.action_mode
        return [spaces.to_action(each, allocation, mode) for each in self.get_attr("instance", indices)]

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def brief(self, knows: Knowledge) -> Briefing:
        """Return what an agent that `knows` this much may be told. `rapa_agents` calls it."""
        return self.native.brief(knows)
