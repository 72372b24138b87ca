"""One pass over a log's blocks, into compact arrays."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array, Bools
from rapa_env.basics.wording import counted
from rapa_io.logs.row_filter import RowFilter
from rapa_io.options import option
from rapa_io.places.coordinates import PointColumns
from rapa_io.tables.names import TOTAL, tidy
from rapa_io.tables.numbers import numbers
from rapa_io.tables.sheet import EXTRA, LINE, SEVERAL
from rapa_io.tables.table import Table
from rapa_io.tables.vocabulary import Vocabulary
from rapa_io.times.column import TimeColumn

MAX_SPELLINGS = 200_000
UNREADABLE = "whose time cannot be read"


@dataclass
class Skipped:
    """Rows that were left out: how many for each reason, and the first of them."""

    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, reason: str, line: int, text: str = "", count: int = 1) -> None:
        self.counts[reason] += count
        if reason not in self.examples:
            self.examples[reason] = f"line {line:,}" + (f", {text[:40]!r}" if text else "")

    def lines(self) -> list[str]:
        return [
            f"skipped {counted(count, 'row')} {reason} ({'first: ' * (count > 1)}{self.examples[reason]})."
            for reason, count in self.counts.items()
        ]


class Incidents:
    """A log's usable rows, as one array for each of "line", "time", "node" and the numbers asked for."""

    def __init__(self, arrays: dict[str, Array], spellings: list[str], skipped: Skipped) -> None:
        self.arrays = arrays
        self.skipped = skipped
        self.spellings = spellings
        """What the codes in "node" stand for."""

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def __len__(self) -> int:
        return len(self["line"])

    def keep(self, rows: Bools) -> None:
        for name in list(self.arrays) if not rows.all() else ():
            self.arrays[name] = self.arrays[name][rows]

    def skip(self, rows: Bools, reason: str, text: str = "") -> None:
        if rows.any():
            self.skipped.add(reason, self["line"][rows.argmax()], text, int(rows.sum()))
            self.keep(~rows)


@dataclass(frozen=True)
class Columns:
    times: list[int]
    node: int | None
    points: PointColumns | None
    numbers: dict[str, int]
    """By what they are for."""

    @property
    def used(self) -> list[int]:
        places = [self.points.x, self.points.y] if self.points else [self.node or 0]
        return [*self.times, *places, *self.numbers.values()]


def scan(
    table: Table,
    columns: Columns,
    clock: TimeColumn,
    wanted: RowFilter,
    missing: Collection[str],
    date_order: str | None,
) -> Incidents:
    table.check_computed([*columns.used, *wanted.columns])
    skipped = Skipped()
    names = Vocabulary()
    parts = list[dict[str, Array]]()
    decimals = {role: table.decimal([at]) for role, at in columns.numbers.items()}
    for whole in table.blocks():
        if (block := _usable(whole, columns.times[0], wanted, missing, skipped)).is_empty():
            continue
        form, time = clock.gather(block)
        parts.append({"line": block[LINE].to_numpy(writable=True), "form": form, "time": time})
        parts[-1] |= {role: numbers(block[str(at)], decimals[role]) for role, at in columns.numbers.items()}
        if columns.points:
            parts[-1] |= columns.points.read(block)
        else:
            parts[-1]["node"] = names.codes(block[str(columns.node)])
            if len(names.words) > MAX_SPELLINGS:
                title = table.title(columns.node or 0)
                raise table.source.error(
                    f"The column {title!r} has over {MAX_SPELLINGS:,} names. Check {option('node_column')}."
                )
    arrays = {
        name: np.concatenate([part.pop(name) for part in parts]) for name in (list(parts[0]) if parts else ())
    }
    incidents = Incidents(arrays or {"line": np.empty(0)}, names.words, skipped)
    if parts:
        _read_times(incidents, clock, date_order)
        _skip_nameless(table, incidents, missing)
    wanted.report(len(incidents))
    return incidents


def _usable(
    block: pl.DataFrame, time_at: int, wanted: RowFilter, missing: Collection[str], skipped: Skipped
) -> pl.DataFrame:
    """Leave out the rows that are blank, too long, unwanted, or without a digit in their time."""
    if (too_long := block[EXTRA] != "").any() and (
        too_long := block[EXTRA].str.contains(r"[^\s\x00\x1a]")
    ).any():
        line, *cells = block.filter(too_long).select(LINE, pl.exclude(LINE)).row(0)
        skipped.add("with more cells than the header", line, " | ".join(cells), int(too_long.sum()))
        block = block.filter(~too_long)
    has_digit = pl.col(str(time_at)).str.contains("[0-9]")
    if block.select(has_digit.all()).item():
        return wanted(block)
    block = wanted(
        block.filter(has_digit | pl.any_horizontal(pl.exclude(LINE).str.contains(r"[^\s\x00\x1a\ufeff]")))
    )
    is_total = pl.any_horizontal(
        pl.exclude(LINE).str.contains(rf"(?i)^\s*(?:{TOTAL.pattern.removeprefix('(?i)')})$")
    )
    faults = block.filter(~has_digit).select(LINE, time=str(time_at), is_total=is_total)
    for text, totals, line, count in (
        faults.group_by("time", "is_total", maintain_order=True).agg(pl.first(LINE), pl.len()).rows()
    ):
        reason = "of totals" if totals else "without a time" if tidy(text) in missing else UNREADABLE
        skipped.add(reason, line, tidy(text), count)
    return block.filter(has_digit)


def _read_times(incidents: Incidents, clock: TimeColumn, date_order: str | None) -> None:
    forms = incidents.arrays.pop("form")
    written = incidents["time"]
    incidents.arrays["time"] = clock.read(forms, written.copy(), incidents["line"], date_order)
    if (unread := np.isnan(incidents["time"])).any():
        first = unread.argmax()
        incidents.skip(unread, UNREADABLE, clock.text(forms[first], written[first]))


def _skip_nameless(table: Table, incidents: Incidents, missing: Collection[str]) -> None:
    for code, spelling in enumerate(incidents.spellings):
        if spelling.startswith(SEVERAL) and (rows := incidents["node"] == code).any():
            message = f"One record has several nodes, {spelling[1:60]}. Give each its own record."
            raise table.source.error(message, int(incidents["line"][rows.argmax()]))
        if (name := tidy(spelling)) in missing:
            reason = f"whose node is {name!r}, taken as missing; if it is a name, set {option('missing')}"
            incidents.skip(incidents["node"] == code, reason if name else "without a node")
