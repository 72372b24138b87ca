"""A plan in words and tables, and its folder."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rapa_bench.measures import statistics
from rapa_bench.planning.advice import Advice
from rapa_bench.planning.backtest import SIMPLE_RULE, Backtest
from rapa_bench.planning.caution import draw_trade_off, trade_off
from rapa_bench.planning.plan_map import covered_nodes, draw_map, risk_of, write_geojson
from rapa_bench.reporting.comparison_report import comparison_pictures, setting_tables
from rapa_bench.reporting.page import ReportTable, Section, write_page
from rapa_bench.storage.folders import claim
from rapa_bench.storage.spreadsheets import write_csv
from rapa_env.basics.wording import counted
from rapa_env.model.damage import damage_rate

OUTPUTS = (
    "allocation.csv",
    "transfers.csv",
    "moves.csv",
    "plan.geojson",
    "backtest.csv",
    "map.png",
    "caution.csv",
    "caution.png",
    "comparison.png",
    "regret.png",
    "report.html",
)
MOST_ROWS = 200
"""In a table of the report. The CSV files hold all."""
FEEDBACK = (
    "A log shows where people looked, as well as what happened. Cover finds more to record, so a "
    "plan that is "
    "followed can feed on itself."
)


def _amount(value: float) -> str:
    return f"{value:z,.{statistics.digits_for(value)}f}"


def _amounts(values: Any) -> list[str]:
    digits = 0 if (np.asarray(values, float) % 1 == 0).all() else statistics.digits_for(values)
    return [f"{value:,.{digits}f}" for value in values]


def summary_lines(plan: Advice) -> Iterator[str]:
    task = plan.basis.problem.task
    nodes = plan.allocation
    (moved,) = _amounts([nodes.change.clip(lower=0).sum()])
    damage = (
        f"Expected damage per slot goes from {_amount(plan.damage_before)} to {_amount(plan.damage_after)}."
    )
    if plan.basis.is_placement:
        yield (
            f"{plan.agent} advises placing {moved} units at {counted(int((nodes.change > 0).sum()), 'node')}."
        )
        yield damage
    elif len(plan.moves):
        saved = task.damage_weight * (plan.damage_before - plan.damage_after)
        spent = task.transfer_weight * plan.transfer_cost
        yield (
            f"{plan.agent} advises moving {moved} units in {counted(len(plan.moves), 'move')}, at a cost "
            f"of {_amount(plan.transfer_cost)}."
        )
        yield damage + (
            f" That pays for itself within {counted(math.ceil(spent / saved), 'slot')}."
            if min(saved, spent) > 0
            else ""
        )
    else:
        yield f"{plan.agent} advises no move.{_why_no_move(plan)}"
        yield f"Expected damage per slot stays at {_amount(plan.damage_before)}."
    now = (
        "" if plan.basis.is_placement else f", against {_amount(plan.worst_before)} with the current holdings"
    )
    yield (
        f"If incidents move to wherever the plan leaves open, it is {_amount(plan.worst_after)}{now} "
        "(--caution)."
    )
    sure = (
        f"With {100 * (1 - plan.alpha):g}% confidence, the next slot's damage is at most "
        f"{_amount(plan.bound)}"
    )
    if plan.bound_exceeded is None:
        yield f"{sure}, if attacks are independent and the probabilities right."
    else:
        yield (
            f"{sure}. In the backtest, a bound made this way was exceeded in {plan.bound_exceeded:.1%} of "
            "the slots."
        )


def _why_no_move(plan: Advice) -> str:
    instance = plan.basis.instance
    task = plan.basis.problem.task
    held = plan.allocation.after.to_numpy()
    worth = (task.planning_horizon or 1) * task.damage_weight * damage_rate(instance) * plan.basis.expected
    gives = held > instance.r_min + 1e-9 * instance.r_max
    takes = held < instance.r_max * (1 - 1e-9)
    if not (gives.any() and takes.any()):
        return " Every node is at its minimum." if takes.any() else " Every node is fully covered."
    savings = worth[takes] - worth[gives, None]
    if (best := savings.max()) <= 0:
        return " The resource already stands where most damage is expected."
    if (savings > task.transfer_weight * instance.network.distances[np.ix_(gives, takes)]).any():
        return " A move would save too little to be sure of it." * (plan.agent == "lookahead")
    cheapest = task.transfer_weight * instance.costs[~np.eye(len(held), dtype=bool)].min()
    link = (
        f"the cheapest link, which costs {_amount(cheapest)}" if best <= cheapest else "the way that it needs"
    )
    return (
        f" No saving repays {link}: a unit can save at most {_amount(best)}. If moves are not priced in the "
        "unit of the damage, scale them with --cost-scale, or set --move-cost or --transfer-weight."
    )


def _part(shown: int, count: int, which: str = "largest") -> str:
    return f" (the {which} {shown} of {count:,})" if shown < count else ""


def moves_table(title: str, moves: pd.DataFrame, most: int) -> ReportTable:
    some = moves[:most]
    rows = list(zip(some["from"], some["to"], _amounts(some.amount), _amounts(some.cost), strict=True))
    return ReportTable(title + _part(len(some), len(moves)), ["From", "To", "Amount", "Cost"], rows, 2)


def places_table(plan: Advice, most: int) -> ReportTable:
    covered = covered_nodes(plan)
    nodes = plan.allocation
    some = covered[:most]
    what = "severity" if plan.basis.loaded.measure == "severity" else "incidents"
    columns = _amounts(nodes.after[some]), _amounts(plan.basis.expected[some]), _amounts(risk_of(plan)[some])
    rows = list(zip(map(str, range(1, len(some) + 1)), nodes.node[some], *columns, strict=True))
    title = f"Places to cover{_part(len(some), len(covered), 'first')}, with what is expected in a slot"
    return ReportTable(title, ["", "Node", "Holding", f"Expected {what}", "Damage if uncovered"], rows, 2)


def _allocation_table(plan: Advice) -> ReportTable:
    nodes = plan.allocation
    if len(nodes) > MOST_ROWS:
        nodes = nodes.iloc[np.argsort(-risk_of(plan), kind="stable")[:MOST_ROWS]]
    held = statistics.digits_for(nodes.after)
    lost = statistics.digits_for(nodes.expected_damage_before)
    rows = [
        [
            name,
            f"{prob:.1%}",
            f"{before:,.{held}f}",
            f"{after:,.{held}f}",
            f"{change:+,.{held}f}" if change else "",
            *(f"{each:,.{lost}f}" for each in damage),
        ]
        for name, prob, before, after, change, *damage in nodes.to_numpy()
    ]
    return ReportTable(
        f"Holdings and expected damage per slot{_part(len(nodes), len(plan.allocation), 'riskiest')}",
        ["Node", "Chance of attack", "Now", "Planned", "Change", "Damage now", "Damage planned"],
        rows,
    )


def _backtest_section(backtest: Backtest, folder: Path) -> Section:
    write_csv(backtest.results.episodes, folder / "backtest.csv")
    method = (
        "Each agent starts from the same holdings and plays your log from its first slot, seeing "
        "only the slots "
        f"before, with the plan's horizon and options. {backtest.results.notes[-1]}"
    )
    tables = setting_tables(backtest.setting, all_pairs=False, baseline=SIMPLE_RULE)
    pictures = comparison_pictures([backtest.setting], folder)
    return Section("Backtest", [list(backtest.verdicts()), method, FEEDBACK, *tables, *pictures])


def write_plan(plan: Advice, out: str | Path | None, overwrite: bool) -> Path:
    basis = plan.basis
    with claim(
        out, "plan", basis.settings, OUTPUTS, inputs=basis.problem.files, overwrite=overwrite
    ) as folder:
        for name in ("allocation", "transfers", "moves"):
            write_csv(getattr(plan, name), folder / f"{name}.csv")
        notes = list(plan.notes)
        if write_geojson(plan, folder / "plan.geojson") and not basis.instance.network.is_geographic:
            notes.append(
                "plan.geojson is in the nodes' own coordinates, so tell your GIS which system they are in."
            )
        tables = [
            moves_table("Moves, from origin to destination", plan.moves, MOST_ROWS),
            places_table(plan, MOST_ROWS),
        ]
        if len(plan.transfers) != len(plan.moves) or not np.array_equal(plan.transfers.to, plan.moves.to):
            tables.append(moves_table("The same moves, link by link", plan.transfers, MOST_ROWS))
        advice: list[Any] = [
            list(summary_lines(plan)),
            draw_map(plan, folder / "map.png"),
            *(each for each in tables if each.rows),
        ]
        sections = [Section("What was read and assumed", [notes]), Section("The plan", advice)]
        write_csv(curve := trade_off(plan), folder / "caution.csv")
        worst = (
            f"The worst case takes a usual slot's incidents to fall evenly on the {basis.strikes:.3g} most "
            "exposed nodes, which is how many have incidents in a usual slot."
        )
        sections.append(
            Section("If incidents move", [worst, draw_trade_off(plan, curve, folder / "caution.png")])
        )
        sections += [_backtest_section(basis.backtest, folder)] if basis.backtest else []
        write_page(
            folder / "report.html", "Resource plan", [*sections, Section("Nodes", [_allocation_table(plan)])]
        )
    return folder
