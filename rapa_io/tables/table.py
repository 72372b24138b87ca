"""A table in any format, with its header found among titles and blank rows."""

import contextvars
import functools
import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from rapa_env.basics.wording import counted, listed
from rapa_io.files.origin import FileFormat, Origin
from rapa_io.files.source import Source
from rapa_io.gis.layers import layer_of
from rapa_io.options import Readable, option
from rapa_io.tables.json_records import json_sheet, records_sheet
from rapa_io.tables.names import MISSING, PLACEHOLDER, column_key, name_key, tidy, with_nearest
from rapa_io.tables.numbers import decimal_mark
from rapa_io.tables.sheet import EXTRA, LINE, Row, Sheet
from rapa_io.tables.text import text_sheet
from rapa_io.tables.typed.frames import frame_sheet, parquet_sheet
from rapa_io.tables.workbooks import workbook_sheets

HEADER_WITHIN = 50
"""The header is looked for among this many filled rows."""
SAMPLE_ROWS = 1_000
"""The number of rows from which a column's meaning is detected."""


class InMemory(Origin):
    """A DataFrame or a NetworkX graph that is read in place of a file."""

    unit = "row"

    def __init__(self, data: Any, file_format: FileFormat | None) -> None:
        super().__init__(f"the {type(data).__name__}", file_format)
        self.data = data
        self.is_graph = hasattr(data, "is_directed")
        if not (self.is_graph or hasattr(data, "iloc") or isinstance(data, pl.DataFrame | pl.LazyFrame)):
            raise TypeError(f"Give a path, a DataFrame or a NetworkX graph, not a {type(data).__name__}.")


def origin_of(data: Readable, file_format: FileFormat | None) -> Source | InMemory:
    """Open a path, or wrap data that are in memory."""
    if isinstance(data, Source | InMemory):
        return data
    if isinstance(data, str | os.PathLike):
        return Source(Path(data), file_format)
    return InMemory(data, file_format)


