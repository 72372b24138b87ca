"""The best policy for known, fixed probabilities."""

from rapa_agents.strategies.interface import Strategy
from rapa_env.basics.arrays import Floats
from rapa_env.engine.view import View
from rapa_env.problem.moves import single_move


class Optimal(Strategy):
    """Makes the move behind `optimal_cost` in the first slot, and then holds.

    If the probabilities change, it plans again as if the new ones would last. That is no longer optimal.
    """

    knows = "probabilities"

    def start(self, view: View) -> None:
        self.planned_for = b""

    def allocate(self, view: View) -> Floats:
        assert view.incident_moments
        if (mean := view.incident_moments[0]).tobytes() != self.planned_for:
            self.planned_for, attacks = mean.tobytes(), view.slots_left * mean
            weights = view.damage_weight, view.transfer_weight
            self.target = single_move(view.instance, view.allocation, attacks, *weights).allocation
        return self.target
