"""The tables, figures and report of a comparison."""

import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from rapa_bench.measures import statistics
from rapa_bench.measures.records import MINIMAX_REGRET
from rapa_bench.measures.regret import stretches
from rapa_bench.measures.results import LOG_BLOCKS, Results, SizeResults, results_by_size, seed_families
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture, ReportTable, Section, write_page
from rapa_bench.storage.spreadsheets import write_csv

HEADINGS = {"damage": "Damage", "transfer_cost": "Transfer cost", "cost": "Cost", "regret": "Regret"}
Reword = Callable[[str], str]

BASELINE = "un-mean"
ALL_PAIRS_UP_TO = 10


def means_table(size_results: SizeResults) -> ReportTable:
    digits = statistics.digits_for(
        [size_results.values(agent, "cost").mean() for agent in size_results.records]
    )
    headings = dict(HEADINGS)
    if MINIMAX_REGRET in next(iter(size_results.records.values()))[0].row:
        del headings["regret"]
        headings[MINIMAX_REGRET] = "Minimax regret"
    rows = [
        [
            agent,
            *(
                statistics.mean(size_results.values(agent, measure)).plus_minus(digits)
                for measure in headings
            ),
            f"{1e3 * size_results.values(agent, 'seconds').mean() / size_results.horizon:.4f}",
        ]
        for agent in size_results.records
    ]
    intervals = " ± 95% interval" if size_results.instances > 1 else ""
    return ReportTable(
        title=f"{size_results.title}: mean per slot{intervals}",
        header=["Agent", *headings.values(), "ms/slot"],
        rows=rows,
    ).marked(size_results.ignored_rules)


def baseline_of(size_results: SizeResults) -> str:
    return BASELINE if BASELINE in size_results.records else next(iter(size_results.records))


def _relative_measure(size_results: SizeResults, baseline: str) -> str:
    """Return the measure for ratios: regret, the missed saving, if it is positive, and else cost."""
    regrets = size_results.values(baseline, "regret")
    return (
        "regret"
        if size_results.instances > 1 and (regrets > -1e-9).all() and regrets.mean() > 1e-9
        else "cost"
    )


def seeds_table(results: Results) -> ReportTable:
    """Sum up each family of training seeds against the baseline. A task is one (n, T)."""
    by_size = list(results_by_size(results))
    rows = []
    baseline = baseline_of(by_size[0])
    has_regret = all(_relative_measure(each, baseline) == "regret" for each in by_size)
    measure = "regret" if has_regret else "cost"
    for labels in seed_families(results):
        scores = [
            [each.values(run, measure).mean() / each.values(baseline, measure).mean() for each in by_size]
            for run in labels
        ]
        costs = [np.array([each.values(run, measure) for run in labels]) for each in by_size]
        better = statistics.probability_of_improvement(
            costs, [each.values(baseline, measure) for each in by_size]
        )
        middle = statistics.interquartile_mean(np.array(scores))
        rows.append(
            [labels[0].rstrip("0123456789") + "*", str(len(labels)), middle.bracketed(3), better.bracketed(3)]
        )
    header = ["Policy", "Seeds", f"Interquartile mean of {measure} ratio", "Probability of improvement"]
    return ReportTable(
        title=f"Training seeds against {baseline} [95% stratified bootstrap interval]",
        header=header,
        rows=rows,
    )


def _cheaper(agent: str, other: str, cost_gap: statistics.Estimate) -> str:
    if cost_gap.high < 0:
        return agent
    return other if cost_gap.low > 0 else "unclear"


def differences_table(size_results: SizeResults, all_pairs: bool, baseline: str | None = None) -> ReportTable:
    baseline = baseline or baseline_of(size_results)
    others = [agent for agent in size_results.records if agent != baseline]
    pairs = [(agent, baseline) for agent in others]
    if all_pairs and len(others) < ALL_PAIRS_UP_TO:
        pairs += itertools.combinations(others, 2)
    digits = statistics.digits_for(size_results.values(baseline, "cost").mean())
    measures = ("damage", "transfer_cost", "cost") if all_pairs else ("cost",)
    relative = _relative_measure(size_results, baseline)
    rows = []
    for agent, other in pairs:
        gaps = [size_results.difference(agent, other, measure) for measure in measures]
        cheaper = _cheaper(agent, other, cost_gap=gaps[-1])
        shown = ""
        if other == baseline:
            shown = statistics.ratio(
                size_results.values(agent, relative), size_results.values(other, relative)
            ).bracketed(3)
        rows.append([agent, other, *(gap.bracketed(digits) for gap in gaps), shown, cheaper])
    if size_results.instances > 1:
        method = (
            "95% bootstrap interval" if size_results.instances >= statistics.FEW_SAMPLES else "95% interval"
        )
        title = f"Paired differences per slot [{method} over instances]"
    elif size_results.horizon >= LOG_BLOCKS:
        title = f"Paired differences per slot [95% bootstrap interval over {LOG_BLOCKS} blocks of slots]"
    else:
        title = "Paired differences per slot; there are too few slots for an interval"
    return ReportTable(
        title=title,
        header=[
            "Agent",
            "against",
            *(HEADINGS[measure] for measure in measures),
            f"{HEADINGS[relative]} ratio",
            "Cheaper",
        ],
        rows=rows,
        labels=2,
    )


