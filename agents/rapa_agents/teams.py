"""Teams: policies that are given a row for each node, and decide each row from that row alone."""

from typing import Any

import numpy as np

from rapa_agents.strategies.interface import Strategy
from rapa_env.basics.arrays import Array, Floats
from rapa_env.problem.neighbourhoods import MESSAGE_SIZE, Neighbourhoods, NodeHistory
from rapa_env.views.view import View


class TeamAgent:
    """Lets a team take PettingZoo's dictionaries as well as rows."""

    def __init__(self, team: Any) -> None:
        self.team = team

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        is_dict = isinstance(observation, dict)
        rows = np.array(list(observation.values())) if is_dict else observation
        actions, state = self.team.predict(
            rows, state=state, episode_start=episode_start, deterministic=deterministic
        )
        if is_dict:
            actions = dict(zip(observation, actions, strict=True))
        return actions, state


class Centralised(Strategy):
    """Plays a stateless team in `Rapa-v0`, which finds the cheapest way to what its nodes settle on."""

    def __init__(self, team: Any) -> None:
        self.team = team

    def start(self, view: View) -> None:
        self.neighbourhoods = Neighbourhoods(view.instance.network)
        self.posted = np.zeros((view.instance.n_nodes, MESSAGE_SIZE), np.float32)
        self.heard = self.posted

    def learn(self, view: View) -> None:
        self.heard = self.posted

    def allocate(self, view: View) -> Floats:
        history = NodeHistory(
            allocation=view.allocation,
            last_incidents=view.last_incidents,
            attack_counts=view.attack_counts,
            incident_counts=view.incident_counts,
            slot=view.slot,
            slots_left=view.slots_left,
        )
        seen = self.neighbourhoods.observe(
            view.instance, history, self.heard, view.damage_weight, view.transfer_weight
        )
        actions, _ = self.team.predict(seen)
        self.posted = self.neighbourhoods.messages(actions)
        allocation, _ = self.neighbourhoods.settle(view.instance, view.allocation, actions)
        return allocation
