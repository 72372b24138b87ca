"""The tables, figures and report of a comparison."""

import itertools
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
BASELINE = "un-mean"
ALL_PAIRS_UP_TO = 10


def means_table(setting: SizeResults) -> ReportTable:
    digits = statistics.digits_for([setting.values(agent, "cost").mean() for agent in setting.records])
    headings = dict(HEADINGS)
    if MINIMAX_REGRET in next(iter(setting.records.values()))[0].row:
        del headings["regret"]
        headings[MINIMAX_REGRET] = "Minimax regret"
    rows = [
        [
            agent,
            *(statistics.mean(setting.values(agent, measure)).plus_minus(digits) for measure in headings),
            f"{1e3 * setting.values(agent, 'seconds').mean() / setting.horizon:.4f}",
        ]
        for agent in setting.records
    ]
    intervals = " ± 95% interval" if setting.instances > 1 else ""
    return ReportTable(
        f"{setting.title}: mean per slot{intervals}", ["Agent", *headings.values(), "ms/slot"], rows
    )


def baseline_of(setting: SizeResults) -> str:
    return BASELINE if BASELINE in setting.records else next(iter(setting.records))


def _relative_measure(setting: SizeResults, baseline: str) -> str:
    """A ratio of regrets says how much of the possible saving is missed, but only if regrets are positive."""
    regrets = setting.values(baseline, "regret")
    return "regret" if setting.instances > 1 and (regrets > -1e-9).all() and regrets.mean() > 1e-9 else "cost"


def seeds_table(results: Results) -> ReportTable:
    """Sum up each family of training seeds against the baseline. A task is one (n, T)."""
    settings = list(results_by_size(results))
    rows = []
    baseline = baseline_of(settings[0])
    measure = min(_relative_measure(setting, baseline) for setting in settings)
    for labels in seed_families(results):
        scores = [
            [each.values(run, measure).mean() / each.values(baseline, measure).mean() for each in settings]
            for run in labels
        ]
        costs = [np.array([each.values(run, measure) for run in labels]) for each in settings]
        better = statistics.probability_of_improvement(
            costs, [each.values(baseline, measure) for each in settings]
        )
        middle = statistics.interquartile_mean(np.array(scores))
        rows.append(
            [labels[0].rstrip("0123456789") + "*", str(len(labels)), middle.bracketed(3), better.bracketed(3)]
        )
    header = ["Policy", "Seeds", f"Interquartile mean of {measure} ratio", "Probability of improvement"]
    return ReportTable(f"Training seeds against {baseline} [95% stratified bootstrap interval]", header, rows)


def differences_table(setting: SizeResults, all_pairs: bool, baseline: str | None = None) -> ReportTable:
    baseline = baseline or baseline_of(setting)
    others = [agent for agent in setting.records if agent != baseline]
    pairs = [(agent, baseline) for agent in others]
    if all_pairs and len(others) < ALL_PAIRS_UP_TO:
        pairs += itertools.combinations(others, 2)
    digits = statistics.digits_for(setting.values(baseline, "cost").mean())
    measures = ("damage", "transfer_cost", "cost") if all_pairs else ("cost",)
    relative = _relative_measure(setting, baseline)
    rows = []
    for agent, other in pairs:
        gaps = [setting.difference(agent, other, measure) for measure in measures]
        cheaper = agent if gaps[-1].high < 0 else other if gaps[-1].low > 0 else "unclear"
        shown = ""
        if other == baseline:
            shown = statistics.ratio(
                setting.values(agent, relative), setting.values(other, relative)
            ).bracketed(3)
        rows.append([agent, other, *(gap.bracketed(digits) for gap in gaps), shown, cheaper])
    if setting.instances > 1:
        method = "95% bootstrap interval" if setting.instances >= statistics.FEW_SAMPLES else "95% interval"
        title = f"Paired differences per slot [{method} over instances]"
    elif setting.horizon >= LOG_BLOCKS:
        title = f"Paired differences per slot [95% bootstrap interval over {LOG_BLOCKS} blocks of slots]"
    else:
        title = "Paired differences per slot; there are too few slots for an interval"
    return ReportTable(
        title,
        [
            "Agent",
            "against",
            *(HEADINGS[measure] for measure in measures),
            f"{HEADINGS[relative]} ratio",
            "Cheaper",
        ],
        rows,
        2,
    )


