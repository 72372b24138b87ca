"""Plays a stored recurrent policy, with NumPy alone."""

from collections.abc import Mapping

from rapa_agents.learned.recurrent.backend import NUMPY
from rapa_agents.learned.recurrent.inputs import Record
from rapa_agents.learned.recurrent.network import Network
from rapa_agents.learned.recurrent.site import Site
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Array, Floats
from rapa_env.model.damage import uncovered
from rapa_env.problem.moves import above_minima
from rapa_env.views.view import Views


class Recurrent(BatchStrategy):
    """Shows the network each slot once, and asks for the allocation that it then chooses."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = {name: NUMPY.tensor(values) for name, values in weights.items()}

    def start(self, views: Views) -> None:
        self._site = Site(views, NUMPY)
        self._record = Record(self._site, views, uncovered(views, views.allocation), NUMPY)
        self._network = Network(self._weights, self._site, NUMPY)
        self._decide(views)

    def learn(self, views: Views) -> None:
        self._record.add(uncovered(views, views.allocation), views.last_incidents)
        self._decide(views)

    def allocate(self, views: Views) -> Floats:
        return self._allocation

    def _decide(self, views: Views) -> None:
        held = above_minima(views, views.allocation) / self._site.unit
        held = self._network.step(self._record.inputs(held, views.slots_left), held)
        self._allocation = views.r_min + held * self._site.unit
