"""A plan's tables, for the terminal and the report."""

from typing import Any

import numpy as np
import pandas as pd

from rapa_bench.measures.statistics import digits_for
from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.nodes import covered_nodes, risk_of
from rapa_bench.reporting.page import ReportTable


def formatted_amounts(values: Any) -> list[str]:
    """Format amounts with the same number of decimals, which is none if all are whole."""
    are_whole = (np.asarray(values, float) % 1 == 0).all()
    digits = 0 if are_whole else digits_for(values)
    return [f"{value:,.{digits}f}" for value in values]


def moves_table(title: str, moves: pd.DataFrame, max_rows: int) -> ReportTable:
    """Return the largest moves."""
    shown = moves[:max_rows]
    columns = {
        "From": shown["from"],
        "To": shown["to"],
        "Amount": formatted_amounts(shown.amount),
        "Cost": formatted_amounts(shown.cost),
    }
    title += _which_rows("largest", len(shown), len(moves))
    return ReportTable(title, list(columns), list(zip(*columns.values(), strict=True)), 2)


def places_table(plan: Plan, max_rows: int) -> ReportTable:
    """Return the nodes that the plan covers, numbered from the most at risk. Fixed posts come last."""
    covered = covered_nodes(plan)
    if plan.request.is_placement:
        # Units must also be sent to the nodes that get only their minimum, such as fixed sites.
        at_minimum = np.setdiff1d(np.flatnonzero(plan.allocation.after > 0), covered)
        covered = np.concatenate([covered, at_minimum])
    shown = covered[:max_rows]
    measure = "severity" if plan.request.data.measure == "severity" else "incidents"
    columns = {
        "": [str(rank) for rank in range(1, len(shown) + 1)],
        "Node": plan.allocation.node[shown],
        "Holding": formatted_amounts(plan.allocation.after[shown]),
        f"Expected {measure}": formatted_amounts(plan.forecast.expected[shown]),
        "Damage if uncovered": formatted_amounts(risk_of(plan)[shown]),
    }
    which = _which_rows("first", len(shown), len(covered))
    title = f"Places to cover{which}, with what is expected in a slot"
    return ReportTable(title, list(columns), list(zip(*columns.values(), strict=True)), 2)


def allocation_table(plan: Plan, max_rows: int) -> ReportTable:
    """Return all nodes in their own order or, if they are too many, those most at risk."""
    shown = plan.allocation
    if len(shown) > max_rows:
        shown = shown.iloc[np.argsort(-risk_of(plan), kind="stable")[:max_rows]]
    holding_format = f",.{digits_for(shown.after)}f"
    damage_format = f",.{digits_for(shown.expected_damage_before)}f"
    columns = {
        "Node": shown.node,
        "Chance of attack": [f"{probability:.1%}" for probability in shown.probability],
        "Now": [f"{amount:{holding_format}}" for amount in shown.before],
        "Planned": [f"{amount:{holding_format}}" for amount in shown.after],
        "Change": [f"{change:+{holding_format}}" if change else "" for change in shown.change],
        "Damage now": [f"{damage:{damage_format}}" for damage in shown.expected_damage_before],
        "Damage planned": [f"{damage:{damage_format}}" for damage in shown.expected_damage_after],
    }
    title = "Holdings and expected damage per slot" + _which_rows(
        "riskiest", len(shown), len(plan.allocation)
    )
    return ReportTable(title, list(columns), list(zip(*columns.values(), strict=True)))


def _which_rows(adjective: str, shown: int, total: int) -> str:
    """Return what a title must add if its table leaves rows out."""
    return f" (the {adjective} {shown} of {total:,})" if shown < total else ""
