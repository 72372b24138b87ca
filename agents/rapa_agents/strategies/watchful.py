"""What Wary and trained bidders keep in mind."""

import numpy as np

from rapa_agents.forecasting.probabilities import Forecast
from rapa_agents.forecasting.suspicion import Suspicion
from rapa_agents.strategies.interface import BatchStrategy
from rapa_agents.strategies.lookahead import Lookahead
from rapa_env.basics.arrays import Floats
from rapa_env.engine.view import Views


def incidents_a_strike(views: Views) -> Floats:
    """Return, as a column, the mean incidents so far of a node that had any."""
    incidents, attacks = (
        each.sum(axis=1, keepdims=True) for each in (views.incident_counts, views.attack_counts)
    )
    return np.where(attacks > 0, incidents / np.maximum(attacks, 1), 1)


class Watchful(BatchStrategy):
    """Keeps Lookahead's forecast for an attacker that does not react, and a `Suspicion` of any other."""

    def start(self, views: Views) -> None:
        self.lookahead = Lookahead()
        self.suspicion = Suspicion(views)
        self.lookahead.start(views)
        self._presence = (
            Forecast(views.attack_counts, views.slot, views.threads) if views.has_counts else None
        )

    def learn(self, views: Views) -> None:
        self.suspicion.update(views, (self._presence or self.lookahead.forecast).mean)
        if self._presence:
            self._presence.update(views.last_incidents)
        self.lookahead.learn(views)
