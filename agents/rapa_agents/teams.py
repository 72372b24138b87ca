"""Teams: policies that are given a row for each node, and decide each row from that row alone."""

from typing import Any

import numpy as np

from rapa_agents.strategies.interface import Strategy
from rapa_env.basics.arrays import Array, Floats
from rapa_env.engine.view import View
from rapa_env.problem.neighbourhoods import MESSAGE_SIZE, Neighbourhoods, Past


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
        return dict(zip(observation, actions, strict=True)) if is_dict else actions, state


class Centralised(Strategy):
    """Plays a stateless team in `Rapa-v0`, which finds the cheapest way to what its nodes settle on."""

    def __init__(self, team: Any) -> None:
        self.team = team

    def start(self, view: View) -> None:
        self.near = Neighbourhoods(view.instance.network)
        self.heard = self.posted = np.zeros((view.instance.n_nodes, MESSAGE_SIZE), np.float32)

    def learn(self, view: View) -> None:
        self.heard = self.posted

    def allocate(self, view: View) -> Floats:
        past = Past(
            view.allocation,
            view.last_incidents,
            view.attack_counts,
            view.incident_counts,
            view.slot,
            view.slots_left,
        )
        seen = self.near.observe(view.instance, past, self.heard, view.damage_weight, view.transfer_weight)
        actions, _ = self.team.predict(seen)
        self.posted = self.near.messages(actions)
        return self.near.settle(view.instance, view.allocation, actions)[0]
