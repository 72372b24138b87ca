"""The four agents, scenario by scenario."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.studies.paper.findings import Experiment, Findings, by_size, claim, figure_files, gaps, paired
from rapa_bench.studies.paper.published import AGENTS
from rapa_bench.studies.paper.trials import Trial


def trials(instances: range) -> Iterator[Trial]:
    for n_nodes, horizon, instance in itertools.product((30, 100), (20, 80), instances):
        yield Trial(agents=AGENTS, n_nodes=n_nodes, horizon=horizon, instance=instance)


def analyse(rows: pd.DataFrame, stem: Path) -> Findings:
    write_csv(rows, stem.with_suffix(".csv"))
    with style.figure(4, 2, (8.5, 8), *figure_files(stem), sharex=True) as grid:
        for pair, (size, group) in zip(grid, by_size(rows), strict=True):
            order = paired(group, "agent", "damage")["kn-mean"].sort_values().index
            for axes, name in zip(pair, ("Damage", "Transfer cost"), strict=True):
                values = paired(group, "agent", name.lower().replace(" ", "_")).loc[order]
                for agent in AGENTS:
                    look = {"marker": style.marker(agent), "markersize": 2.5, "linewidth": 0.8}
                    axes.plot(range(1, len(order) + 1), values[agent], **look, **style.pen(agent))
                axes.set(title=size, ylabel=f"{name} per slot")
        for axes in grid[-1]:
            axes.set(xlabel="Scenario, in order of Kn-mean's damage")
        style.legend_below(grid[0, 0])
    worst = gaps(rows, "agent", "damage", [("greedy", other) for other in AGENTS if other != "greedy"])
    caption = "Each point is one scenario. The budget falls from left to right, roughly."
    return Findings(
        blocks=[Picture(stem.with_suffix(".png"), caption)],
        claims=[claim("Greedy takes the most damage.", worst)],
    )


EXPERIMENT = Experiment(title="Scenario by scenario", instances=50, trials=trials, analyse=analyse)
