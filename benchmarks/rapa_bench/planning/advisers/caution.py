"""What a plan risks if incidents move to wherever it leaves open, and moves that allow for it."""

from typing import Any

import numpy as np

from rapa_agents.solvers.worst_case import EXACT, hedged_move, worst_damage
from rapa_agents.strategies.interface import BatchStrategy
from rapa_bench.planning.advisers.rolling import RollingForecast
from rapa_env.basics.arrays import Floats
from rapa_env.model.damage import Nodes, damage_rate, exposure
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.problem.moves import Move
from rapa_env.views.view import Views

MANY_NODES = 500
LOOSE_TOLERANCE = 0.02


def tolerance_for(n_nodes: int) -> float:
    """Return how far above the best the moves of the backtest and of the trade-off curve may cost."""
    return EXACT if n_nodes <= MANY_NODES else LOOSE_TOLERANCE


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def worst_case(nodes: Nodes, allocation: Floats, expected: Floats, strikes: float) -> float:
    """Return the damage if the `expected` incidents fall evenly on the `strikes` most exposed nodes."""
    return float(expected.sum() / strikes * worst_damage(exposure(nodes, allocation), strikes))


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def cautious_move(
    nodes: Nodes,
    current: Floats,
    *,
    expected: Floats,
    strikes: Any,
    caution: float,
    damage_price: float,
    transfer_price: float,
    tolerance: float = EXACT,
) -> Move:
    """Return the move from `current` that minimises

    damage_price × ((1 − caution) × expected damage + caution × worst case) + transfer_price × transfer cost.
    """
    worth = (1 - caution) * damage_price * damage_rate(nodes) * expected
    worst_price = caution * damage_price * expected.sum(axis=-1) / strikes
    return hedged_move(nodes, current, strikes, worst_price, transfer_price, worth, worth, tolerance)


class Cautious(BatchStrategy):
    """Makes the cautious move in each slot of a backtest, on the forecast for that slot."""

    def __init__(self, rolling: RollingForecast, caution: float) -> None:
        self.rolling = rolling
        self.caution = caution

    def allocate(self, views: Views) -> Floats:
        usual_strikes = views.attack_counts.sum(axis=1) / max(views.slot, 1)
        move = cautious_move(
            views,
            views.allocation,
            expected=self.rolling.at(views.slot).mean,
            strikes=np.maximum(usual_strikes, 1),
            caution=self.caution,
            damage_price=views.slots_left * views.damage_weight,
            transfer_price=views.transfer_weight,
            tolerance=tolerance_for(views.n_nodes),
        )
        return move.allocation
