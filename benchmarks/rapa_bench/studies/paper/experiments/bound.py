"""How often real damage exceeds ε, under the paper's risk model and under Cantelli's."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rapa_agents.solvers.phase_one import RISK_MODELS
from rapa_bench.measures import statistics
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture, ReportTable
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.studies.paper.findings import Experiment, Findings, claim, draw_columns, figure_files, paired
from rapa_bench.studies.paper.trials import Trial
from rapa_env import Ranges

ALPHA = 0.05
N_NODES = 30
HORIZON = 40
SCALES = (0.01, 1, 100)
VARIANTS = {
    f"{agent}:alpha={ALPHA}:risk_model={model}": (agent, model)
    for agent, model in itertools.product(("kn-mean", "un-mean"), RISK_MODELS)
}


def trials(instances: range) -> Iterator[Trial]:
    lightest, heaviest = Ranges().weight
    for scale, instance in itertools.product(SCALES, instances):
        ranges = Ranges(weight=(scale * lightest, scale * heaviest))
        yield Trial(
            agents=tuple(VARIANTS),
            n_nodes=N_NODES,
            horizon=HORIZON,
            instance=instance,
            ranges=ranges,
            columns={"weight_scale": scale},
            with_bound=True,
        )


def analyse(rows: pd.DataFrame, stem: Path) -> Findings:
    percent = {
        key: 100 * paired(rows[rows.agent == spec], "weight_scale", "exceeded")
        for spec, key in VARIANTS.items()
    }
    estimates = {
        (*key, scale): statistics.mean(values[scale]) for key, values in percent.items() for scale in SCALES
    }
    columns = ["agent", "risk_model", "weight_scale", "percent_exceeded", "low", "high"]
    write_csv(
        pd.DataFrame([(*key, *each) for key, each in estimates.items()], columns=columns),
        stem.with_suffix(".csv"),
    )

    with style.figure(1, 2, (8.5, 3.2), *figure_files(stem), sharey=True) as grid:
        for axes, model in zip(grid[0], RISK_MODELS, strict=True):
            for agent in ("kn-mean", "un-mean"):
                draw_columns(axes, percent[agent, model], marker=style.marker(agent), **style.pen(agent))
            axes.axhline(100 * ALPHA, color=style.INK, linestyle=":", label=f"α = {ALPHA:.0%}")
            axes.set(title=f"risk model: {model}", xlabel="Weights multiplied by", xscale="log")
            axes.set_xticks(SCALES, [f"{scale:g}" for scale in SCALES])
        grid[0, 0].set(ylabel="Slots with damage above ε (%)")
        style.legend_below(grid[0, 0])

    def room(model: str) -> dict[str, statistics.Estimate]:
        values = percent["kn-mean", model]
        return {
            f"α minus Kn-mean's rate, in %, weights × {scale:g}": statistics.mean(100 * ALPHA - values[scale])
            for scale in SCALES
        }

    text = [[*key, *(estimates[*key, scale].plus_minus(1) for scale in SCALES)] for key in percent]
    header = ["Agent", "Risk model", *(f"Weights × {scale:g}" for scale in SCALES)]
    return Findings(
        blocks=[
            "The paper has √(Σ Var·v) where Cantelli's inequality needs √(Σ Var·v²), so its bound depends "
            "on the unit of the weights. Kn-mean has the true moments. Un-mean takes its estimates for the "
            "truth and exposes the nodes that have been lucky, so neither model's bound holds for it.",
            Picture(stem.with_suffix(".png"), f"n = {N_NODES}, T = {HORIZON}, with 95% intervals."),
            ReportTable(
                title=f"Slots with damage above ε, in % ± 95% interval; α = {ALPHA}",
                header=header,
                rows=text,
                labels=2,
            ),
        ],
        claims=[
            claim("With the true moments, damage exceeds ε in at most α of the slots.", room("paper"), 1),
            claim("The same, under the corrected (Cantelli) model.", room("cantelli"), 1),
        ],
    )


EXPERIMENT = Experiment(title="Does the bound hold?", instances=100, trials=trials, analyse=analyse)
