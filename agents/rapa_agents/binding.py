"""How an agent reaches its environment, through any wrappers."""

import re
import warnings
from typing import Any

import gymnasium as gym
import numpy as np

from rapa_env.basics.arrays import Array
from rapa_env.engine.spaces import is_plain_action, observation_size
from rapa_env.views.view import Knowledge, Snapshot

PASS_THROUGH = {
    "FlattenObservation", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Monitor",
    "RecordEpisodeStatistics", "RapaEnv", "RapaMOEnv",
}  # fmt: skip
"""Layers that hand on an observation's values as they are."""


class Binding:
    """Fetches snapshots from a single environment, a Gymnasium vector one or a Stable-Baselines3 `VecEnv`.

    Attributes:
        copies: How many episodes the environment plays at once.
        batches: How many engines hold those: one, or one for each copy.
        changes_observations: Whether a wrapper stands between the engine's observations and the agent.
        spaces: The observation space and the action space of one copy, as the agent meets them.
    """

    def __init__(self, env: Any) -> None:
        self._core: Any = getattr(env, "unwrapped", None)
        if not any(hasattr(self._core, method) for method in ("snapshot", "call", "env_method")):
            raise TypeError(f'An agent needs a RAPA environment, such as gym.make("Rapa-v0"), not {env!r}.')
        self._is_native = hasattr(self._core, "snapshot")
        self.copies: int = getattr(env, "num_envs", 1)
        self.batches = 1 if self._is_native else self.copies
        self.changes_observations = _changes_observations(env)
        self.spaces = (_single_space(env, "observation_space"), _single_space(env, "action_space"))
        self._observation_axes = len(self.spaces[0].shape or ())

    def check_actions(self) -> None:
        """Refuse a wrapper that rescales actions."""
        _, space = self.spaces
        if not is_plain_action(space):
            raise ValueError(
                f"A wrapper has changed the action space to {space}, but this agent acts in [-1, 1]. "
                "Let it play the environment without that wrapper."
            )

    def warn_of_observation_wrappers(self) -> None:
        """Say that an agent which reads the environment itself is not affected by such wrappers."""
        if self.changes_observations:
            warnings.warn(
                "A wrapper changes the observations, but this agent reads the true past from the "
                "environment, so the wrapper has no effect on it. If it delays, blurs or hides anything, a "
                "policy behind it is at a disadvantage against this agent. If that is what you mean, make "
                "the agent on the plain environment.",
                stacklevel=4,  # the caller of `make`
            )

    def shaped_like(self, observation: Array, actions: Array) -> Array:
        """Return the copies' `actions` as one for one observation, or as a row for each of a batch."""
        if observation.ndim <= self._observation_axes:
            return actions[0]
        return actions.repeat(len(observation) // len(actions), axis=0)

    @property
    def action_mode(self) -> str:
        return self.attribute("action_mode")

    @property
    def observation(self) -> str:
        """The kind of observation: "default" or "full"."""
        return self.attribute("observation_kind")

    @property
    def has_reach(self) -> bool:
        return self.attribute("reach") is not None

    def attribute(self, name: str) -> Any:
        """Return an argument of the task, which all copies share."""
        return getattr(self._core, name) if hasattr(self._core, name) else self._core.get_attr(name)[0]

    def snapshots(self, knows: Knowledge, batched: bool, observation: Array | None = None) -> list[Snapshot]:
        """Return a snapshot of each batch, after making sure that `observation` is the current one."""
        if self._is_native:
            snapshots = [self._core.snapshot(knows, batched)]
            current = snapshots[0].observations
        else:
            snapshots = _caller_of_copies(self._core)("snapshot", knows, batched)
            current = np.concatenate([each.observations for each in snapshots])
        if observation is None or self.changes_observations:
            return snapshots
        if observation.tobytes() != current.tobytes():  # the usual case is told apart quickly
            _check_same(observation, current)
        return snapshots


def _single_space(env: Any, name: str) -> Any:
    return getattr(env, f"single_{name}", None) or getattr(env, name)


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
        return not hasattr(env, "snapshot") and _workers_change_observations(env)
    if type(env).__name__ in PASS_THROUGH and env.observation_space == inner.observation_space:
        return _changes_observations(inner)
    return (
        isinstance(env, gym.ObservationWrapper | gym.vector.VectorObservationWrapper)
        or vars(env).get("norm_obs", False)
        or env.observation_space != inner.observation_space
        or _changes_observations(inner)
    )


def _workers_change_observations(envs: Any) -> bool:
    """The same for copies in other processes. Their wrappers may hold lambdas, so only facts can travel."""
    call = _caller_of_copies(envs)
    space = getattr(envs, "single_observation_space", envs.observation_space)
    has_reach = envs.get_attr("reach")[0] is not None
    own_size = observation_size(envs.get_attr("n_nodes")[0], envs.get_attr("observation_kind")[0], has_reach)
    if space.shape != (own_size,):
        return True
    wrappers = {name for text in call("__str__") for name in re.findall(r"<(\w+)(?=<)", text)}
    if wrappers <= PASS_THROUGH:
        return False
    has_other_bounds = bool(space.low.any() or (space.high != 1).any())
    return has_other_bounds or any(call("has_wrapper_attr", "observation"))


def _caller_of_copies(envs: Any) -> Any:
    """Return what calls a method of each copy: Gymnasium's and Stable-Baselines3's names differ."""
    return envs.call if hasattr(envs, "call") else envs.env_method