def setting_tables(
    size_results: SizeResults, all_pairs: bool, baseline: str | None = None
) -> list[ReportTable]:
    """Return the tables of means and of paired differences for one (n, T)."""
    tables = [means_table(size_results), differences_table(size_results, all_pairs, baseline)]
    return [table for table in tables if table.rows]


def _draw_bars(axes: Axes, size_results: SizeResults, measure: str, reword: Reword) -> None:
    agents = list(size_results.records)
    value, _, high = np.array([statistics.mean(size_results.values(agent, measure)) for agent in agents]).T
    colours = [style.colour(agent) for agent in agents]
    margins = high - value if size_results.instances > 1 else None
    axes.barh(range(len(agents)), value, xerr=margins, color=colours, error_kw={"ecolor": style.INK, "lw": 1})
    axes.set_yticks(range(len(agents)), [style.short(agent) for agent in agents])
    axes.set(xlabel=reword(f"{HEADINGS[measure]} per slot"), ylim=(len(agents) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)


def _comparison_picture(by_size: list[SizeResults], path: Path, reword: Reword) -> Picture:
    height = 0.9 + 0.27 * len(by_size[0].records)
    with style.figure(len(by_size), 3, (9, height * len(by_size)), path, sharey=True) as grid:
        for row, size_results in zip(grid, by_size, strict=True):
            for axes, measure in zip(row, ("damage", "transfer_cost", "cost"), strict=True):
                _draw_bars(axes, size_results, measure, reword)
            row[1].set_title(reword(size_results.title))
    caption = "Means per slot, with 95% intervals where there are several instances. Lower is better."
    return Picture(path, reword(caption))


def _regret_picture(by_size: list[SizeResults], path: Path, reword: Reword) -> Picture:
    with style.figure(len(by_size), 2, (9, 0.5 + 3 * len(by_size)), path) as grid:
        for (whole, close), size_results in zip(grid, by_size, strict=True):
            edges = stretches(size_results.horizon)
            agents = list(size_results.records)
            totals = {
                agent: np.pad(size_results.curves(agent).cumsum(axis=1), ((0, 0), (1, 0))) for agent in agents
            }
            bands = {agent: list(map(statistics.mean, total.T)) for agent, total in totals.items()}
            for axes in (whole, close):
                for agent, band in bands.items():
                    style.draw_band(axes, edges, band, **style.pen(agent, agents))
                axes.set(
                    xlabel=reword("Slots played"), ylabel="Regret so far", xlim=(0, size_results.horizon)
                )
                axes.locator_params(axis="x", integer=True)
            # The baseline sets the scale of the close-up, and agents far from it leave the frame.
            top = np.abs(totals[baseline_of(size_results)].mean(axis=0)).max() or 1
            lowest = min(
                total.mean(axis=0).min()
                for agent, total in totals.items()
                if agent != "oracle" or len(agents) == 1
            )
            close.set(title="Close-up", ylim=(max(lowest, -4 * top) - 0.1 * top, 1.3 * top))
            whole.set(title=reword(size_results.title))
        style.legend_below(grid[0, 0])
    return Picture(path, "Cumulative regret. An agent that has finished learning runs level.")


def comparison_pictures(by_size: list[SizeResults], folder: Path, reword: Reword = str) -> list[Picture]:
    """Draw the figures into `folder`. Their titles and captions pass through `reword`."""
    pictures = [_comparison_picture(by_size, folder / "comparison.png", reword)]
    if all(size_results.curves(agent).size for size_results in by_size for agent in size_results.records):
        pictures.append(_regret_picture(by_size, folder / "regret.png", reword))
    return pictures


def comparison_sections(results: Results, folder: Path) -> list[Section]:
    """Draw the figures into `folder`, and return them with the tables."""
    by_size = list(results_by_size(results))
    sections = [Section("Comparison", [*comparison_pictures(by_size, folder)])]
    if (seeds := seeds_table(results)).rows:
        sections[0].blocks.append(seeds)
    return sections + [Section(each.title, [*setting_tables(each, all_pairs=True)]) for each in by_size]


def write_report(results: Results, folder: Path) -> None:
    write_csv(results.summary(), folder / "summary.csv")
    problem = next(iter(results.settings["problems"].values()))
    facts = [
        f"Cost is {problem['damage_weight']:g} × damage + {problem['transfer_weight']:g} × transfer cost.",
        f"Attacker: {problem['attacker']['name']}. "
        f"Action mode: {problem['action_mode']}. Seed: {results.settings['seed']}.",
        "All agents play the same instances and, unless the attacker adapts, meet the same attacks. "
        "So judge two agents by their paired difference: "
        "the intervals of the means are mostly the spread of the instances.",
        *results.notes,
    ]
    write_page(
        folder / "report.html",
        "Agents compared",
        [Section("Set-up", [facts]), *comparison_sections(results, folder)],
    )
