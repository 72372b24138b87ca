"""The paper's lower bound on damage."""

import numpy as np

from rapa_agents.solvers.phase_one import PhaseOne
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES, Rule
from rapa_env.views.view import Views


class Oracle(BatchStrategy):
    """Sees the coming attacks and minimises their damage, whatever the transfer costs."""

    knows = "next-attack"
    assumes = PAPER_RULES - {Rule.FULL_DETECTION}

    def __init__(self, solver: str = "builtin") -> None:
        self.phase_one = PhaseOne(solver=solver)

    def allocate(self, views: Views) -> Floats:
        # With certain attacks there is no variance, and Phase I is the paper's linear program.
        attacks = np.asarray(views.next_incidents, dtype=float)
        return self.phase_one.solve(views, attacks, np.zeros_like(attacks), views.allocation)
