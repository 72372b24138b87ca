"""An agent's line to its environment, through any wrappers."""

import re
from typing import Any

import gymnasium as gym
import numpy as np

from rapa_env.basics.arrays import Array
from rapa_env.engine.spaces import is_plain_action, observation_size
from rapa_env.engine.view import Briefing, Knowledge, View

HARMLESS = {
    "FlattenObservation", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Monitor",
    "RecordEpisodeStatistics", "RapaEnv", "RapaMOEnv",
}  # fmt: skip
"""Layers that hand on an observation's values as they are."""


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
        """Refuse a wrapper that rescales actions."""
        space = self.spaces[1]
        if not is_plain_action(space):
            raise ValueError(
                f"A wrapper has changed the action space to {space}, but this agent acts in [-1, 1]. "
                "Let it play the environment without that wrapper."
            )

    def shaped_like(self, observation: Array, actions: Array) -> Array:
        """Return the copies' `actions` as one for one observation, or as a row for each of a batch."""
        if observation.ndim <= len(self.spaces[0].shape or ()):
            return actions[0]
        return actions.repeat(len(observation) // len(actions), axis=0)

    @property
    def action_mode(self) -> str:
        core: Any = self._core
        return core.action_mode if hasattr(core, "action_mode") else core.get_attr("action_mode")[0]

    @property
    def observation(self) -> str:
        core: Any = self._core
        return (
            core.observation_kind
            if hasattr(core, "observation_kind")
            else core.get_attr("observation_kind")[0]
        )

    @property
    def batches(self) -> int:
        """How many engines there are: one, or one for each copy."""
        return 1 if hasattr(self._core, "brief") else self.copies

    def briefings(self, knows: Knowledge, batched: bool, observation: Array | None = None) -> list[Briefing]:
        """Return each engine's, after making sure that `observation` is the current one."""
        core: Any = self._core
        briefings = (
            [core.brief(knows, batched)] if hasattr(core, "brief") else _asker(core)("brief", knows, batched)
        )
        if observation is not None and not self.changes_observations:
            parts = [each.observations for each in briefings]
            current = parts[0] if len(parts) == 1 else np.concatenate(parts)
            if observation.tobytes() != current.tobytes():
                _check_same(observation, current)
        return briefings

    def views(self, knows: Knowledge, observation: Array) -> list[View]:
        """Return a view of each copy."""
        return [view for each in self.briefings(knows, False, observation) for view in each.views]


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
    if inner is None and "envs" in vars(env):
        return any(map(_changes_observations, env.envs))
    if inner is None:
        return not hasattr(env, "brief") and _workers_change_observations(env)
    if type(env).__name__ in HARMLESS and env.observation_space == inner.observation_space:
        return _changes_observations(inner)
    return (
        isinstance(env, gym.ObservationWrapper | gym.vector.VectorObservationWrapper)
        or vars(env).get("norm_obs", False)
        or env.observation_space != inner.observation_space
        or _changes_observations(inner)
    )


def _workers_change_observations(envs: Any) -> bool:
    """The same for copies in other processes. Their wrappers may hold lambdas, so only facts can travel."""
    ask = _asker(envs)
    space = getattr(envs, "single_observation_space", envs.observation_space)
    if space.shape != (
        observation_size(*(envs.get_attr(name)[0] for name in ("n_nodes", "observation_kind"))),
    ):
        return True
    if {name for text in ask("__str__") for name in re.findall(r"<(\w+)(?=<)", text)} <= HARMLESS:
        return False
    return bool(space.low.any() or (space.high != 1).any() or any(ask("has_wrapper_attr", "observation")))


def _asker(envs: Any) -> Any:
    """Return what calls a method of each copy: Gymnasium's and Stable-Baselines3's names differ."""
    return envs.call if hasattr(envs, "call") else envs.env_method
