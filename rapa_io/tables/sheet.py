"""What every format is turned into: its first rows, and blocks of text cells with their line numbers."""

import datetime
import decimal
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from rapa_io.tables.names import tidy
from rapa_io.tables.numbers import EXACT

Row = tuple[int, list[str]]
"""A line number, and the cells on that line."""
LINE = "line"
EXTRA = "extra"
"""A block has these columns, and "0", "1" and so on. EXTRA is what a row holds beyond the header's width."""

TOP_ROWS = 1_000
BLOCK_CELLS = 500_000
MAX_LINE = 10**7
"""The most characters in a line or a cell."""
SEVERAL = "\u2064"
"""Begins a cell that holds a list of several values."""


@dataclass
class Sheet:
    """The cells of a table, before its header is known."""

    name: str
    top: list[Row]
    """The first rows, in which the header is looked for."""
    blocks: Callable[[int, int], Iterator[pl.DataFrame]]
    """Given a line and a width, yields the rows from that line on."""
    has_titles: bool = False
    """Whether the format itself says that the first row is the header."""
    separator: str | None = None
    day_zero: datetime.datetime = datetime.datetime(1899, 12, 30)
    """What a spreadsheet's day numbers count from."""
    notes: list[str] = field(default_factory=list)
    uncomputed: dict[int, int] = field(default_factory=dict)
    """For each column with a formula that has no stored value, its first such line."""
    typed_blocks: Callable[[Collection[int], Collection[int]], Iterator[pl.DataFrame]] | None = None
    """In a format with types: yields only the given columns, the first as text and the second as stored."""
    unreadable: dict[int, str] = field(default_factory=dict)
    """The typed columns that are blank in `blocks` as they cannot be read, each with the reason."""
    numeric: set[int] = field(default_factory=set)
    """The typed columns that hold floats or decimals."""


def cell_text(value: Any) -> str:
    """Return the text of a value from a typed format, such as JSON or a workbook."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return f"{SEVERAL}{list(value)}" if len(value) > 1 else cell_text(next(iter(value), None))
    if value is None:
        return ""
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if value.is_integer() and abs(value) < 1e19:
            return str(int(value))
        return f"{float(value)!r}{EXACT}"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, decimal.Decimal):
        digits = f"{value:f}"
        return (digits.rstrip("0").rstrip(".") if "." in digits else digits) + EXACT
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def block_of(rows: list[Row], width: int) -> pl.DataFrame:
    lines, cells = zip(*rows, strict=True)
    columns = itertools.chain(
        itertools.zip_longest(*(row[:width] for row in cells), fillvalue=""),
        itertools.repeat([""] * len(rows)),
    )
    extra = [tidy(" ".join(row[width:])) if len(row) > width else "" for row in cells]
    texts = {str(at): column for at, column in zip(range(width), columns, strict=False)} | {EXTRA: extra}
    return pl.DataFrame(texts, dict.fromkeys(texts, pl.String)).with_columns(
        pl.Series(LINE, lines, pl.UInt32)
    )


def sheet_of_rows(name: str, rows: Callable[[], Iterable[Row]], **facts: Any) -> Sheet:
    """Return the sheet of a format whose parser yields one row after another."""

    def blocks(first_line: int, width: int) -> Iterator[pl.DataFrame]:
        below = (row for row in rows() if row[0] >= first_line)
        while some := list(itertools.islice(below, max(BLOCK_CELLS // width, 1))):
            yield block_of(some, width)

    return Sheet(name=name, top=list(itertools.islice(rows(), TOP_ROWS)), blocks=blocks, **facts)
