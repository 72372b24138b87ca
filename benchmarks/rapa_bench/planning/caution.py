"""What a plan risks if incidents move to wherever it leaves open, and plans that mind it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rapa_agents.solvers.worst_case import EXACT, hedged_move, worst_damage
from rapa_agents.strategies.lookahead import Lookahead
from rapa_bench.planning.advice import Advice
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
from rapa_env.basics.arrays import Floats
from rapa_env.engine.view import Views
from rapa_env.model.damage import Nodes, damage_rate, exposure
from rapa_env.problem.moves import Move

CAUTIONS = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1)
FEWER_CAUTIONS = (0, 0.2, 0.5, 1)
LARGE = 500


def _tolerance(nodes: Nodes) -> float:
    """On many nodes, the curve and the backtest make do with moves within 2% of the best."""
    return EXACT if nodes.n_nodes <= LARGE else 0.02


def worst_case(nodes: Nodes, allocation: Floats, expected: Floats, strikes: Any) -> Any:
    """Return the damage if the `expected` incidents fall evenly on the `strikes` most exposed nodes."""
    return expected.sum(axis=-1) / strikes * worst_damage(exposure(nodes, allocation), strikes)


def cautious_move(
    nodes: Nodes,
    current: Floats,
    expected: Floats,
    strikes: Any,
    caution: float,
    price: float,
    transfer_weight: float,
    tolerance: float = EXACT,
) -> Move:
    """Minimise price × ((1 − caution) × expected damage + caution × the worst case) + the transfer."""
    worth = (1 - caution) * price * damage_rate(nodes) * expected
    worst_price = caution * price * expected.sum(axis=-1) / strikes
    return hedged_move(nodes, current, strikes, worst_price, transfer_weight, worth, worth, tolerance)


class Cautious(Lookahead):
    """Makes that move on Lookahead's forecast, in each slot of a backtest."""

    def __init__(self, caution: float) -> None:
        super().__init__()
        self.caution = caution

    def allocate(self, views: Views) -> Floats:
        strikes = np.maximum(views.attack_counts.sum(axis=1) / max(views.slot, 1), 1)
        prices = views.slots_left * views.damage_weight, views.transfer_weight
        return cautious_move(
            views, views.allocation, self.forecast.mean, strikes, self.caution, *prices, _tolerance(views)
        ).allocation


def trade_off(plan: Advice) -> pd.DataFrame:
    """Return the best plan's damages and transfer cost at several cautions, in divisible units."""
    basis = plan.basis
    rows = []
    task = basis.problem.task
    instance = basis.problem.task.instance
    assert instance
    prices = (
        (task.planning_horizon or 1) * task.damage_weight,
        task.transfer_weight * (not basis.is_placement),
    )
    for caution in CAUTIONS if instance.n_nodes <= LARGE else FEWER_CAUTIONS:
        after, cost = cautious_move(
            instance, instance.initial, basis.expected, basis.strikes, caution, *prices, _tolerance(instance)
        )
        worst = worst_case(instance, after, basis.expected, basis.strikes)
        rows.append(
            (caution, basis.expected @ instance.exposure(after), worst, cost * (not basis.is_placement))
        )
    return pd.DataFrame(rows, columns=["caution", "expected_damage", "worst_damage", "transfer_cost"])


def draw_trade_off(plan: Advice, curve: pd.DataFrame, path: Path) -> Picture:
    with style.figure(1, 1, (6.5, 3.6), path) as grid:
        axes = grid[0, 0]
        points = curve[["expected_damage", "worst_damage"]].to_numpy()
        axes.plot(*points.T, "o-", color=style.colour("minimax"), label="Best plans, by caution")
        axes.plot(
            plan.damage_after,
            plan.worst_after,
            "*",
            color=style.colour("lookahead"),
            ms=13,
            label="This plan",
        )
        if not plan.basis.is_placement:
            axes.plot(
                plan.damage_before, plan.worst_before, "s", color=style.colour("hold"), ms=7, label="Now"
            )
        spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
        last = np.full(2, np.inf)
        for caution, point in zip(curve.caution, points, strict=True):
            if np.abs((point - last) / spans).max() > 0.06:
                axes.annotate(f"{caution:g}", last := point, xytext=(6, 5), textcoords="offset points")
        axes.set(xlabel="Expected damage per slot", ylabel="Damage per slot if incidents move")
        style.legend_below(axes)
    return Picture(
        path,
        "What --caution buys: 0 minds only the expected damage, and 1 only the worst case. The curve "
        "allows fractions of a unit.",
    )
