"""The paper's lower bound on damage."""

import numpy as np

from rapa_agents.allocation import PhaseOne
from rapa_agents.strategy import Strategy
from rapa_env.arrays import Floats
from rapa_env.view import View


class Oracle(Strategy):
    """Sees the coming attacks and minimises their damage, whatever the transfer costs."""

    knows = "next-attack"

    def __init__(self, solver: str = "builtin") -> None:
        self.phase_one = PhaseOne(solver=solver)

    def allocate(self, view: View) -> Floats:
        # With certain attacks there is no variance, and Phase I is the paper's linear program.
        attacks = np.asarray(view.next_attacks, dtype=float)
        return self.phase_one.solve(view.instance, attacks, np.zeros_like(attacks), view.allocation)
