"""Advice in whole numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_agents import Agent
from rapa_bench.inputs.own_nodes import nearest_whole
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_env.basics.arrays import Array
from rapa_env.kernels.budgets import from_coverage

EXACT = ("lookahead", "optimal", "hot-spot", "hold")
"""Their moves are corners of a flow problem, and with whole bounds and holdings every corner is whole."""


@dataclass(frozen=True)
class InWholeUnits(AgentSpec):
    """A contestant whose every allocation is rounded."""

    def make(self, env: Any) -> Agent:
        return _Rounding(super().make(env), env.unwrapped)


class _Rounding:
    def __init__(self, agent: Any, env: Any) -> None:
        self._agent = agent
        self._env = env
        if hasattr(agent, "observe"):
            self.observe = agent.observe

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        action, state = self._agent.predict(observation, state, episode_start, deterministic)
        (view,) = self._env.brief("history").views
        instance = self._env.instance
        asked = np.empty(instance.n_nodes)
        from_coverage(
            np.array(action, float), instance.r_min.copy(), instance.r_max.copy(), instance.spare, asked
        )
        return self._env.to_action(nearest_whole(asked, view.allocation)), state
