"""The paper's lower bound on damage."""

import numpy as np

from rapa_agents.solvers.phase_one import PhaseOne
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES, Rule
from rapa_env.problem.moves import single_move
from rapa_env.views.view import Views


class Oracle(BatchStrategy):
    """Sees the coming attacks and minimises their damage, whatever the transfer costs."""

    knows = "next-attack"
    assumes = PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION}

    def __init__(self, solver: str = "builtin") -> None:
        self.phase_one = PhaseOne(solver=solver)

    def start(self, views: Views) -> None:
        if views.reach is not None and self.phase_one.solver == "gurobi":
            raise ValueError(
                'With solver="gurobi", Oracle solves the paper\'s program, which has no reach. '
                "Leave out solver: the built-in one is exact with reach."
            )

    def allocate(self, views: Views) -> Floats:
        attacks = np.asarray(views.next_incidents, dtype=float)
        if views.reach is not None:
            # Of equally good moves, this is the shortest.
            move = single_move(views, views.allocation, attacks, damage_weight=1.0, transfer_weight=0.0)
            return move.allocation
        # With certain attacks there is no variance, and Phase I is the paper's linear program.
        return self.phase_one.solve(views, attacks, np.zeros_like(attacks), views.allocation)
