"""A plan's output folder: its CSV files, its pictures and the report's page."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rapa_bench.planning.backtest import Backtest
from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.caution_curve import caution_curve, draw_caution_curve
from rapa_bench.planning.report.geojson import why_no_geojson, write_geojson
from rapa_bench.planning.report.map import draw_map
from rapa_bench.planning.report.nodes import degrees_of
from rapa_bench.planning.report.summary import summary_lines
from rapa_bench.planning.report.tables import allocation_table, moves_table, places_table
from rapa_bench.planning.report.verdicts import backtest_verdicts
from rapa_bench.planning.request import NEVER_MOVING, SIMPLE_RULE
from rapa_bench.reporting.comparison_report import comparison_pictures, setting_tables
from rapa_bench.reporting.page import Section, write_page
from rapa_bench.storage.folders import claim
from rapa_bench.storage.spreadsheets import write_csv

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
MAX_ROWS = 200
"""In a table of the report. The CSV files hold all."""
FEEDBACK_WARNING = (
    "A log shows where people looked, as well as what happened. Cover finds more to record, so a plan that "
    "is followed can feed on itself."
)
ARBITRARY_START = (
    "No holdings are given, so the units start at arbitrary nodes. The sentences above leave out the first "
    "slot and the move away from that start. The tables and pictures below include both."
)


def write_plan(plan: Plan, out: str | Path | None, overwrite: bool) -> Path:
    """Write all of a plan's files, and return their folder."""
    request = plan.request
    with claim(
        out, "plan", request.describe(), OUTPUTS, inputs=request.problem.files, overwrite=overwrite
    ) as folder:
        longitude, latitude = degrees_of(plan).round(7).T
        write_csv(plan.allocation.assign(longitude=longitude, latitude=latitude), folder / "allocation.csv")
        write_csv(plan.transfers, folder / "transfers.csv")
        write_csv(plan.moves, folder / "moves.csv")
        notes = list(plan.notes)
        if reason := why_no_geojson(plan):
            notes.append(reason)
        else:
            write_geojson(plan, folder / "plan.geojson")

        sections = [
            Section("What was read and assumed", [notes]),
            _plan_section(plan, folder),
            _worst_case_section(plan, folder),
        ]
        if plan.backtest_details:
            sections.append(_backtest_section(plan, plan.backtest_details, folder))
        sections.append(Section("Nodes", [allocation_table(plan, MAX_ROWS)]))
        write_page(folder / "report.html", "Resource plan", sections)
    return folder


def _plan_section(plan: Plan, folder: Path) -> Section:
    tables = [
        moves_table("Moves, from origin to destination", plan.moves, MAX_ROWS),
        places_table(plan, MAX_ROWS),
    ]
    has_relays = not np.array_equal(plan.transfers.to, plan.moves.to)
    if has_relays:
        tables.append(moves_table("The same moves, link by link", plan.transfers, MAX_ROWS))
    parts: list[Any] = [list(summary_lines(plan)), draw_map(plan, folder / "map.png")]
    parts += [table for table in tables if table.rows]
    return Section("The plan", parts)


def _worst_case_section(plan: Plan, folder: Path) -> Section:
    curve = caution_curve(plan)
    write_csv(curve, folder / "caution.csv")
    method = (
        f"The worst case takes a usual slot's incidents to fall evenly on the {plan.forecast.strikes:.3g} "
        "most exposed nodes, which is how many have incidents in a usual slot."
    )
    return Section("If incidents move", [method, draw_caution_curve(plan, curve, folder / "caution.png")])


def _backtest_section(plan: Plan, backtest: Backtest, folder: Path) -> Section:
    write_csv(backtest.results.episodes, folder / "backtest.csv")
    regret_note = backtest.results.notes[-1]
    method = (
        "Each agent starts from the same holdings and plays your log from its first slot, seeing only the "
        f"slots before, with the plan's horizon and options. {regret_note}"
    )
    parts: list[Any] = [list(backtest_verdicts(plan)), method, FEEDBACK_WARNING]
    comparison = backtest.comparison
    if plan.request.is_placement:
        parts.append(ARBITRARY_START)
        if plan.agent != NEVER_MOVING:  # to stay at arbitrary nodes is no fair rival
            rivals = {label: each for label, each in comparison.records.items() if label != NEVER_MOVING}
            comparison = replace(comparison, records=rivals)
    parts += setting_tables(comparison, all_pairs=False, baseline=SIMPLE_RULE)
    parts += comparison_pictures([comparison], folder)
    return Section("Backtest", parts)
