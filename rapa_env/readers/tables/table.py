"""A table in any format, with its header found among titles and blank rows."""

import contextlib
import itertools
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from rapa_env.basics.wording import listed
from rapa_env.files.source import Source
from rapa_env.readers.tables.names import column_key, name_key, tidy, with_nearest
from rapa_env.readers.tables.rows import (
    SAMPLE_ROWS,
    Row,
    Rows,
    detect_separator,
    json_rows,
    sheets,
    text_rows,
)

HEADER_WITHIN = 50


@dataclass
class Table:
    source: Source
    header: list[str]
    """Columns are called "1", "2" and so on if the file has no header."""
    header_row: Row
    """As it stands in the file, for tables in which it may turn out to be data."""
    separator: str | None
    sample: list[Row]
    """The first rows below the header."""
    _rest: Iterator[Row]

    def __iter__(self) -> Iterator[Row]:
        """Yield the rows once. Blank ones are among them, and they may be of any length."""
        return itertools.chain(self.sample, self._rest)

    def padded(self, cells: list[str]) -> list[str]:
        return cells + [""] * (len(self.header) - len(cells))

    def values(self, column: int) -> list[str]:
        """Return a column's filled cells in the sample."""
        return [text for _, cells in self.sample if column < len(cells) and (text := tidy(cells[column]))]

    def find(self, titles: Collection[str]) -> int | None:
        """Return the column with the first of these `column_key`s that the table has."""
        keys = list(map(column_key, self.header))
        title = next((title for title in titles if title in keys), None)
        return None if title is None else self._only([at for at, key in enumerate(keys) if key == title])

    def column(self, title: str, flag: str) -> int:
        """Return the column that the user named."""
        for key in (tidy, name_key, column_key):
            if found := [at for at, each in enumerate(self.header) if key(each) == key(title)]:
                return self._only(found)
        raise self.source.error(
            f"There is no column {with_nearest([title], self.header)}. Give {flag} one of {self.titles}."
        )

    @property
    def titles(self) -> str:
        return listed([title for title in self.header if title], 30)

    def _only(self, columns: list[int]) -> int:
        if any(self.values(other) != self.values(columns[0]) for other in columns[1:]):
            names = listed([self.header[at] for at in columns])
            raise self.source.error(
                f"The columns {names} have one meaning but differ. Rename or remove all but one."
            )
        return columns[0]


@contextlib.contextmanager
def open_table(
    source: Source, titles: Collection[str], is_data: Callable[[list[str]], bool]
) -> Iterator[Table]:
    """Open a table.

    Args:
        source: CSV with any separator, XLSX, JSON or JSON Lines, told apart by content.
        titles: The `column_key`s that a header may hold. They mark the header row, and the sheet.
        is_data: Whether a row holds values, and so is no header.
    """

    def familiarity(cells: list[str]) -> int:
        return len({key for cell in cells if (key := column_key(cell)) in titles})

    with contextlib.ExitStack() as stack:
        candidates: list[tuple[str, Rows]]
        separator = None
        if source.is_workbook:
            candidates = stack.enter_context(sheets(source))
        elif source.is_json:
            candidates = [("", json_rows(source))]
        else:
            separator = detect_separator(source, familiarity)
            candidates = [("", text_rows(source, separator))]
        tables = {}
        for name, rows in candidates:
            stack.callback(rows.close)
            if table := _below_header(source, rows, separator, familiarity, is_data):
                tables[name] = table
        if not tables:
            raise source.error("The file is empty. Check that it was exported whole.")
        best = max(tables, key=lambda name: familiarity(tables[name].header))
        if len(tables) > 1:
            source.note(f"read the sheet {best!r}, of {listed(list(tables))}. Choose another with --sheet.")
        yield tables[best]


def _below_header(
    source: Source,
    rows: Rows,
    separator: str | None,
    familiarity: Callable[[list[str]], int],
    is_data: Callable[[list[str]], bool],
) -> Table | None:
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    filled = {
        at: count
        for at, (_, cells) in enumerate(sample)
        if (count := sum(bool(tidy(cell)) for cell in cells))
    }
    top = list(filled)[:HEADER_WITHIN]
    if not top:
        return None
    # Titles and comments are narrower than the table. Of the wide rows, the header is the most familiar.
    usual = sorted(filled.values())[len(filled) * 3 // 4]
    wide = [at for at in top if filled[at] >= min(usual, 2)] or top
    words = [at for at in wide if not is_data(sample[at][1])]
    first = max(words, key=lambda at: (familiarity(sample[at][1]), filled[at]), default=None)
    if first is None or not familiarity(sample[first][1]):
        first = next(at for at in (*wide, wide[0]) if filled[at] >= usual - 1 or at == wide[-1])
    if first in words:
        header = [tidy(cell) for cell in sample[first][1]]
        return Table(source, header, sample[first], separator, sample[first + 1 :], rows)
    width = max(len(cells) for _, cells in sample[first:])
    return Table(source, [str(at + 1) for at in range(width)], (0, []), separator, sample[first:], rows)
