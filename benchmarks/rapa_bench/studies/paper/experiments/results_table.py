"""The results table, beside the published one."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rapa_bench.measures import statistics
from rapa_bench.measures.statistics import Estimate
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture, ReportTable
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.studies.paper.findings import Experiment, Findings, claim, figure_files, gaps
from rapa_bench.studies.paper.published import AGENTS, HORIZONS, MEASURES, NODES, published
from rapa_bench.studies.paper.trials import Trial

Cells = dict[tuple[int, int, str, str], Estimate]
HEADER = ("n", "T", "Agent", "Damage", "Paper", "Transfer cost", "Paper", "Seconds", "Paper")
ROWS = list(itertools.product(NODES, HORIZONS, AGENTS))


def trials(instances: range) -> Iterator[Trial]:
    for n_nodes, horizon, instance in itertools.product(NODES, HORIZONS, instances):
        yield Trial(agents=AGENTS, n_nodes=n_nodes, horizon=horizon, instance=instance)


def analyse(rows: pd.DataFrame, stem: Path) -> Findings:
    groups = rows.groupby(["n_nodes", "horizon", "agent"])
    cells = {(*key, each): statistics.mean(groups.get_group(key)[each]) for key in ROWS for each in MEASURES}
    text = [
        [*map(str, key), *(cell for each in MEASURES for cell in _texts(cells, *key, each))] for key in ROWS
    ]
    table = ReportTable(
        title="Means ± 95% interval: damage and transfer cost per slot, seconds per episode",
        header=HEADER,
        rows=text,
        labels=3,
    )
    write_csv(_frame(cells), stem.with_suffix(".csv"))
    stem.with_suffix(".tex").write_text(_latex(table), encoding="utf-8")
    _draw(cells, stem)

    damage_order = [("greedy", "un-mean"), ("un-mean", "kn-mean")]
    time_order = itertools.pairwise(("un-mean", "kn-mean", "oracle", "greedy"))
    claims = [
        claim(
            "Oracle takes the least damage.",
            gaps(rows, "agent", "damage", [(each, "oracle") for each in AGENTS[:3]]),
        ),
        claim(
            "Un-mean takes less damage than Greedy, and more than Kn-mean.",
            gaps(rows, "agent", "damage", damage_order),
        ),
        claim(
            "Running times order as Greedy < Oracle < Kn-mean < Un-mean (here with our solvers).",
            gaps(rows, "agent", "seconds", time_order),
            4,
        ),
    ]
    caption = "This run (filled, with 95% intervals) and the paper (hollow), divided by the number of nodes."
    warning = (
        "The paper's instance ranges are not published. Ours were fitted to its table, so agreement in level "
        "is no evidence; ratios and trends are. The paper's times are from other solvers on another machine."
    )
    return Findings(blocks=[warning, Picture(stem.with_suffix(".png"), caption), table], claims=claims)


def _texts(cells: Cells, n_nodes: int, horizon: int, agent: str, measure: str) -> tuple[str, str]:
    key = (n_nodes, horizon, agent, measure)
    return cells[key].plus_minus(4 if measure == "seconds" else 2), f"{published(*key):.2f}"


def _frame(cells: Cells) -> pd.DataFrame:
    columns = ["n_nodes", "horizon", "agent", "measure", "mean", "low", "high", "published"]
    return pd.DataFrame(
        [(*key, *estimate, published(*key)) for key, estimate in cells.items()], columns=columns
    )


def _latex(table: ReportTable) -> str:
    lines = [
        r"% Needs \usepackage{booktabs}.",
        f"% {table.title}".replace("±", "+/-"),
        r"\begin{tabular}{rrlrrrrrr}",
        r"\toprule",
    ]
    lines.append(" & ".join(["$n$", "$T$", *table.header[2:]]) + r" \\")
    for row in table.rows:
        if row[2] == AGENTS[0]:
            lines.append(r"\midrule")
        lines.append(" & ".join(row).replace("±", r"$\pm$") + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _draw(cells: Cells, stem: Path) -> None:
    with style.figure(2, len(HORIZONS), (8.5, 5), *figure_files(stem), sharex=True, sharey="row") as grid:
        for (row, measure), (column, horizon) in itertools.product(
            enumerate(MEASURES[:2]), enumerate(HORIZONS)
        ):
            axes = grid[row, column]
            for rank, agent in enumerate(AGENTS):
                x = [tick + 0.17 * (rank - 1.5) for tick in range(len(NODES))]
                ours = [cells[n, horizon, agent, measure] for n in NODES]
                y = [each.value / n for each, n in zip(ours, NODES, strict=True)]
                margins = [(each.high - each.value) / n for each, n in zip(ours, NODES, strict=True)]
                look = {"color": style.colour(agent), "marker": style.marker(agent), "linestyle": ""}
                axes.errorbar(x, y, margins, label=agent, elinewidth=1, **look)
                theirs = [published(n, horizon, agent, measure) / n for n in NODES]
                axes.plot(x, theirs, markerfacecolor="none", markersize=7, **look)
            axes.set_xticks(range(len(NODES)), map(str, NODES))
            if row == 0:
                axes.set(title=f"T = {horizon}")
            else:
                axes.set(xlabel="Nodes")
        for axes, name in zip(grid[:, 0], ("Damage", "Transfer cost"), strict=True):
            axes.set(ylabel=f"{name} per slot and node", ylim=(0, None))
        grid[0, 0].errorbar(
            [], [], [], fmt="o", color=style.INK, markerfacecolor="none", markersize=7, label="published"
        )
        style.legend_below(grid[0, 0])


EXPERIMENT = Experiment(title="The results table", instances=30, trials=trials, analyse=analyse)
