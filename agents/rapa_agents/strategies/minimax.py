"""The best guarantee against attackers that adapt."""

from rapa_agents.solvers.worst_case import hedged_move
from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import whole
from rapa_env.model.rules import PAPER_RULES, Rule
from rapa_env.views.view import Views


class Minimax(BatchStrategy):
    """Minimises, exactly, the worst damage from k strikes in each slot left, plus the cost of getting there.

    The worst damage is convex in the allocation, so one move is best and it then holds. It is told the
    attacker's number of strikes, or its expected number, unless `k` is given.
    """

    knows = "strikes"
    assumes = PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION}

    def __init__(self, k: int | None = None) -> None:
        self.k = None if k is None else whole("k", k, at_least=0)

    def start(self, views: Views) -> None:
        strikes = views.strikes if self.k is None else self.k
        price = views.slots_left * views.damage_weight
        self.target = hedged_move(views, views.allocation, strikes, price, views.transfer_weight).allocation

    def allocate(self, views: Views) -> Floats:
        return self.target
