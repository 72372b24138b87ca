"""A plan in words, tables and a map."""

import math
from pathlib import Path
from typing import Any

from rapa_bench.measures import statistics
from rapa_bench.measures.results import settings_of
from rapa_bench.planning.advice import Advice
from rapa_bench.reporting import style
from rapa_bench.reporting.comparison_report import comparison_pictures, setting_tables
from rapa_bench.reporting.page import Picture, Section, Table, write_page
from rapa_bench.storage.folders import claim
from rapa_bench.storage.spreadsheets import write_csv
from rapa_env.basics.wording import counted
from rapa_env.rendering.network_map import NetworkMap

OUTPUTS = (
    "allocation.csv",
    "transfers.csv",
    "backtest.csv",
    "map.png",
    "comparison.png",
    "regret.png",
    "report.html",
)


def _amount(value: float) -> str:
    return f"{value:z,.{statistics.digits_for(value)}f}"


def summary_lines(plan: Advice) -> list[str]:
    task, moved = plan.basis.problem.task, plan.allocation.change.clip(lower=0).sum()
    saved, spent = (
        task.damage_weight * (plan.damage_before - plan.damage_after),
        task.transfer_weight * plan.transfer_cost,
    )
    lines = [
        f"{plan.agent} advises no move.",
        f"Expected damage per slot stays at {_amount(plan.damage_before)}.",
    ]
    if len(plan.transfers):
        lines = [
            f"{plan.agent} advises moving {_amount(moved)} units over "
            f"{counted(len(plan.transfers), 'link')}, at a cost of {_amount(plan.transfer_cost)}.",
            f"Expected damage per slot goes from {_amount(plan.damage_before)} to "
            f"{_amount(plan.damage_after)}.",
        ]
    if saved > 0 and spent > 0:
        lines[-1] += f" That pays for itself within {counted(math.ceil(spent / saved), 'slot')}."
    lines += [
        f"With {100 * (1 - plan.alpha):g}% confidence, the next slot's damage is at most "
        f"{_amount(plan.bound)}, if attacks are independent and the probabilities right.",
    ]
    if plan.bound_exceeded is not None:
        lines.append(
            f"On your log, a bound made this way was exceeded in {plan.bound_exceeded:.1%} of the slots."
        )
    return lines


def transfers_table(plan: Advice, most: int | None = None) -> Table:
    transfers = plan.transfers[:most]
    digits = statistics.digits_for(transfers.amount), statistics.digits_for(transfers.cost)
    rows = [
        [origin, end, f"{amount:,.{digits[0]}f}", f"{cost:,.{digits[1]}f}"]
        for origin, end, amount, cost in transfers.to_numpy()
    ]
    part = f" (the largest {len(rows)} of {len(plan.transfers)})" if len(rows) < len(plan.transfers) else ""
    return Table(f"Transfers, link by link{part}", ["From", "To", "Amount", "Cost"], rows, 2)


def _allocation_table(plan: Advice) -> Table:
    nodes = plan.allocation
    held, lost = statistics.digits_for(nodes.after), statistics.digits_for(nodes.expected_damage_before)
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
    return Table(
        "Holdings and expected damage per slot",
        ["Node", "Chance of attack", "Now", "Planned", "Change", "Damage now", "Damage planned"],
        rows,
    )


def _map(plan: Advice, path: Path) -> Picture:
    instance: Any = plan.basis.problem.task.instance
    place = {name: at for at, name in enumerate(instance.names)}
    moves = [(place[origin], place[end], amount) for origin, end, amount, _ in plan.transfers.to_numpy()]
    with style.figure(1, 1, (9, 6), path) as grid:
        NetworkMap(instance.network, instance.names).draw(
            grid[0, 0], instance, plan.allocation.after.to_numpy(), moves, with_amounts=True
        )
    return Picture(
        path, "The plan. Larger nodes have more weight, darker ones more coverage, and arrows are transfers."
    )


def write_plan(plan: Advice, out: str | Path | None, overwrite: bool) -> Path:
    with claim(
        out, "plan", plan.basis.settings, OUTPUTS, inputs=plan.basis.problem.files, overwrite=overwrite
    ) as folder:
        write_csv(plan.allocation, folder / "allocation.csv")
        write_csv(plan.transfers, folder / "transfers.csv")
        advice: list[Any] = [
            summary_lines(plan),
            _map(plan, folder / "map.png"),
            *[transfers_table(plan)] * bool(len(plan.transfers)),
        ]
        sections = [Section("The plan", advice), Section("Nodes", [_allocation_table(plan)])]
        if plan.backtest:
            write_csv(plan.backtest.episodes, folder / "backtest.csv")
            method = (
                "Each agent starts from the same holdings and plays your log from its first slot, seeing "
                "only the slots before. Each plans to the end of the log, whatever --horizon is. "
                f"Hold never moves. {plan.backtest.notes[-1]}"
            )
            (setting,) = settings_of(plan.backtest)
            pictures = comparison_pictures([setting], folder)
            sections.append(
                Section(
                    "Backtest",
                    [method, *setting_tables(setting, all_pairs=False, baseline="hold"), *pictures],
                )
            )
        sections.append(Section("What was read and assumed", [list(plan.notes)]))
        write_page(folder / "report.html", "Resource plan", sections)
    return folder
