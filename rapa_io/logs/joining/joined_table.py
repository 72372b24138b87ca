"""The tables of a log's files as one table, with their columns matched by title."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array
from rapa_env.basics.wording import counted, listed
from rapa_io.files.origin import AmbiguousInputError, interpretation
from rapa_io.files.source import Source
from rapa_io.logs.joining.log_files import LINES_PER_FILE, LogFiles, Part
from rapa_io.options import option
from rapa_io.tables.names import name_key
from rapa_io.tables.numbers import EXACT, is_number, numbers
from rapa_io.tables.sheet import EXTRA, LINE, Sheet
from rapa_io.tables.table import InMemory, Table

TitleKey = tuple[str, int]
"""A title's letters and digits, and how many earlier columns of its file have the same."""


@dataclass(frozen=True, kw_only=True)
class _File:
    """One file with rows. Its table is copied for each reading, so that only one file is open at a time."""

    index: int
    table: Table
    columns: dict[TitleKey, int]
    sample: pl.DataFrame


class JoinedTable(Table):
    """The rows of many files, one file after another. A column that a file lacks is blank in its rows."""

    source: LogFiles

    def __init__(self, source: LogFiles, open_table: Callable[[Part], Table]) -> None:
        self._files = _files_with_rows(source, open_table)
        titles: dict[TitleKey, str] = {}
        for file in self._files:
            for key, at in file.columns.items():
                titles.setdefault(key, file.table.header[at])
        self._keys = list(titles)
        self._marks: dict[int, list[str]] = {}
        """For each column of numbers, each file's decimal mark."""
        first = self._files[0].table
        super().__init__(
            source=source,
            sheet=Sheet(name=source.name, top=[], blocks=self._all_blocks, day_zero=first.sheet.day_zero),
            header=list(titles.values()),
            header_row=first.header_row,
            first_line=first.first_line,
        )
        self._shared_columns = [at for at in range(len(titles)) if not self._lacking(at)]
        self._samples = pl.concat([self._aligned(file, file.sample) for file in self._files])
        self._check_alike()

    @property
    def first_block(self) -> pl.DataFrame:
        """Rows from every file, so that columns are detected from all of them."""
        return self._samples

    def _all_blocks(self, _first_line: int, _width: int) -> Iterator[pl.DataFrame]:
        """Yield each file's rows, from below its own header."""
        for at, file in enumerate(self._files):
            for block in replace(file.table).blocks():
                aligned = self._aligned(file, block)
                yield aligned.with_columns(
                    _with_decimal_point(aligned[str(column)])
                    for column, marks in self._marks.items()
                    if marks[at] == ","
                )

    def decimal(self, columns: Iterable[int]) -> str:
        """Return ".". From here on, `blocks` writes these columns with that mark, whatever a file has."""
        columns = list(columns)
        self._require(columns)
        marks = [replace(file.table).decimal(self._own(file, columns)) for file in self._files]
        self._marks |= dict.fromkeys(columns, marks)
        return "."

    def check_computed(self, columns: Iterable[int]) -> None:
        """Refuse these columns if some file lacks one, or has no values stored for one."""
        columns = list(columns)
        self._require(columns)
        for file in self._files:
            file.table.check_computed(self._own(file, columns))

    def row_keys(self, block: pl.DataFrame) -> Array:
        """Return a 64-bit hash of each row, from the columns that all files have."""
        return block.select(map(str, self._shared_columns)).hash_rows().to_numpy()

    def warn_of_unused_files(self, lines: Array) -> None:
        """Warn of the files that have rows, but none among `lines`."""
        used = np.bincount(lines // LINES_PER_FILE, minlength=len(self.source.parts))
        if names := [file.table.source.name for file in self._files if not used[file.index]]:
            self.source.warn(f"every row of {listed(names, 4)} was skipped. The notes say why.")

    def check_day_numbers(self, time_column: int) -> None:
        """Refuse day numbers from workbooks that count them from different years."""
        for file in self._files:
            if file.table.sheet.day_zero != self.sheet.day_zero and any(
                map(is_number, self.values(time_column))
            ):
                raise file.table.source.error(
                    f"Its day numbers count from another year than those of "
                    f"{self._files[0].table.source.name}. Format the cells as dates."
                )

    def _own(self, file: _File, columns: list[int]) -> list[int]:
        return [file.columns[self._keys[column]] for column in columns]

    def _lacking(self, column: int) -> list[_File]:
        return [file for file in self._files if self._keys[column] not in file.columns]

    def _aligned(self, file: _File, block: pl.DataFrame) -> pl.DataFrame:
        """Return a file's rows with the log's columns and line numbers."""
        cells = {
            str(at): pl.col(str(file.columns[key])) if key in file.columns else pl.lit("")
            for at, key in enumerate(self._keys)
        }
        lines = pl.col(LINE).cast(pl.Int64) + file.index * LINES_PER_FILE
        return block.select(**cells, **{EXTRA: pl.col(EXTRA), LINE: lines})

    def _require(self, columns: list[int]) -> None:
        for column in columns:
            if lacking := self._lacking(column):
                table = lacking[0].table
                others = f", nor in {counted(len(lacking) - 1, 'other file')}" if len(lacking) > 1 else ""
                raise _unlike_file(
                    self.source,
                    table,
                    f"There is no column {self.header[column]!r} here{others}, though the rest of the log "
                    f"has one. This file has {table.titles}.",
                )

    def _check_alike(self) -> None:
        """Say which files are read. Refuse or warn if they seem to be tables of different kinds."""
        names = [file.table.source.name for file in self._files]
        self.source.note(f"read {counted(len(names), 'file')} as one log: {listed(names, 4)}.")
        unshared = [at for at in range(len(self.header)) if at not in self._shared_columns]
        if len(self._shared_columns) < 2:
            # No column can be detected, so the one that the fewest files lack shows which file is unlike.
            self._require(sorted(unshared, key=lambda at: len(self._lacking(at))))
        first = self._files[0]
        for file in self._files:
            if file.columns.keys() - first.columns.keys() and first.columns.keys() - file.columns.keys():
                titles = [self.header[at] for at in unshared]
                self.source.warn(
                    f"{file.table.source.name} has other columns than {names[0]}, and only some files have "
                    f"{listed(titles, 5)}. The rows of all count as incidents, so leave out any file that "
                    "lists something else."
                )
                return


def _files_with_rows(source: LogFiles, open_table: Callable[[Part], Table]) -> list[_File]:
    """Open each file. Leave out those that have only a header, and those that were read already."""
    files: list[_File] = []
    empty = []
    repeats = []
    for index, part in enumerate(source.parts):
        table = open_table(part)
        if not any(table.values(column) for column in range(len(table.header))):
            empty.append(table)
            continue
        look_alikes = (source.parts[file.index] for file in files if file.sample.equals(table.sample))
        if twin := next((other for other in look_alikes if _are_same(other, part)), None):
            repeats.append((part.name, twin.name))
            continue
        files.append(
            _File(index=index, table=replace(table), columns=_keyed(table.header), sample=table.sample)
        )
    if not files:
        raise source.error("No file has rows below its header. Check that they were exported whole.")
    titles = {key for file in files for key in file.columns}
    for table in empty:
        if titles.isdisjoint(_keyed(table.header)):  # such as what a failed download leaves
            raise _unlike_file(source, table, f"It has no rows, and {table.titles} is not the log's header.")
    if empty:
        names = [table.source.name for table in empty]
        source.note(f"there are no rows below the header in {listed(names, 4)}.")
    if repeats:
        name, twin_name = repeats[0]
        what = "is given twice" if name == twin_name else f"is the same as {twin_name}"
        likewise = f" Likewise for {counted(len(repeats) - 1, 'other file')}." if len(repeats) > 1 else ""
        source.warn(f"{name} {what}, and is read only once.{likewise} Check that no other file was meant.")
    return files


def _unlike_file(source: LogFiles, table: Table, fault: str) -> AmbiguousInputError:
    """Return the error for a file that does not fit the others. Of an archive, it offers each member."""
    members = []
    if Path(source.title).is_file():
        members = [part.format.sheet for part in source.parts if part.format.sheet]
    remedy = f"choose one file with {option('sheet')}" if members else "leave it out"
    return table.source.ambiguity(
        f"{fault} Mend this file, or {remedy}.",
        [interpretation(f"Read only {name}", sheet=name) for name in members[:10]],
    )


def _are_same(first: Part, second: Part) -> bool:
    if isinstance(first, InMemory) and isinstance(second, InMemory):
        return first.data is second.data
    return isinstance(first, Source) and isinstance(second, Source) and _digest(first) == _digest(second)


def _digest(source: Source) -> bytes:
    digest = hashlib.sha256()
    with source.binary() as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


def _keyed(header: Collection[str]) -> dict[TitleKey, int]:
    """Return the columns by their titles, whatever their letter case, spaces and punctuation."""
    seen = Counter[str]()
    columns = {}
    for at, title in enumerate(header):
        letters = re.sub(r"[\W_]+", "", name_key(title)) or title
        columns[letters, seen[letters]] = at
        seen[letters] += 1
    return columns


def _with_decimal_point(cells: pl.Series) -> pl.Series:
    """Rewrite numbers that have decimal commas. A cell that is no number becomes blank."""
    values = pl.Series(cells.name, numbers(cells, ","), nan_to_null=True)
    return (values.cast(pl.String) + EXACT).fill_null("")
