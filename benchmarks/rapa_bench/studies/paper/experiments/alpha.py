"""The sweep of the risk parameter α."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture, ReportTable
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.studies.paper.findings import (
    TWO_SIZES,
    Experiment,
    Findings,
    by_size,
    claim,
    draw_columns,
    figure_files,
    gaps,
    paired,
)
from rapa_bench.studies.paper.trials import Trial

ALPHAS = (0.01, 0.05, 0.10, 0.15, 0.20, 0.25)
MEANS = ["epsilon", "damage", "expected_damage", "transfer_cost"]


def trials(instances: range) -> Iterator[Trial]:
    for (n_nodes, horizon), alpha, instance in itertools.product(TWO_SIZES, ALPHAS, instances):
        yield Trial(
            agents=(f"un-mean:alpha={alpha}",),
            n_nodes=n_nodes,
            horizon=horizon,
            instance=instance,
            columns={"alpha": alpha},
            with_bound=True,
        )


def _points(rows: pd.DataFrame) -> pd.DataFrame:
    points = rows.groupby(["n_nodes", "horizon", "alpha"], as_index=False)[MEANS].mean()
    damage = points.expected_damage
    transfer = points.transfer_cost
    is_optimal = []
    for own_damage, own_transfer in zip(damage, transfer, strict=True):
        no_worse = (damage <= own_damage) & (transfer <= own_transfer)
        better = (damage < own_damage) | (transfer < own_transfer)
        is_optimal.append(not (no_worse & better).any())
    return points.assign(pareto_optimal=is_optimal)


def _draw_front(axes: Axes, points: pd.DataFrame) -> None:
    for shape, point in zip(style.MARKERS, points.to_dict("records"), strict=False):
        look: Any = {
            "marker": shape,
            "fillstyle": "full" if point["pareto_optimal"] else "none",
            "markersize": 7,
        }
        axes.plot(
            point["expected_damage"],
            point["transfer_cost"],
            color=style.colour("un-mean"),
            linestyle="",
            label=f"α = {point['alpha']}",
            **look,
        )
    axes.set(
        xlabel="Z1: expected damage per slot", ylabel="Z2: transfer cost per slot", xmargin=0.18, ymargin=0.12
    )
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=5)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def analyse(rows: pd.DataFrame, stem: Path) -> Findings:
    fronts = []
    changes = []
    with style.figure(2, 2, (8.5, 6), *figure_files(stem)) as grid:
        for (left, right), (size, group) in zip(grid, by_size(rows), strict=True):
            pen = {"color": style.colour("un-mean"), "marker": "o"}
            draw_columns(
                left,
                paired(group, "alpha", "epsilon"),
                label="bound ε",
                linestyle="--",
                fillstyle="none",
                **pen,
            )
            draw_columns(left, paired(group, "alpha", "damage"), label="real damage", **pen)
            left.set(title=size, xlabel="α", ylabel="Damage per slot", ylim=(0, None))
            left.legend()
            points = _points(group)
            fronts.append(points)
            _draw_front(right, points)
            right.set(title=f"{size}; filled: Pareto-optimal")
            change = points[MEANS].iloc[-1] / points[MEANS].iloc[0] - 1
            changes.append([size, *(f"{share:+.1%}" for share in change)])
    write_csv(pd.concat(fronts), stem.with_suffix(".csv"))
    low = ALPHAS[0]
    high = ALPHAS[-1]
    header = ["Size", "Bound ε", "Real damage", "Expected damage", "Transfer cost"]
    return Findings(
        blocks=[
            Picture(
                stem.with_suffix(".png"),
                "Un-mean, with 95% intervals. Note how narrow the axes on the right are.",
            ),
            ReportTable(title=f"The change from α = {low} to α = {high}", header=header, rows=changes),
        ],
        claims=[
            claim(
                "The bound ε falls as α rises.", gaps(rows, "alpha", "epsilon", itertools.pairwise(ALPHAS))
            ),
            claim(
                "A low α gives less damage than a high one.",
                gaps(rows, "alpha", "expected_damage", [(high, low)]),
                3,
            ),
            claim(
                "A high α gives a lower transfer cost than a low one.",
                gaps(rows, "alpha", "transfer_cost", [(low, high)]),
                3,
            ),
        ],
    )


EXPERIMENT = Experiment(title="The risk parameter α", instances=50, trials=trials, analyse=analyse)
