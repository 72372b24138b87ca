"""The task in which every node decides for itself, as arrays with a row for each node."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Array
from rapa_env.engine.spaces import checked_action
from rapa_env.env import RapaEnv
from rapa_env.model.damage import exposure
from rapa_env.problem.neighbourhoods import LOG_LIMIT, MESSAGE_SIZE, MOST_PLACES, Neighbourhoods, NodeHistory
from rapa_env.problem.network import Network


class TeamEnv(RapaEnv):
    """What `nodes_env` and `rapa bench` both play. `nodes_env` describes a row; the reward is the team's."""

    def __init__(
        self, *, most_neighbours: int = MOST_PLACES, render_mode: str | None = None, **task: Any
    ) -> None:
        if (
            task.get("action_mode", "coverage") != "coverage"
            or task.get("observation", "default") != "default"
        ):
            raise ValueError(
                "Nodes have their own actions and observations. Leave out action_mode and observation."
            )
        super().__init__(render_mode=render_mode, **task)
        # Random networks are all fully linked, so any of them gives the spaces.
        network = self.network or Network(np.ones((self.n_nodes, self.n_nodes)))
        self.near = Neighbourhoods(network, most_neighbours)
        size = self.near.observation_size(self.batch.task.has_reach)
        self.observation_space = Box(-LOG_LIMIT, LOG_LIMIT, (self.n_nodes, size), np.float32)
        self.action_space = Box(-1, 1, (self.n_nodes, self.near.places + MESSAGE_SIZE), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        _, info = super().reset(seed=seed, options=options)
        if self.instance.network is not self.near.network:
            near = Neighbourhoods(self.instance.network)
            if near.places != self.near.places:
                raise ValueError(
                    "The nodes' spaces rest on the most neighbours that any has. Make a new environment."
                )
            self.near = near
        self.messages = np.zeros((self.n_nodes, MESSAGE_SIZE), np.float32)
        self.own_costs = np.zeros(self.n_nodes)
        return self._observations(), info

    def step(self, action: ArrayLike) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        self.batch.check_running(0)
        actions = checked_action("actions", action, self.action_space.shape or ())
        instance = self.instance
        allocation, paid = self.near.settle(instance, self._held, actions)
        self.messages = self.near.messages(actions)
        self.batch.step_to(allocation, paid.sum())
        _, reward, is_over, _, info = self._outcome()
        damage = exposure(instance, allocation) * info["incidents"]
        self.own_costs = self.damage_weight * damage + self.transfer_weight * paid
        return self._observations(), reward, is_over, False, info

    def _observations(self) -> Array:
        views = self.snapshot("history", batched=True).views
        self._held = views.allocation[0]
        history = NodeHistory(
            allocation=views.allocation[0],
            last_incidents=views.last_incidents[0],
            attack_counts=views.attack_counts[0],
            incident_counts=views.incident_counts[0],
            slot=views.slot,
            slots_left=views.slots_left,
        )
        return self.near.observe(
            self.instance, history, self.messages, self.damage_weight, self.transfer_weight
        )
