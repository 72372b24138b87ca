"""The yardstick against attackers that adapt."""

from rapa_agents.strategies.interface import Strategy
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import whole
from rapa_env.engine.view import View


class Minimax(Strategy):
    """Minimises, exactly, the worst damage from k strikes in each slot left, plus the cost of getting there.

    The worst damage is convex in the allocation, so one move is best and it then holds. It is told the
    attacker's number of strikes, or its expected number, unless `k` is given.
    """

    knows = "strikes"

    def __init__(self, k: int | None = None) -> None:
        self.k = None if k is None else whole("k", k, at_least=0)

    def start(self, view: View) -> None:
        from rapa_agents.solvers.flow_programs import safest_move

        strikes = view.strikes if self.k is None else self.k
        assert strikes is not None
        price = view.slots_left * view.damage_weight
        self.target = safest_move(view.instance, view.allocation, strikes, price, view.transfer_weight)

    def allocate(self, view: View) -> Floats:
        return self.target
