"""The paper's algorithm, told the truth."""

from rapa_agents.strategies.paper.un_mean import RiskBounded
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES, Rule
from rapa_env.views.view import Views


class KnMean(RiskBounded):
    """Solves Phase I with the true mean and variance of the coming slot."""

    knows = "probabilities"
    assumes = PAPER_RULES - {Rule.FULL_DETECTION}

    def allocate(self, views: Views) -> Floats:
        assert views.incident_moments
        self.mean, self.variance = views.incident_moments
        return super().allocate(views)
