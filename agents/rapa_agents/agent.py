"""Gives a strategy Stable-Baselines3's `predict`."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from rapa_agents.binding import Binding
from rapa_agents.cohorts import Cohorts
from rapa_agents.strategies.interface import BatchStrategy, Strategy
from rapa_env.basics.arrays import Array, Floats
from rapa_env.engine.spaces import to_action
from rapa_env.engine.view import Briefing, View


class Agent(Protocol):
    """Anything with Stable-Baselines3's `predict`, its models included."""

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        """Return the action for an observation, or the actions for a batch, and the recurrent state."""


class StrategyAgent:
    """Plays a strategy in each copy of one environment, and notices new episodes by itself."""

    def __init__(self, build: Callable[[], Strategy], env: Any) -> None:
        self._binding = Binding(env)
        self._binding.check_actions()
        self.strategies = [build() for _ in range(self._binding.copies)]
        self.knows = self.strategies[0].knows
        self._seen = [(0, 0)] * self._binding.copies

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Floats, Any]:
        """Return the action for the environment's current observation, or the actions for a batch."""
        observation = np.asarray(observation)
        views = self._binding.views(self.knows, observation)
        actions = np.array([self._act(copy, view) for copy, view in enumerate(views)])
        return self._binding.shaped_like(observation, actions), state

    def observe(self, observation: Array) -> None:
        """Learn from the last slot, as `predict` does, but decide nothing."""
        for copy, view in enumerate(self._binding.views(self.knows, observation)):
            self._catch_up(copy, view)

    def _act(self, copy: int, view: View) -> Floats:
        if view.slots_left == 0:  # a vector environment is about to reset this copy, and ignores its action
            return np.zeros(view.instance.n_nodes)
        self._catch_up(copy, view)
        return to_action(view.instance, self.strategies[copy].allocate(view), view.action_mode)

    def _catch_up(self, copy: int, view: View) -> None:
        strategy = self.strategies[copy]
        seen = self._seen[copy]
        if seen == (view.episode, view.slot - 1):
            strategy.learn(view)
        elif seen != (view.episode, view.slot):
            strategy.start(view)
        self._seen[copy] = view.episode, view.slot


class BatchAgent:
    """Plays a `BatchStrategy` in all copies of one environment, and notices new episodes by itself."""

    def __init__(self, build: Callable[[], BatchStrategy], env: Any) -> None:
        self._binding = Binding(env)
        self._binding.check_actions()
        self.knows = build().knows
        self.batches = [Cohorts(build) for _ in range(self._binding.batches)]

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Floats, Any]:
        """Return the action for the environment's current observation, or the actions for a batch."""
        observation = np.asarray(observation)
        pairs = zip(self.batches, self.observe(observation), strict=True)
        actions = np.concatenate([cohorts.actions(briefing) for cohorts, briefing in pairs])
        return self._binding.shaped_like(observation, actions), state

    def observe(self, observation: Array) -> list[Briefing]:
        """Learn from the last slot, as `predict` does, but decide nothing."""
        briefings = self._binding.briefings(self.knows, batched=True, observation=observation)
        for cohorts, briefing in zip(self.batches, briefings, strict=True):
            cohorts.catch_up(briefing)
        return briefings
