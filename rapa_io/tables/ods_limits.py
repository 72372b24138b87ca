"""What an ODS workbook grows to. A few bytes can repeat a row, a cell or a space any number of times."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from rapa_io.tables.sheet import MAX_LINE

PIECE = 1 << 22
MAX_EMPTY_CELLS = 3_000_000
MAX_COPIED_CELLS = 1_000_000
MAX_COPIED_BYTES = 50 * 10**6
GROWTH = 20
"""Repeats may add the three amounts above, and this many times what is written out."""

ROW_START = re.compile(rb"<table:table-row(?=[\s/>])")
SHEET_START = re.compile(rb"<table:table[\s>]")
COUNT = rb"""\s*=\s*["']([^"']*)["']"""
REPEATED_ROWS = re.compile(rb"number-rows-repeated" + COUNT)
REPEATED_CELL = re.compile(
    rb"number-columns-repeated" + COUNT + rb"[^>]*?(?:/>|>(.*?)(?:</table:[a-z-]*table-cell>|\Z))", re.DOTALL
)
SPACES = re.compile(rb"text:c" + COUNT)
VALUE_MARKS = (b"office:value", b"-value", b"table:formula")
"""A cell whose tag has none of these is empty."""


@dataclass(kw_only=True)
class _Row:
    """One row, up to its last filled cell."""

    written: int
    """The number of cells that stand in the XML."""
    width: int
    filled: int
    size: int
    """The bytes of its XML, with repeated cells and spaces written out."""


def check_growth(content: IO[bytes], max_cells: int) -> None:
    """Raise OverflowError if the sheets in `content.xml` are too large. calamine expands them all at once."""
    written_cells = 0
    written_bytes = 0
    filled_cells = 0
    filled_bytes = 0
    areas = [0]  # for each sheet, the cells up to its last filled row and column
    height = 0
    width = 0
    for text in _rows(content):
        repeats = REPEATED_ROWS.search(text)
        copies = _count(repeats[1]) if repeats else 1
        height += copies
        if row := _measured(text):
            width = max(width, row.width)
            areas[-1] = height * width
            written_cells += row.written
            written_bytes += len(text)
            filled_cells += copies * row.filled
            filled_bytes += copies * row.size
        if SHEET_START.search(text):
            areas.append(0)
            height = 0
            width = 0
    if max(areas) > max_cells or sum(areas) > MAX_EMPTY_CELLS + GROWTH * written_cells:
        raise OverflowError(
            f"it reaches over {sum(areas):,} cells, above the limit; delete any cells far from the table"
        )
    has_many_copies = filled_cells > MAX_COPIED_CELLS + GROWTH * written_cells
    if has_many_copies or filled_bytes > MAX_COPIED_BYTES + GROWTH * written_bytes:
        raise OverflowError("its repeated rows, cells or spaces unpack to more than the limit")


def _rows(content: IO[bytes]) -> Iterator[bytes]:
    """Yield the XML before the first row, and then that from each row's start to the next."""
    rest = b""
    while more := content.read(PIECE):
        *rows, rest = ROW_START.split(rest + more)
        yield from rows
        if len(rest) > 2 * MAX_LINE and b"</table:table-row>" not in rest:
            _check_line(len(rest))
    yield rest


def _measured(text: bytes) -> _Row | None:
    """Return the size of a row, or None if it is empty."""
    text = text.partition(b"</table:table-row>")[0]
    last_value = max(map(text.rfind, VALUE_MARKS))
    if last_value < 0:
        return None
    last_tag_end = text.find(b">", last_value)
    written = text.count(b"<table:table-cell", 0, last_value) + text.count(b"<table:covered", 0, last_value)
    row = _Row(written=written, width=written, filled=written, size=_size(text))
    _check_line(row.size)
    for cell in REPEATED_CELL.finditer(text):
        if cell.start() > last_tag_end:
            break
        copies = _count(cell[1]) - 1
        row.width += copies
        whole_cell = text[text.rfind(b"<", 0, cell.start()) : cell.end()]
        if any(mark in whole_cell for mark in VALUE_MARKS):
            row.filled += copies
            row.size += copies * _size(whole_cell)
    return row


def _size(text: bytes) -> int:
    return len(text) + sum(map(_count, SPACES.findall(text)))


def _count(digits: bytes) -> int:
    return max(int(html.unescape(digits.decode())), 1)


def _check_line(size: int) -> None:
    if size > MAX_LINE:
        raise OverflowError(f"a row is longer than the limit of {MAX_LINE:,} characters")
