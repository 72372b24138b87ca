"""Reporting where the files of a log overlap: in their rows, or in their periods."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array
from rapa_env.basics.wording import counted
from rapa_io.files.origin import Origin
from rapa_io.logs.incidents import Incidents
from rapa_io.logs.joining.log_files import LINES_PER_FILE, LogFiles
from rapa_io.options import option
from rapa_io.times.slots import Slots


@dataclass(frozen=True, kw_only=True)
class _Period:
    """The rows of one file, and their first and last time."""

    name: str
    rows: slice
    start: float
    end: float


def repeats_across_files(source: Origin, keys: Array, lines: Array) -> tuple[int, str]:
    """Return how many rows have the key of a row in an earlier file, and where the first such pair stands."""
    if not isinstance(source, LogFiles):
        return 0, ""
    ordered = np.sort(keys)
    repeated = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]])
    rows = pl.DataFrame({"key": keys, "line": lines}).filter(pl.col("key").is_in(repeated.implode()))
    rows = rows.with_columns(earliest=pl.col("line").min().over("key"))
    repeats = rows.filter(pl.col("line") // LINES_PER_FILE != pl.col("earliest") // LINES_PER_FILE)
    if repeats.is_empty():
        return 0, ""
    return len(
        repeats
    ), f"{source.position(repeats['earliest'][0])} and {source.position(repeats['line'][0])}"


def report_overlaps(source: LogFiles, incidents: Incidents, slots: Slots) -> None:
    """Warn of rows that stand in several files, and say which files cover the same time."""
    n_repeats, example = repeats_across_files(source, incidents["row"], incidents["line"])
    if n_repeats:
        source.warn(
            f"{counted(n_repeats, 'row')} of one file stand in another too, and count each time (such as "
            f"{example}). If they are the same incidents, remove them, or name the column of ids with "
            f"{option('id_column')}."
        )

    pairs = _overlapping(_periods(source, incidents))
    if not pairs:
        return
    copied = [] if n_repeats else [pair for pair in pairs if _share_incidents(incidents, *pair)]
    earlier, later = (copied or pairs)[0]
    more = f", and {counted(len(pairs) - 1, 'more file')} overlap another" if len(pairs) > 1 else ""
    overlap = (
        f"{earlier.name} and {later.name} both cover {slots.show(later.start)} to "
        f"{slots.show(min(earlier.end, later.end))}{more}."
    )
    if copied:
        source.warn(
            f"{overlap} Most of their incidents in that period agree in time and place. If they are the "
            f"same ones, they count twice: remove them, or name the column of ids with {option('id_column')}."
        )
    else:
        source.note(
            f"{overlap} That is as it should be if they are for different areas or kinds of incident."
        )


def _periods(source: LogFiles, incidents: Incidents) -> list[_Period]:
    """Return each file's period, the earliest first."""
    files, firsts, counts = np.unique(
        incidents["line"] // LINES_PER_FILE, return_index=True, return_counts=True
    )
    periods = []
    for file, first, count in zip(files, firsts, counts, strict=True):
        rows = slice(first, first + count)
        times = incidents["time"][rows]
        periods.append(_Period(name=source.parts[file].name, rows=rows, start=times.min(), end=times.max()))
    return sorted(periods, key=lambda period: period.start)


def _overlapping(periods: list[_Period]) -> list[tuple[_Period, _Period]]:
    """Pair each period with the earlier one that reaches furthest into it, if any does."""
    pairs = []
    furthest = periods[0]
    for period in periods[1:]:
        if period.start < furthest.end or period.start == furthest.start:
            pairs.append((furthest, period))
        if period.end > furthest.end:
            furthest = period
    return pairs


def _share_incidents(incidents: Incidents, earlier: _Period, later: _Period) -> bool:
    """Whether most of the later file's incidents in the overlap have the time and node of an earlier one."""
    rows = pl.DataFrame({"time": incidents["time"], "node": incidents["node"]})
    within = rows[later.rows].filter(pl.col("time") <= earlier.end)
    shared = within.join(rows[earlier.rows], on=["time", "node"], how="semi")
    return 2 * len(shared) > len(within)
