"""Un-mean's and Oracle's damage against the attack probability, and against the budget."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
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
from rapa_env import Ranges

AGENTS = ("un-mean", "oracle")
LEVELS = tuple(step / 10 for step in range(11))


def probability_trials(instances: range) -> Iterator[Trial]:
    for (n_nodes, horizon), level, instance in itertools.product(TWO_SIZES, LEVELS, instances):
        yield Trial(
            agents=AGENTS,
            n_nodes=n_nodes,
            horizon=horizon,
            instance=instance,
            ranges=Ranges(attack_prob=(0, level)),
            columns={"max_probability": level},
        )


def budget_trials(instances: range) -> Iterator[Trial]:
    for (n_nodes, horizon), level, instance in itertools.product(TWO_SIZES, LEVELS, instances):
        yield Trial(
            agents=AGENTS,
            n_nodes=n_nodes,
            horizon=horizon,
            instance=instance,
            ranges=Ranges(budget=(level, level)),
            columns={"budget_level": level},
        )


def _draw(rows: pd.DataFrame, stem: Path, by: str, label: str) -> Picture:
    write_csv(rows, stem.with_suffix(".csv"))
    with style.figure(1, 2, (8.5, 3.2), *figure_files(stem)) as grid:
        for axes, (size, group) in zip(grid[0], by_size(rows), strict=True):
            for agent in AGENTS:
                damage = paired(group[group.agent == agent], by, "damage")
                draw_columns(axes, damage, marker=style.marker(agent), **style.pen(agent))
            axes.set(title=size, xlabel=label, ylabel="Damage per slot")
        style.legend_below(grid[0, 0])
    return Picture(
        stem.with_suffix(".png"), "Means with 95% intervals. The instances are the same all along each curve."
    )


def _with_gap(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """Return a row for each instance and level, with both agents' damage and the gap between them."""
    wide = rows.pivot(
        index=["n_nodes", "horizon", "instance", by], columns="agent", values="damage"
    ).reset_index()
    gap = wide["un-mean"] - wide["oracle"]
    return wide.assign(gap=gap, relative_gap=(gap / wide["un-mean"]).fillna(0))


def analyse_probability(rows: pd.DataFrame, stem: Path) -> Findings:
    by = "max_probability"
    wide = _with_gap(rows, by)
    steps = [(0.5, 0.1), (1.0, 0.5)]
    return Findings(
        blocks=[_draw(rows, stem, by, "Attack probabilities drawn from (0, x)")],
        claims=[
            claim(
                "Damage rises with the attack probability.",
                gaps(wide, by, "un-mean", steps) | gaps(wide, by, "oracle", steps),
            ),
            claim(
                "At high probabilities Un-mean's gap to Oracle shrinks, in units of damage.",
                gaps(wide, by, "gap", [(0.5, 1.0)]),
            ),
            claim("The same, as a share of Un-mean's damage.", gaps(wide, by, "relative_gap", [(0.5, 1.0)])),
        ],
    )


def analyse_budget(rows: pd.DataFrame, stem: Path) -> Findings:
    by = "budget_level"
    wide = _with_gap(rows, by)
    steps = [(0.0, 0.2), (0.2, 1.0)]
    others = [(0.5, level) for level in LEVELS if abs(level - 0.5) > 0.15]
    return Findings(
        blocks=[_draw(rows, stem, by, "Budget, from Σ r_min (0) to Σ r_max (1)")],
        claims=[
            claim(
                "Damage falls as the budget grows.",
                gaps(wide, by, "un-mean", steps) | gaps(wide, by, "oracle", steps),
            ),
            claim(
                "Un-mean is closer to Oracle at the ends of the budget range.",
                gaps(wide, by, "gap", [(0.5, 0.0), (0.5, 1.0)]),
            ),
            claim("The gap between them is widest around the midpoint.", gaps(wide, by, "gap", others)),
        ],
    )


PROBABILITY = Experiment(
    title="Attack probability", instances=30, trials=probability_trials, analyse=analyse_probability
)
BUDGET = Experiment(title="Budget", instances=30, trials=budget_trials, analyse=analyse_budget)
