"""Damage relative to Kn-mean's, on enough instances to compare with the paper."""

import itertools
from pathlib import Path

import pandas as pd

from rapa_bench.measures import statistics
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture, ReportTable
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.studies.paper.experiments.results_table import trials
from rapa_bench.studies.paper.findings import Experiment, Findings, claim, figure_files, gaps, paired
from rapa_bench.studies.paper.published import HORIZONS, published_ratio

COMPARED = ("greedy", "un-mean", "oracle")


def analyse(rows: pd.DataFrame, stem: Path) -> Findings:
    transfer_order = gaps(
        rows, "agent", "transfer_cost", itertools.pairwise(("oracle", "greedy", "un-mean", "kn-mean"))
    )
    rows = rows.assign(damage=rows.damage / rows.n_nodes)
    damage = {horizon: paired(rows[rows.horizon == horizon], "agent", "damage") for horizon in HORIZONS}
    ratios = {
        (agent, horizon): statistics.ratio(damage[horizon][agent], damage[horizon]["kn-mean"])
        for agent, horizon in itertools.product(COMPARED, HORIZONS)
    }
    flat = [(*key, *ratio, published_ratio(key[1], key[0])) for key, ratio in ratios.items()]
    write_csv(
        pd.DataFrame(flat, columns=["agent", "horizon", "ratio", "low", "high", "published"]),
        stem.with_suffix(".csv"),
    )

    with style.figure(1, len(COMPARED), (8.5, 2.9), *figure_files(stem)) as grid:
        for axes, agent in zip(grid[0], COMPARED, strict=True):
            pen = {"color": style.colour(agent), "marker": style.marker(agent)}
            style.draw_band(
                axes, HORIZONS, (ratios[agent, each] for each in HORIZONS), label="this run", **pen
            )
            theirs = [published_ratio(each, agent) for each in HORIZONS]
            axes.plot(HORIZONS, theirs, ":", markerfacecolor="none", markersize=7, label="published", **pen)
            axes.set(title=agent, xlabel="Slots", xticks=HORIZONS, ymargin=0.35)
            axes.legend()
        grid[0, 0].set(ylabel="Damage ÷ Kn-mean's")

    excess = {horizon: values["un-mean"] - values["kn-mean"] for horizon, values in damage.items()}
    closing = {
        f"the gap per node at T = {short} minus T = {long}": statistics.difference(
            excess[short], excess[long]
        )
        for short, long in itertools.pairwise(HORIZONS)
    }
    text = [
        [agent, str(horizon), ratio.bracketed(3), f"{published_ratio(horizon, agent):.3f}"]
        for (agent, horizon), ratio in ratios.items()
    ]
    return Findings(
        blocks=[
            "Budgets vary so much that 30 instances cannot fix a ratio. This repeats the table with "
            f"{len(damage[HORIZONS[0]]):,} instances at each T, pooling damage per node over the four sizes.",
            Picture(stem.with_suffix(".png"), "Damage relative to Kn-mean's, with 95% bootstrap intervals."),
            ReportTable(
                title="Damage relative to Kn-mean's [95% interval]",
                header=["Agent", "T", "This run", "Paper"],
                rows=text,
            ),
        ],
        claims=[
            claim("Un-mean's damage approaches Kn-mean's as T grows.", closing, 3),
            claim("Transfer costs order as Kn-mean < Un-mean < Greedy < Oracle.", transfer_order),
        ],
    )


EXPERIMENT = Experiment(title="Damage relative to Kn-mean", instances=200, trials=trials, analyse=analyse)
