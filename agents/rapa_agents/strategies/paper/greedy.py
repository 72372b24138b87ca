"""The paper's heuristic."""

from rapa_agents.strategies.interface import Strategy
from rapa_agents.strategies.paper.un_mean import estimated_mean
from rapa_env.basics.arrays import Floats
from rapa_env.engine.view import View


class Greedy(Strategy):
    """Shares the budget above the minima in proportion to weight × estimated attack frequency.

    It ignores `r_max`. The "shares" action mode wastes what exceeds it, and "coverage" passes it on.
    """

    def allocate(self, view: View) -> Floats:
        instance = view.instance
        scores = instance.weights * estimated_mean(view)
        return instance.r_min + instance.spare * scores / scores.sum() if scores.any() else view.allocation
