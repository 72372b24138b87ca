"""Reading a log's rows, in one pass over its blocks, into one array for each field."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array, Bools, Floats
from rapa_env.basics.wording import counted
from rapa_io.files.origin import Origin
from rapa_io.logs.columns import Columns
from rapa_io.logs.row_filter import RowFilter
from rapa_io.options import option
from rapa_io.tables.names import TOTAL, tidy
from rapa_io.tables.numbers import numbers
from rapa_io.tables.sheet import EXTRA, LINE, SEVERAL
from rapa_io.tables.table import Table
from rapa_io.tables.vocabulary import Vocabulary
from rapa_io.times.column import TimeColumn

MAX_SPELLINGS = 200_000
"""A node column with more distinct texts is taken for a wrong choice, before it fills the memory."""
UNREADABLE = "whose time cannot be read"
"""The reason for skipping a row that `read_events` does not tolerate in most rows."""


def first_mention(example: str, count: int) -> str:
    """Introduce the first of `count` rows in a note."""
    return f"first: {example}" if count > 1 else example


@dataclass
class Skipped:
    """Rows that were left out: how many for each reason, and the first of them."""

    source: Origin
    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, reason: str, line: int, text: str = "", count: int = 1) -> None:
        self.counts[reason] += count
        if reason not in self.examples:
            self.examples[reason] = self.source.position(line) + (f", {text[:40]!r}" if text else "")

    def lines(self) -> list[str]:
        return [
            f"skipped {counted(count, 'row')} {reason} ({first_mention(self.examples[reason], count)})."
            for reason, count in self.counts.items()
        ]


class LogNodes(NamedTuple):
    """The nodes that a log's incidents were assigned to. `Events` describes the fields."""

    names: tuple[str, ...]
    positions: Floats | None = None
    cell_sides: Floats | None = None
    is_geographic: bool = False
    outlines: tuple[dict[str, Any] | None, ...] | None = None
    unit_km: float | None = None
    """If the positions are on a plane, the length of their unit."""


class Incidents:
    """A log's usable rows, as arrays of one length.

    - "line": where the row stands in the file.
    - "time": seconds since 1970 on the slots' clock, or a plain number.
    - "node": at first an index into `spellings`, and once nodes are assigned, the node's index.
    - "x" and "y": in a log with coordinates, until nodes are assigned.
    - "count" and "severity": if the log has such columns.
    - "id" and "row": hashes of the row's id and of all its cells, where repeats are looked for.
    - "clock", "label" and "area": for a shift or a plan, codes of the time of day, the address and the area.
    """

    def __init__(self, arrays: dict[str, Array], spellings: list[str], skipped: Skipped) -> None:
        self.arrays = arrays
        self.skipped = skipped
        self.spellings = spellings
        """The distinct texts in the node column."""

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def __len__(self) -> int:
        return len(self["line"])

    def keep(self, rows: Bools) -> None:
        """Drop all other rows, without counting them as skipped."""
        if rows.all():
            return
        for name in list(self.arrays):
            self.arrays[name] = self.arrays[name][rows]

    def skip(self, rows: Bools, reason: str, text: str = "") -> None:
        """Drop these rows, and count them under `reason`. `text` is an example."""
        if rows.any():
            self.skipped.add(reason, self["line"][rows.argmax()], text, int(rows.sum()))
            self.keep(~rows)


def read_incidents(
    table: Table,
    columns: Columns,
    times: TimeColumn,
    *,
    row_filter: RowFilter,
    missing: Container[str],
    date_order: str | None,
    keys: Mapping[str, Callable[[pl.DataFrame], Array]],
    key_columns: Iterable[int],
) -> Incidents:
    """Return the rows that pass the filter and have a time and a place. The others are counted.

    `keys` names further arrays to keep, each with the function that makes it from a block. They read
    `key_columns`, as text.
    """
    table.check_computed([*columns.used, *row_filter.columns])
    skipped = Skipped(table.source)
    spellings = Vocabulary()
    decimals = {role: table.decimal([column]) for role, column in columns.numbers.items()}
    parts: list[dict[str, Array]] = []
    texts = (set(columns.used) - set(columns.quantities)) | {*row_filter.columns, *key_columns}
    for raw_block in table.blocks_of(texts, columns.quantities):
        block = _without_long_rows(raw_block, skipped)
        block = _wanted_rows_with_time(table, block, columns.times[0], row_filter, missing, skipped)
        if block.is_empty():
            continue
        part = {"line": block[LINE].to_numpy(writable=True)}
        part["form"], part["time"] = times.gather(block)
        for name, keys_of in keys.items():
            part[name] = keys_of(block)
        for role, column in columns.numbers.items():
            part[role] = numbers(block[str(column)], decimals[role])
        if columns.points_of_names:
            part |= columns.points_of_names.read(block)
        if columns.points:
            part |= columns.points.read(block)
        elif columns.node is not None:
            part["node"] = spellings.codes(block[str(columns.node)])
            if len(spellings.words) > MAX_SPELLINGS:
                title = table.title(columns.node)
                raise table.source.error(
                    f"The column {title!r} has over {MAX_SPELLINGS:,} names. Check {option('node_column')}."
                )
        parts.append(part)

    incidents = Incidents(_concatenated(parts), spellings.words, skipped)
    if parts:
        _read_times(incidents, times, date_order)
        _skip_nameless(table, incidents, missing)
    row_filter.report(len(incidents))
    return incidents


