"""Un-mean's damage minus Kn-mean's, over time."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rapa_bench.measures import statistics
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.studies.paper.findings import Experiment, Findings, by_size, claim, figure_files, paired
from rapa_bench.studies.paper.trials import Trial

HORIZON = 100


def trials(instances: range) -> Iterator[Trial]:
    for n_nodes, instance in itertools.product((50, 100), instances):
        yield Trial(
            agents=("un-mean", "kn-mean"),
            n_nodes=n_nodes,
            horizon=HORIZON,
            instance=instance,
            with_slots=True,
        )


def analyse(rows: pd.DataFrame, stem: Path) -> Findings:
    slots = range(1, HORIZON + 1)
    flat = []
    falls = {}
    with style.figure(1, 2, (8.5, 3), *figure_files(stem)) as grid:
        for axes, (size, group) in zip(grid[0], by_size(rows), strict=True):
            damage = paired(group, "agent", "damage_by_slot")
            gap = np.array(list(damage["un-mean"] - damage["kn-mean"]))
            estimates = [statistics.mean(column) for column in gap.T]
            flat += [
                (group.n_nodes.iloc[0], slot, *each) for slot, each in zip(slots, estimates, strict=True)
            ]
            style.draw_band(axes, slots, estimates, **style.pen("un-mean"))
            axes.axhline(0, color=style.INK, linewidth=0.8)
            axes.set(title=size, xlabel="Slot", ylabel="Un-mean's damage − Kn-mean's")
            early = gap[:, :20].mean(axis=1)
            middle = gap[:, 20:50].mean(axis=1)
            late = gap[:, 50:].mean(axis=1)
            falls[f"the gap in slots 1–20 minus 21–50 ({size})"] = statistics.difference(early, middle)
            falls[f"the gap in slots 21–50 minus 51–100 ({size})"] = statistics.difference(middle, late)
    write_csv(
        pd.DataFrame(flat, columns=["n_nodes", "slot", "damage_gap", "low", "high"]), stem.with_suffix(".csv")
    )
    caption = (
        "Means over the instances, with 95% intervals. A finite run can show the gap falling, not its limit."
    )
    return Findings(
        blocks=[Picture(stem.with_suffix(".png"), caption)],
        claims=[claim("Un-mean learns: its gap to Kn-mean falls over time.", falls)],
    )


EXPERIMENT = Experiment(title="Learning", instances=100, trials=trials, analyse=analyse)
