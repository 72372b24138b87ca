"""The trade-off between expected damage and the worst case, as a table and a picture."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rapa_bench.planning.advisers.caution import MANY_NODES, cautious_move, tolerance_for, worst_case
from rapa_bench.planning.plan import Plan
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
from rapa_env.basics.arrays import Floats
from rapa_env.model.damage import damage

CAUTIONS = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1)
CAUTIONS_ON_MANY_NODES = (0, 0.2, 0.5, 1)
LABEL_SPACING = 0.06
"""The least distance between two labels, as a share of an axis."""


def caution_curve(plan: Plan) -> pd.DataFrame:
    """Return the best plan's damages and transfer cost at several cautions, in divisible units."""
    request = plan.request
    forecast = plan.forecast
    instance = request.nodes.instance
    cautions = CAUTIONS if instance.n_nodes <= MANY_NODES else CAUTIONS_ON_MANY_NODES
    rows = []
    for caution in cautions:
        move = cautious_move(
            instance,
            instance.initial,
            expected=forecast.expected,
            strikes=forecast.strikes,
            caution=caution,
            damage_price=request.damage_price,
            transfer_price=request.transfer_price,
            tolerance=tolerance_for(instance.n_nodes),
        )
        rows.append(
            {
                "caution": caution,
                "expected_damage": damage(instance, move.allocation, forecast.expected),
                "worst_damage": worst_case(instance, move.allocation, forecast.expected, forecast.strikes),
                "transfer_cost": 0.0 if request.is_placement else move.transfer_cost,
            }
        )
    return pd.DataFrame(rows)


def draw_caution_curve(plan: Plan, curve: pd.DataFrame, path: Path) -> Picture:
    """Save the curve, with the plan and the current holdings beside it."""
    with style.figure(1, 1, (6.5, 3.6), path) as grid:
        axes = grid[0, 0]
        points = curve[["expected_damage", "worst_damage"]].to_numpy()
        axes.plot(*points.T, "o-", color=style.colour("minimax"), label="Best plans, by caution")
        planned = plan.damage_after, plan.worst_after
        axes.plot(*planned, "*", color=style.colour("lookahead"), ms=13, label="This plan")
        if not plan.request.is_placement:
            current = plan.damage_before, plan.worst_before
            axes.plot(*current, "s", color=style.colour("hold"), ms=7, label="Now")
        _label_points(axes, curve.caution, points)
        axes.set(xlabel="Expected damage per slot", ylabel="Damage per slot if incidents move")
        style.legend_below(axes)
    return Picture(
        path,
        "What --caution buys: 0 minds only the expected damage, and 1 only the worst case. The curve "
        "allows fractions of a unit.",
    )


def _label_points(axes: Any, cautions: pd.Series, points: Floats) -> None:
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    last_labelled = np.full(2, np.inf)
    for caution, point in zip(cautions, points, strict=True):
        if np.abs((point - last_labelled) / spans).max() > LABEL_SPACING:
            axes.annotate(f"{caution:g}", point, xytext=(6, 5), textcoords="offset points")
            last_labelled = point
