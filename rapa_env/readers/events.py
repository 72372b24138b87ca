"""Incident logs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rapa_env.arrays import Bools, one_of

PERIODS = {"hour": "h", "day": "D", "week": "W-SUN", "month": "M"}


@dataclass(frozen=True)
class Events:
    nodes: tuple[str, ...]
    attacks: Bools
    skipped: int
    notes: tuple[str, ...] = ()


def read_events(
    path: str | Path, time_column: str | None = None, node_column: str | None = None, slot: str = "week"
) -> Events:
    """Read a CSV file with a row for each incident."""
    table = pd.read_csv(path, dtype=str)
    for column in (time_column, node_column):
        one_of("column", column, list(table.columns))
    rows = table[[time_column, node_column]].dropna()
    period = PERIODS[one_of("slot", slot, list(PERIODS))]
    slots = pd.PeriodIndex(pd.to_datetime(rows[time_column]), freq=period).asi8
    codes, nodes = pd.factorize(rows[node_column], sort=True)
    attacks = np.zeros((np.ptp(slots) + 1, len(nodes)), bool)
    attacks[slots - slots.min(), codes] = True
    return Events(tuple(nodes), attacks, len(table) - len(rows))
