"""Reading a typed table a block at a time, and only in the columns that are asked for."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from rapa_io.files.origin import Origin
from rapa_io.files.source import MAX_STREAMED_BYTES
from rapa_io.tables.sheet import BLOCK_CELLS, EXTRA, LINE, MAX_LINE, Sheet
from rapa_io.tables.typed.cells import as_quantity, as_text, plain, text_sizes

POLARS_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
TYPED_BLOCK_CELLS = 4 * BLOCK_CELLS
TRIAL_ROWS = (16, 1_024)
"""So many rows are tried before a whole block, as a few bytes of Parquet can repeat a very long text."""
LARGE_TEXT = 50 * 10**6
MAX_MEAN_CELL = 10_000
"""A column with over LARGE_TEXT bytes in one block may have this many in its mean cell."""


class _UnreadableError(Exception):
    """Some column cannot be read. The message is the reason."""


@dataclass(kw_only=True)
class TypedTable:
    """A Parquet file or a data frame. Columns go by their index."""

    source: Origin
    titles: list[str]
    n_rows: int
    read: Callable[[Sequence[int], int, int], list[pl.Series]]
    """Given columns, a first row and a number of rows, returns their values."""
    _unreadable: dict[int, str] = field(default_factory=dict)
    _numeric: set[int] = field(default_factory=set)

    def sheet(self) -> Sheet:
        return Sheet(
            name="",
            top=[(0, self.titles)],
            blocks=lambda first_line, width: self._text_blocks(),
            has_titles=True,
            typed_blocks=self._typed_blocks,
            unreadable=self._unreadable,
            numeric=self._numeric,
        )

    def _text_blocks(self) -> Iterator[pl.DataFrame]:
        """Yield all columns as text. One that cannot be read in the first block is noted, and left blank."""
        columns = range(len(self.titles))
        for start, length in self._ranges(len(columns)):
            if start == 0:
                for n_rows in TRIAL_ROWS:
                    if n_rows < length:
                        self._first_texts(self._readable(), n_rows)
                texts = self._first_texts(self._readable(), length)
            else:
                texts = self._required(self._readable(), start, length, quantities=())
            blank = pl.repeat("", length, eager=True)
            yield _block({at: texts.get(at, blank) for at in columns}, start, length)

    def _typed_blocks(self, texts: Collection[int], quantities: Collection[int]) -> Iterator[pl.DataFrame]:
        """Yield these columns alone, without the rows that are blank in the whole table."""
        columns = sorted({*texts, *quantities})
        for start, length in self._ranges(len(columns)):
            values = self._required(columns, start, length, set(quantities) - set(texts))
            block = _block(values, start, length)
            is_blank = _blank_rows(values)
            if is_blank.any():  # only the other columns can tell a blank row from an incomplete one
                block = block.filter(~(is_blank & self._blank_elsewhere(columns, start, is_blank)))
            yield block

    def _blank_elsewhere(self, columns: list[int], start: int, is_blank: pl.Series) -> pl.Series:
        """Narrow `is_blank` to the rows that the other columns leave blank too, reading as few as it can."""
        for at in self._readable():
            if at not in columns and is_blank.any():
                try:
                    is_blank = is_blank & _blank_rows(self._values([at], start, len(is_blank), [at]))
                except _UnreadableError:
                    continue
        return is_blank

    def _readable(self) -> list[int]:
        return [at for at in range(len(self.titles)) if at not in self._unreadable]

    def _ranges(self, width: int) -> Iterator[tuple[int, int]]:
        """Yield each block's first row and number of rows."""
        step = max(TYPED_BLOCK_CELLS // max(width, 1), 1)
        for start in range(0, self.n_rows, step):
            yield start, min(step, self.n_rows - start)

    def _first_texts(self, columns: list[int], length: int) -> dict[int, pl.Series]:
        """Return the first rows of those columns that can be read. The others are found by halving."""
        try:
            return self._values(columns, 0, length, quantities=())
        except _UnreadableError as error:
            if len(columns) == 1:
                self._unreadable[columns[0]] = str(error)
                self.source.note(f"the column {self.titles[columns[0]]!r} is left out, as {error}.")
                return {}
        half = len(columns) // 2
        return self._first_texts(columns[:half], length) | self._first_texts(columns[half:], length)

    def _required(
        self, columns: list[int], start: int, length: int, quantities: Collection[int]
    ) -> dict[int, pl.Series]:
        try:
            return self._values(columns, start, length, quantities)
        except _UnreadableError as error:
            raise self.source.error(
                f"This cannot be read to its end, as {error}. Export it again."
            ) from error

    def _values(
        self, columns: list[int], start: int, length: int, quantities: Collection[int]
    ) -> dict[int, pl.Series]:
        values = {}
        try:
            for at, stored in zip(columns, self.read(columns, start, length), strict=True):
                if len(stored) != length:
                    raise _UnreadableError("rows are missing")
                column = plain(stored)
                self._check_size(column)
                if column.dtype.is_float() or column.dtype.is_decimal():
                    self._numeric.add(at)
                values[at] = as_quantity(column) if at in quantities else as_text(column)
        except (*POLARS_ERRORS, ValueError, OverflowError) as error:
            raise _UnreadableError("the values are damaged, or are no text, numbers or times") from error
        return values

    def _check_size(self, column: pl.Series) -> None:
        sizes = text_sizes(column)
        if (sizes > MAX_LINE).any():
            raise _UnreadableError(f"a cell is longer than the limit of {MAX_LINE:,} characters")
        total = sizes.sum()
        limit = min(MAX_MEAN_CELL, MAX_STREAMED_BYTES // self.n_rows)
        if total > LARGE_TEXT and total > limit * len(column):
            raise _UnreadableError(f"the text unpacks to more than the limit of {limit:,} bytes a row")


def _block(values: dict[int, pl.Series], start: int, length: int) -> pl.DataFrame:
    columns = {str(at): column for at, column in values.items()}
    columns[EXTRA] = pl.repeat("", length, eager=True)
    columns[LINE] = pl.int_range(start + 1, start + 1 + length, dtype=pl.UInt32, eager=True)
    return pl.DataFrame(columns)


def _blank_rows(values: dict[int, pl.Series]) -> pl.Series:
    blanks = [each == "" if each.dtype == pl.String else each.is_null() for each in values.values()]
    return pl.select(pl.all_horizontal(blanks)).to_series()