@dataclass
class Table:
    """A sheet whose header is known. Columns go by their index, and all cells are text."""

    source: Origin
    sheet: Sheet
    header: list[str]
    """Columns are called "1", "2" and so on if the file has no header."""
    header_row: Row
    """As it stands in the file, for tables in which it may turn out to be data."""
    first_line: int
    _values: dict[int, list[str]] = field(default_factory=dict)

    @functools.cached_property
    def _first_and_rest(self) -> tuple[list[pl.DataFrame], Iterator[pl.DataFrame]]:
        blocks = self.sheet.blocks(self.first_line, len(self.header))
        return list(itertools.islice(blocks, 1)), blocks

    def blocks(self) -> Iterator[pl.DataFrame]:
        """Yield the rows below the header, once. Blank ones are among them."""
        first, rest = self._first_and_rest
        if self.is_typed:  # Polars has threads of its own
            yield from itertools.chain(first, rest)
            return
        context = contextvars.copy_context()  # so that the other thread spells options as this one does
        with ThreadPoolExecutor(1) as reader:  # the next block is parsed while this one is used
            block = next(iter(first), None)
            while block is not None:
                following = reader.submit(context.run, lambda: next(rest, None))
                yield block
                block = following.result()

    @property
    def is_typed(self) -> bool:
        """Whether this is Parquet or a data frame."""
        return self.sheet.typed_blocks is not None

    def blocks_of(self, texts: Collection[int], quantities: Collection[int]) -> Iterator[pl.DataFrame]:
        """Yield blocks that have at least these columns.

        A typed table reads no others, and leaves out its blank rows. Its `quantities` stay dates or times, or
        become floats, with null for a missing value, unless they are stored as text or are among `texts`.
        """
        if self.sheet.typed_blocks:
            return self.sheet.typed_blocks(texts, quantities)
        return self.blocks()

    def as_written(self, column: int, value: str) -> str:
        """Return a user's value as the column's cells would show it. Among stored numbers, 5.50 is 5.5."""
        if column in self.sheet.numeric and re.fullmatch(r"\s*-?\d+\.\d+\s*", value):
            return value.strip().rstrip("0").rstrip(".")
        return value

    def rows(self) -> Iterator[Row]:
        """Yield the rows one at a time. A last cell holds what the row has beyond the header."""
        for block in self.blocks():
            yield from zip(block[LINE], map(list, block.drop(LINE).iter_rows()), strict=True)

    @property
    def first_block(self) -> pl.DataFrame:
        """For most files, the whole table."""
        names = [*map(str, range(len(self.header))), EXTRA, LINE]
        return next(iter(self._first_and_rest[0]), pl.DataFrame(schema=dict.fromkeys(names, pl.String)))

    @functools.cached_property
    def sample(self) -> pl.DataFrame:
        """Rows from all over the first block."""
        block = self.first_block
        return block if len(block) <= SAMPLE_ROWS else block.sample(SAMPLE_ROWS, seed=0).sort(LINE)

    def values(self, column: int) -> list[str]:
        """Return a column's filled cells in the sample."""
        if column not in self._values:
            self._values[column] = [
                text for text in map(tidy, self.sample[str(column)]) if text not in ("", *MISSING)
            ]
        return self._values[column]

    def mostly(self, column: int, test: Callable[[str], Any]) -> bool:
        """Whether most of a column's sampled values pass `test`. Of just two, the last decides."""
        values = self.values(column)
        values = values[:: max(len(values) // 200, 1)]
        if len(values) == 2:
            return bool(test(values[-1]))
        passing = sum(1 for value in values if test(value))
        return 2 * passing > len(values)

    def decimal(self, columns: Iterable[int]) -> str:
        """Return the decimal mark of these columns, as the first block shows it."""
        marked = (
            row
            for at in columns
            for row in self.first_block.filter(pl.col(str(at)).str.contains("[.,]"))
            .select(LINE, str(at))
            .iter_rows()
        )
        return decimal_mark(self.source, self.sheet.separator, marked)

    def find(self, titles: Collection[str]) -> int | None:
        """Return the column with the first of these `column_key`s that the table has."""
        keys = list(map(column_key, self.header))
        title = next((title for title in titles if title in keys), None)
        return None if title is None else self._only([at for at, key in enumerate(keys) if key == title])

    def column(self, title: str, option_name: str) -> int:
        """Return the column that the user named, by its title or else its number."""
        for key in (tidy, name_key, column_key, lambda text: name_key(text).rpartition(".")[2]):
            if found := [at for at, each in enumerate(self.header) if key(each) == key(title)]:
                return self._only(found)
        if title.isdecimal() and 0 < int(title) <= len(self.header):
            return int(title) - 1
        raise self.source.error(
            f"There is no column {with_nearest([title], self.header)}. Give {option(option_name)} one of "
            f"{self.titles}."
        )

    def title(self, column: int) -> str:
        """Return what names a column in an option: its title if that is unique, or else its number."""
        title = self.header[column]
        return title if title and self.header.count(title) == 1 else str(column + 1)

    def examples(self, column: int) -> str:
        return listed([text[:30] for text in list(dict.fromkeys(self.values(column)))[:3]])

    @property
    def titles(self) -> str:
        return listed([title for title in self.header if title], 30)

    def check_computed(self, columns: Iterable[int]) -> None:
        """Refuse these columns if one cannot be read, or has a formula whose value was never stored."""
        columns = set(columns)
        for at in self.sheet.unreadable.keys() & columns:
            raise self.source.error(
                f"The column {self.title(at)!r} cannot be read, as {self.sheet.unreadable[at]}. Export it "
                "again, or choose another column."
            )
        for at in self.sheet.uncomputed.keys() & columns:
            raise self.source.error(
                f"The column {self.title(at)!r} has a formula with no stored value. Open the workbook in a "
                "spreadsheet program, let it recalculate, and save it; or paste the values.",
                self.sheet.uncomputed[at],
            )

    def _only(self, columns: list[int]) -> int:
        """Return the first of several columns with one title, if their values agree."""
        if any(self.values(other) != self.values(columns[0]) for other in columns[1:]):
            names = listed([self.header[at] for at in columns])
            raise self.source.error(
                f"The columns {names} have one meaning but differ. Rename or remove all but one."
            )
        return columns[0]


def read_table(
    source: Source | InMemory, titles: Collection[str], is_data: Callable[[list[str]], bool]
) -> Table:
    """Open a table.

    Args:
        source: Any format, told apart by its content.
        titles: The `column_key`s that a header may hold. They mark the header row, and the sheet.
        is_data: Whether a row holds values, and so is no header.
    """

    def familiarity(cells: list[str]) -> int:
        return len({key for cell in cells if (key := column_key(cell[:200])) in titles})

    found = [_with_header(source, sheet, familiarity, is_data) for sheet in _sheets(source, familiarity)]
    if not (tables := [table for table in found if table]):
        raise source.error("The file is empty. Check that it was exported whole.")
    best = max(tables, key=lambda table: familiarity(table.header))
    if len(tables) > 1:
        names = listed([table.sheet.name for table in tables])
        source.note(f"read the sheet {best.sheet.name!r}, of {names}. Choose another with {option('sheet')}.")
    if best.is_typed:
        _ = best.first_block  # reading it fills in `sheet.unreadable`, which callers check before any row
    header_line, _ = best.header_row
    above = [
        line for line, cells in best.sheet.top if line < (header_line or best.first_line) and _filled(cells)
    ]
    if above and not best.sheet.has_titles:
        start = (
            f"the header is on line {header_line}"
            if header_line
            else f"the table begins on line {best.first_line}"
        )
        source.note(
            f"{start}, and {counted(len(above), 'line')} above it skipped. Change that with "
            f"{option('header_line')}."
        )
    for note in best.sheet.notes:
        source.note(note)
    return best


def _sheets(source: Source | InMemory, familiarity: Callable[[list[str]], int]) -> list[Sheet]:
    if isinstance(source, InMemory) and source.is_graph:
        records = [{"id": str(node)} | data for node, data in source.data.nodes(data=True)]
        return [records_sheet(lambda: enumerate(records, start=1), None, source)]
    if layer := layer_of(source, "Point"):
        return [frame_sheet(layer.as_table(), source)]
    if isinstance(source, InMemory):
        return [frame_sheet(source.data, source)]
    if source.is_workbook:
        return workbook_sheets(source)
    if not source.is_text:
        return [parquet_sheet(source)]
    return [json_sheet(source) if source.is_json else text_sheet(source, familiarity)]


def _title(cell: str) -> str:
    return "" if PLACEHOLDER.fullmatch(title := tidy(cell)) else title


def _filled(cells: list[str]) -> int:
    return sum(bool(_title(cell)) for cell in cells if cell)


def _with_header(
    source: Origin,
    sheet: Sheet,
    familiarity: Callable[[list[str]], int],
    is_data: Callable[[list[str]], bool],
) -> Table | None:
    """Return a sheet as a table, or None if it is empty. `familiarity` counts a row's known titles."""
    filled = {at: count for at, (_, cells) in enumerate(sheet.top) if (count := _filled(cells))}
    if not filled:
        return None
    if sheet.has_titles:
        first = 0
        is_header = True
    elif (given := source.format.header_line) is not None:
        first = next((at for at in filled if sheet.top[at][0] >= given), max(filled))
        is_header = given > 0
    else:
        first, is_header = _header_place([cells for _, cells in sheet.top], filled, familiarity, is_data)
    line, cells = sheet.top[first]
    if is_header:
        below = (
            sheet.top[first + 1][0] if first + 1 < len(sheet.top) else line + 1 + "".join(cells).count("\n")
        )
        # R writes no title over the names of its rows.
        widths = {
            len(each)
            for at, (_, each) in enumerate(sheet.top)
            if at > first and at in filled and tidy(each[-1])
        }
        has_corner = widths == {len(cells) + 1} and sum(at > first for at in filled) == len(cells) > 2
        if has_corner:
            cells = ["", *cells]
        return Table(
            source=source,
            sheet=sheet,
            header=list(map(_title, cells)),
            header_row=(line, cells),
            first_line=below,
        )
    width = max(len(cells) for _, cells in sheet.top[first:])
    numbered = [str(at + 1) for at in range(width)]
    return Table(source=source, sheet=sheet, header=numbered, header_row=(0, []), first_line=line)


def _header_place(
    rows: list[list[str]],
    filled: dict[int, int],
    familiarity: Callable[[list[str]], int],
    is_data: Callable[[list[str]], bool],
) -> tuple[int, bool]:
    """Return the table's first row, and whether it is a header.

    Titles and comments are narrower than the table. Of the wide rows the header is the most familiar, unless
    that has its digits where most rows have theirs: a node may be called "Source".
    """
    top = list(filled)[:HEADER_WITHIN]
    usual = sorted(filled.values())[len(filled) * 3 // 4]
    forms = {at: tuple(bool(re.match(r"\s*[-+.]?\d", cell)) for cell in rows[at]) for at in top}
    ((usual_form, count),) = Counter(forms.values()).most_common(1)
    wide = [at for at in top if filled[at] >= min(usual, 2)] or top
    words = [at for at in wide if not is_data(rows[at])]
    unlike = [at for at in words if not (forms[at] == usual_form and any(usual_form) and count > 1)]
    first = max(unlike, key=lambda at: (familiarity(rows[at]), filled[at]), default=None)
    if first is None or not familiarity(rows[first]):
        first = next(at for at in (*wide, wide[0]) if filled[at] >= usual - 1 or at == wide[-1])
    return first, first in words