def setting_tables(setting: SizeResults, all_pairs: bool, baseline: str | None = None) -> list[ReportTable]:
    return [
        table
        for table in (means_table(setting), differences_table(setting, all_pairs, baseline))
        if table.rows
    ]


def _draw_bars(axes: Axes, setting: SizeResults, measure: str) -> None:
    agents = list(setting.records)
    value, _, high = np.array([statistics.mean(setting.values(agent, measure)) for agent in agents]).T
    colours = [style.colour(agent) for agent in agents]
    margins = high - value if setting.instances > 1 else None
    axes.barh(range(len(agents)), value, xerr=margins, color=colours, error_kw={"ecolor": style.INK, "lw": 1})
    axes.set_yticks(range(len(agents)), [style.short(agent) for agent in agents])
    axes.set(xlabel=f"{HEADINGS[measure]} per slot", ylim=(len(agents) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)


def _comparison_picture(settings: list[SizeResults], path: Path) -> Picture:
    height = 0.9 + 0.27 * len(settings[0].records)
    with style.figure(len(settings), 3, (9, height * len(settings)), path, sharey=True) as grid:
        for row, setting in zip(grid, settings, strict=True):
            for axes, measure in zip(row, ("damage", "transfer_cost", "cost"), strict=True):
                _draw_bars(axes, setting, measure)
            row[1].set_title(setting.title)
    return Picture(
        path, "Means per slot, with 95% intervals where there are several instances. Lower is better."
    )


def _regret_picture(settings: list[SizeResults], path: Path) -> Picture:
    with style.figure(len(settings), 2, (9, 0.5 + 3 * len(settings)), path) as grid:
        for (whole, close), setting in zip(grid, settings, strict=True):
            edges = stretches(setting.horizon)
            agents = list(setting.records)
            totals = {
                agent: np.pad(setting.curves(agent).cumsum(axis=1), ((0, 0), (1, 0))) for agent in agents
            }
            bands = {agent: list(map(statistics.mean, total.T)) for agent, total in totals.items()}
            for axes in (whole, close):
                for agent, band in bands.items():
                    style.draw_band(axes, edges, band, **style.pen(agent, agents))
                axes.set(xlabel="Slots played", ylabel="Regret so far", xlim=(0, setting.horizon))
                axes.locator_params(axis="x", integer=True)
            # The baseline sets the scale of the close-up, and agents far from it leave the frame.
            top = np.abs(totals[baseline_of(setting)].mean(axis=0)).max() or 1
            lowest = min(
                total.mean(axis=0).min()
                for agent, total in totals.items()
                if agent != "oracle" or len(agents) == 1
            )
            close.set(title="Close-up", ylim=(max(lowest, -4 * top) - 0.1 * top, 1.3 * top))
            whole.set(title=setting.title)
        style.legend_below(grid[0, 0])
    return Picture(path, "Cumulative regret. An agent that has finished learning runs level.")


def comparison_pictures(settings: list[SizeResults], folder: Path) -> list[Picture]:
    """Draw the figures into `folder`."""
    pictures = [_comparison_picture(settings, folder / "comparison.png")]
    if all(setting.curves(agent).size for setting in settings for agent in setting.records):
        pictures.append(_regret_picture(settings, folder / "regret.png"))
    return pictures


def comparison_sections(results: Results, folder: Path) -> list[Section]:
    """Draw the figures into `folder`, and return them with the tables."""
    settings = list(results_by_size(results))
    sections = [Section("Comparison", [*comparison_pictures(settings, folder)])]
    if (seeds := seeds_table(results)).rows:
        sections[0].blocks.append(seeds)
    return sections + [Section(each.title, [*setting_tables(each, all_pairs=True)]) for each in settings]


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
