"""The paper's algorithm, told the truth."""

from rapa_agents.strategies.paper.un_mean import RiskBounded
from rapa_env.basics.arrays import Floats
from rapa_env.engine.view import View


class KnMean(RiskBounded):
    """Solves Phase I with the true mean and variance of the coming slot."""

    knows = "probabilities"

    def allocate(self, view: View) -> Floats:
        assert view.incident_moments
        self.mean, self.variance = view.incident_moments
        return super().allocate(view)
