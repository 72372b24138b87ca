"""An agent's line to its environment, through any wrappers."""

from typing import Any

import gymnasium as gym
import numpy as np

from rapa_env.basics.arrays import Array
from rapa_env.engine.view import Knowledge, View


class Binding:
    """Fetches views from a single environment, a Gymnasium vector one or a Stable-Baselines3 `VecEnv`."""

    def __init__(self, env: Any) -> None:
        self._core = getattr(env, "unwrapped", None)
        if not any(hasattr(self._core, method) for method in ("brief", "call", "env_method")):
            raise TypeError(f'An agent needs a RAPA environment, such as gym.make("Rapa-v0"), not {env!r}.')
        self.copies: int = getattr(env, "num_envs", 1)
        self.changes_observations = _changes_observations(env)
        self.spaces = tuple(
            getattr(env, f"single_{name}_space", None) or getattr(env, f"{name}_space")
            for name in ("observation", "action")
        )

    def check_actions(self) -> None:
        """Refuse a wrapper that rescales actions. One that only clips them has an unbounded space."""
        space = self.spaces[1]
        if not isinstance(space, gym.spaces.Box) or not np.isin([-space.low, space.high], (1, np.inf)).all():
            raise ValueError(
                f"A wrapper has changed the action space to {space}, but this agent acts in [-1, 1]. "
                "Let it play the environment without that wrapper."
            )

    def is_batch(self, observation: Array) -> bool:
        return observation.ndim > len(self.spaces[0].shape or ())

    @property
    def action_mode(self) -> str:
        core: Any = self._core
        return core.action_mode if hasattr(core, "action_mode") else core.get_attr("action_mode")[0]

    def views(self, knows: Knowledge, observation: Array) -> list[View]:
        """Return a view of each copy, after making sure that `observation` is the current one."""
        core: Any = self._core
        if hasattr(core, "brief"):
            views, current = core.brief(knows)
        else:
            briefs = (core.call if hasattr(core, "call") else core.env_method)("brief", knows)
            views, current = [brief[0][0] for brief in briefs], np.concatenate([brief[1] for brief in briefs])
        if not self.changes_observations and observation.tobytes() != current.tobytes():
            _check_same(observation, current)
        return views


def _check_same(observation: Array, current: Array) -> None:
    is_repeated = len(current) == 1 and observation.ndim == 2 and observation.shape[1] == current.shape[1]
    if observation.shape != current.shape and observation.shape != current[0].shape and not is_repeated:
        raise ValueError(
            f"observation has shape {observation.shape}, but the agent's environment gives "
            f"{current.shape if len(current) > 1 else current[0].shape}. "
            "Make the agent with the environment that it plays."
        )
    if not (observation == current).all():
        raise ValueError(
            "observation is not the latest one of the agent's environment. A built-in agent reads the "
            "instance from there, so make it with the environment that it plays."
        )


def _changes_observations(env: Any) -> bool:
    """Whether a wrapper stands between the environment's observations and the agent."""
    inner = next((vars(env)[name] for name in ("env", "venv") if name in vars(env)), None)
    if inner is None:
        return any(map(_changes_observations, vars(env).get("envs", [])[:1]))
    return (
        isinstance(env, gym.ObservationWrapper | gym.vector.VectorObservationWrapper)
        or hasattr(type(env), "normalize_obs")
        or env.observation_space != inner.observation_space
        or _changes_observations(inner)
    )