def _concatenated(parts: list[dict[str, Array]]) -> dict[str, Array]:
    """Join the blocks' arrays. Each part is emptied on the way, so that a large log is not held twice."""
    if not parts:
        return {"line": np.empty(0)}
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}


def _without_long_rows(block: pl.DataFrame, skipped: Skipped) -> pl.DataFrame:
    """Skip the rows with more cells than the header, as their cells may have shifted."""
    if (block[EXTRA] == "").all():  # the usual case, and much quicker than the pattern
        return block
    is_long = block[EXTRA].str.contains(r"[^\s\x00\x1a]")
    if not is_long.any():
        return block
    line, *cells = block.filter(is_long).select(LINE, pl.exclude(LINE)).row(0)
    skipped.add("with more cells than the header", line, " | ".join(cells), int(is_long.sum()))
    return block.filter(~is_long)


def _wanted_rows_with_time(
    table: Table,
    block: pl.DataFrame,
    time_column: int,
    row_filter: RowFilter,
    missing: Container[str],
    skipped: Skipped,
) -> pl.DataFrame:
    """Apply the filter, and skip the rows without a digit in their time. Blank rows are not counted."""
    time = pl.col(str(time_column))
    is_text = block.schema[str(time_column)] == pl.String
    has_digit = time.str.contains("[0-9]") if is_text else time.is_not_null()
    if block.select(has_digit.all()).item():
        return row_filter.apply(block)

    cells = pl.selectors.string().as_expr()
    is_filled = pl.any_horizontal(cells.str.contains(r"[^\s\x00\x1a\ufeff]"))
    if not table.is_typed:  # a typed table has left out its blank rows itself
        block = block.filter(has_digit | is_filled)
    block = row_filter.apply(block)
    total_word = TOTAL.pattern.removeprefix("(?i)")
    has_total_word = pl.any_horizontal(cells.str.contains(rf"(?i)^\s*(?:{total_word})$"))
    timeless = block.filter(~has_digit).select(
        LINE, time=time if is_text else pl.lit(""), is_total=has_total_word
    )
    groups = timeless.group_by("time", "is_total", maintain_order=True).agg(pl.first(LINE), pl.len())
    for text, is_total, line, count in groups.rows():
        if is_total:
            reason = "of totals"
        elif tidy(text) in missing:
            reason = "without a time"
        else:
            reason = UNREADABLE
        skipped.add(reason, line, tidy(text), count)
    return block.filter(has_digit)


def _read_times(incidents: Incidents, times: TimeColumn, date_order: str | None) -> None:
    """Turn the gathered times into times on the slots' clock, and skip those that cannot be read."""
    forms = incidents.arrays.pop("form")
    gathered = incidents["time"]
    incidents.arrays["time"] = times.read(forms, gathered.copy(), incidents["line"], date_order)
    is_unreadable = np.isnan(incidents["time"])
    if is_unreadable.any():
        first = is_unreadable.argmax()
        incidents.skip(is_unreadable, UNREADABLE, times.text(forms[first], gathered[first]))


def _skip_nameless(table: Table, incidents: Incidents, missing: Container[str]) -> None:
    """Skip the rows whose node is missing, and refuse one that lists several."""
    for code, spelling in enumerate(incidents.spellings):
        if spelling.startswith(SEVERAL):
            lines = incidents["line"][incidents["node"] == code]
            if len(lines):
                message = f"One record has several nodes, {spelling[1:60]}. Give each its own record."
                raise table.source.error(message, int(lines[0]))
        name = tidy(spelling)
        if name in missing:
            reason = f"whose node is {name!r}, taken as missing; if it is a name, set {option('missing')}"
            incidents.skip(incidents["node"] == code, reason if name else "without a node")
