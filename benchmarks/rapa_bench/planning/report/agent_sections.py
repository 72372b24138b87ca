"""The report's sections that only an agent's plan has: its worst case, and its backtest among agents."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.caution_curve import caution_curve, draw_caution_curve
from rapa_bench.planning.report.nodes import forecast_of
from rapa_bench.planning.report.verdicts import backtest_verdicts
from rapa_bench.planning.report.words import reworded, slot_word
from rapa_bench.planning.request import NEVER_MOVING, SIMPLE_RULE
from rapa_bench.reporting.comparison_report import comparison_pictures, setting_tables
from rapa_bench.reporting.page import Section
from rapa_bench.storage.spreadsheets import write_csv


def worst_case_section(plan: Plan, folder: Path) -> Section:
    """Write the caution curve into the folder, and return its section."""
    curve = caution_curve(plan)
    write_csv(curve, folder / "caution.csv")
    slot = slot_word(plan.scene)
    method = (
        f"The worst case takes a usual {slot}'s incidents to fall evenly on the "
        f"{forecast_of(plan).strikes:.3g} most exposed places, which is how many have incidents in a usual "
        f"{slot}."
    )
    return Section("If incidents move", [method, draw_caution_curve(plan, curve, folder / "caution.png")])


def backtest_blocks(plan: Plan, folder: Path) -> list[Any]:
    """Draw the backtest's pictures into the folder, and return them with its sentences and tables."""
    backtest = plan.backtest_details
    if backtest is None:
        return []
    slot = slot_word(plan.scene)
    reword = partial(reworded, scene=plan.scene)
    regret_note = reword(backtest.results.notes[-1])
    method = (
        f"Each agent starts from the same holdings and plays your log from its first {slot}, seeing only the "
        f"{slot}s before, with the plan's horizon and options. {regret_note}"
    )
    blocks: list[Any] = [list(backtest_verdicts(plan)), method]
    comparison = backtest.comparison
    if plan.scene.is_placement:
        blocks.append(
            "No holdings are given, so the units start at arbitrary places. The sentences above leave out "
            f"the first {slot} and the move away from that start. The tables and pictures below include both."
        )
        if plan.agent != NEVER_MOVING:  # to stay at arbitrary nodes is no fair rival
            rivals = {label: each for label, each in comparison.records.items() if label != NEVER_MOVING}
            comparison = replace(comparison, records=rivals)
    for table in setting_tables(comparison, all_pairs=False, baseline=SIMPLE_RULE):
        blocks.append(replace(table, title=reword(table.title), header=list(map(reword, table.header))))
    return blocks + comparison_pictures([comparison], folder, reword)
