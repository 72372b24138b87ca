"""What an experiment is, and how the paper's claims are judged."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from rapa_bench.measures import statistics
from rapa_bench.measures.statistics import Estimate
from rapa_bench.reporting.page import Picture, ReportTable
from rapa_bench.reporting.style import draw_band
from rapa_bench.studies.paper.trials import Trial

TWO_SIZES = ((30, 20), (100, 80))


@dataclass(frozen=True)
class Claim:
    text: str
    verdict: str
    evidence: str


def claim(text: str, margins: Mapping[str, Estimate], digits: int = 2) -> Claim:
    """Judge a claim that says that all of `margins` are positive.

    It holds if every 95% interval lies above 0, does not hold if one lies below, and else is unclear.
    """
    against = [name for name, margin in margins.items() if margin.high < 0]
    unsupported = [name for name, margin in margins.items() if not margin.low > 0]
    if against:
        verdict = "does not hold"
    elif unsupported:
        verdict = "unclear"
    else:
        verdict = "holds"
    weakest = min(against or unsupported or margins, key=lambda name: margins[name].value)
    tally = f"{len(margins) - len(unsupported)} of {len(margins)} comparisons for, {len(against)} against."
    return Claim(
        text=text,
        verdict=verdict,
        evidence=f"{tally} Weakest: {weakest} = {margins[weakest].bracketed(digits)}.",
    )


@dataclass(frozen=True)
class Findings:
    blocks: list[str | list[str] | ReportTable | Picture]
    claims: list[Claim]


@dataclass(frozen=True)
class Experiment:
    title: str
    instances: int
    trials: Callable[[range], Iterable[Trial]]
    analyse: Callable[[pd.DataFrame, Path], Findings]
    """Given the trials' rows and a path with no suffix, it writes its files and returns what it found."""


def figure_files(stem: Path) -> tuple[Path, Path]:
    return stem.with_suffix(".png"), stem.with_suffix(".pdf")


def by_size(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for _, group in rows.groupby(["n_nodes", "horizon"]):
        yield f"n = {group.n_nodes.iloc[0]}, T = {group.horizon.iloc[0]}", group


def paired(rows: pd.DataFrame, by: str, measure: str) -> pd.DataFrame:
    """Return `measure` with a row for each instance and a column for each value of `by`."""
    return rows.pivot(index=["n_nodes", "instance"], columns=by, values=measure)


def gaps(rows: pd.DataFrame, by: str, measure: str, pairs: Iterable[tuple[Any, Any]]) -> dict[str, Estimate]:
    """Return, at each size, the paired difference of `measure` for each (higher, lower) pair of `by`."""
    found = {}
    pairs = list(pairs)
    for size, group in by_size(rows):
        values = paired(group, by, measure)
        for higher, lower in pairs:
            prefix = "" if by == "agent" else f"at {by} "
            name = f"{measure}, {prefix}{higher} minus {lower} ({size})".replace("_", " ")
            found[name] = statistics.difference(values[higher], values[lower])
    return found


def draw_columns(axes: Axes, values: pd.DataFrame, **pen: Any) -> None:
    """Draw the mean of each column against its name."""
    draw_band(axes, list(values), (statistics.mean(values[name]) for name in values), **pen)
