"""Rounding an agent's allocations to whole numbers."""

from typing import Any

import numpy as np

from rapa_agents import Agent
from rapa_bench.inputs.own_nodes import nearest_whole
from rapa_env import Instance
from rapa_env.basics.arrays import Array, Floats
from rapa_env.engine.spaces import to_action
from rapa_env.kernels.budgets import from_coverage

EXACT_AGENTS = ("lookahead", "optimal", "hot-spot", "minimax", "hold")
"""Their moves are corners of a flow problem, and with whole bounds and holdings every corner is whole."""


def requested_allocation(instance: Instance, action: Array) -> Floats:
    """Return the allocation that an action asks for, fitted to the budget as the environment does."""
    allocation = np.empty(instance.n_nodes)
    # The kernel is compiled for arrays that can be written to, and an instance's cannot.
    from_coverage(
        np.array(action, float), instance.r_min.copy(), instance.r_max.copy(), instance.spare, allocation
    )
    return allocation


def rounded_action(instance: Instance, action: Array, held: Floats) -> Floats:
    """Return the action for the nearest whole allocation. Ties go to the nodes that hold the unit."""
    allocation = nearest_whole(requested_allocation(instance, action), held)
    return to_action(instance, allocation, "coverage")


class RoundingAgent:
    """Plays another agent, and rounds its every allocation."""

    def __init__(self, agent: Agent, env: Any) -> None:
        self._agent = agent
        self._env = env.unwrapped

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        action, state = self._agent.predict(observation, state, episode_start, deterministic)
        (view,) = self._env.snapshot("history").views
        return rounded_action(self._env.instance, action, view.allocation), state
