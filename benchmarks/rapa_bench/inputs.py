"""From users' files and flags to a problem."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import rapa_env
from rapa_bench.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Inputs:
    network: str | Path | None = None
    link_cost: str | None = None
    events: str | Path | None = None
    time_column: str | None = None
    node_column: str | None = None
    slot: str = "week"
    weight: float = 1.0
    r_min: float = 1.0
    r_max: float = 2.0
    budget_level: float = 0.2
    move_cost: float = 0.1

    def problem(self, **arguments: Any) -> Problem:
        network = rapa_env.read_network(self.network, self.link_cost) if self.network else None
        if not self.events:
            return Problem(network=network, **arguments)
        log = rapa_env.read_events(self.events, self.time_column, self.node_column, self.slot)
        n = len(log.nodes)
        budget = n * (self.r_min + self.budget_level * (self.r_max - self.r_min))
        costs = network or np.full((n, n), self.move_cost)
        instance = rapa_env.Instance(self.weight, self.r_min, self.r_max, budget, costs, names=log.nodes)
        note = (
            f"Every node has weight {self.weight:g} and bounds [{self.r_min:g}, {self.r_max:g}], "
            f"the budget covers {self.budget_level:.0%} of the total range, "
            f"and any move costs {self.move_cost:g} a unit."
        )
        return Problem(instance=instance, attacks=log.attacks, notes=[note], **arguments)
