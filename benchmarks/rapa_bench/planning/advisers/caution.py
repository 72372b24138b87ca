"""What a plan risks if incidents move to wherever it leaves open, and moves that allow for it."""

import numpy as np

from rapa_agents.solvers.worst_case import worst_damage
from rapa_agents.strategies.interface import BatchStrategy
from rapa_agents.strategies.minimax import Minimax
from rapa_bench.inputs.own_nodes import OwnNodes
from rapa_bench.planning.advisers.hedging import BACKTEST_EFFORT, PLAN_EFFORT, Objective, best_move
from rapa_bench.planning.advisers.rolling import RollingForecast
from rapa_env.basics.arrays import Floats
from rapa_env.model.damage import Nodes, damage_rate, exposure
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.views.view import Views

TIE_BREAK = 1e-7
"""Expected damage keeps this much weight at full caution, to choose among moves with one worst case."""


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def worst_case(nodes: Nodes, allocation: Floats, expected: Floats, strikes: float) -> float:
    """Return the damage if the `expected` incidents fall evenly on the `strikes` most exposed nodes."""
    return float(expected.sum() / strikes * worst_damage(exposure(nodes, allocation), strikes))


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def cautious_objective(
    nodes: OwnNodes,
    *,
    expected: Floats,
    strikes: float,
    caution: float,
    damage_price: float,
    transfer_price: float,
) -> Objective:
    """Return the objective of a cautious move:

    damage_price × ((1 − caution) × expected damage + caution × worst case) + transfer_price × transfer cost.
    """
    return Objective(
        worth=max(1 - caution, TIE_BREAK) * damage_price * damage_rate(nodes.as_given) * expected,
        worst_price=float(caution * damage_price * expected.sum() / strikes),
        strikes=strikes,
        transfer_price=transfer_price,
    )


def minimax_objective(n_nodes: int, strikes: int, damage_price: float, transfer_price: float) -> Objective:
    """Return what `Minimax` minimises: the worst damage from so many strikes, and the transfer."""
    return Objective(
        worth=np.zeros(n_nodes),
        worst_price=damage_price if strikes > 0 else 0.0,
        strikes=strikes,
        transfer_price=transfer_price,
    )


class Cautious(BatchStrategy):
    """Makes the cautious move in each slot of a backtest, on the forecast for that slot.

    It adds each move's proven gap to `gaps`.
    """

    def __init__(self, nodes: OwnNodes, rolling: RollingForecast, gaps: list[float], caution: float) -> None:
        self.nodes = nodes
        self.rolling = rolling
        self.gaps = gaps
        self.caution = caution

    def allocate(self, views: Views) -> Floats:
        usual_strikes = views.attack_counts.sum() / max(views.slot, 1)
        objective = cautious_objective(
            self.nodes,
            expected=self.rolling.means[views.slot],
            strikes=max(usual_strikes, 1),
            caution=self.caution,
            damage_price=views.slots_left * views.damage_weight,
            transfer_price=views.transfer_weight,
        )
        solution = best_move(self.nodes, _holdings(self.nodes, views), objective, BACKTEST_EFFORT)
        self.gaps.append(solution.gap)
        return solution.allocation[None]


class WholeMinimax(Minimax):
    """`Minimax` in a backtest in whole units. It adds its move's proven gap to `gaps`."""

    def __init__(self, nodes: OwnNodes, gaps: list[float], k: int | None = None) -> None:
        super().__init__(k)
        self.nodes = nodes
        self.gaps = gaps

    def start(self, views: Views) -> None:
        assert views.strikes is not None
        objective = minimax_objective(
            views.n_nodes,
            strikes=int(views.strikes[0]) if self.k is None else self.k,
            damage_price=views.slots_left * views.damage_weight,
            transfer_price=views.transfer_weight,
        )
        solution = best_move(self.nodes, _holdings(self.nodes, views), objective, PLAN_EFFORT)
        self.gaps.append(solution.gap)
        self.target = solution.allocation[None]


def _holdings(nodes: OwnNodes, views: Views) -> Floats:
    """Return what the one episode's nodes hold, without the rounding errors that actions leave."""
    (allocation,) = views.allocation
    return np.round(allocation) if nodes.is_whole else allocation
