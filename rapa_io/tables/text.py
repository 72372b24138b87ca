"""CSV and its kin. Polars parses each regular block, and Python's forgiving parser any other."""

import contextlib
import csv
import functools
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TextIO

import polars as pl

from rapa_env.basics.wording import counted
from rapa_io.files.source import Source
from rapa_io.options import option
from rapa_io.tables.sheet import EXTRA, LINE, MAX_LINE, TOP_ROWS, Row, Sheet, block_of

SEPARATORS = "\t;|,"
BLOCK_LETTERS = 1 << 22
END = "\x03end\x03"
"""A line that is put after the last one, to find a quotation mark that is never closed."""
DATE = r"\d+[-/.]\d+[-/.]\d+"
POINT = re.compile(r"(?i)\s*(point\s*)?\(-?\d+\.\d+[,\s]+-?\d+\.\d+\)\s*")


def text_sheet(source: Source, familiarity: Callable[[list[str]], int]) -> Sheet:
    quote = source.format.quote or '"'
    dialect: dict[str, Any] = {"skipinitialspace": True}  # arguments of csv.reader
    if quote == "none":
        dialect["quoting"] = csv.QUOTE_NONE
    else:
        dialect["quotechar"] = quote
    dialect["delimiter"] = _separator(source, familiarity, dialect)
    with source.open() as file:
        top = _forgiving_rows(source, lines_of(source, file), dialect, 1, TOP_ROWS)[0]
    return Sheet(
        name="",
        top=top,
        blocks=functools.partial(_blocks, source, dialect),
        separator=str(dialect["delimiter"]),
    )


def _separator(source: Source, familiarity: Callable[[list[str]], int], dialect: Any) -> str:
    """Choose the separator that shows the most familiar titles, and then the most regular rows."""
    lines = source.beginning().splitlines()[:200]
    if source.format.separator:
        return source.format.separator
    if lines and len(first := lines[0].strip('"')) == 5 and first.lower().startswith("sep="):
        return first[4]

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in csv.reader(lines, delimiter=separator, **dialect) if len(row) > 1]
        regular = max(Counter(map(len, rows)).values(), default=0)
        if 4 * regular > len(lines) or regular > 1:
            return max(map(familiarity, rows[:50])), regular
        return 0, 0

    best = max(SEPARATORS, key=merit)
    if any(merit(best)):
        return best
    return "," if source.suffix in (".csv", ".tsv") else " "


def lines_of(source: Source, file: TextIO) -> Iterator[str]:
    while line := file.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise source.error(
                f"A line has more than {MAX_LINE:,} characters. Save the file with a line for each row."
            )
        yield line


def _blocks(source: Source, dialect: Any, line: int, width: int) -> Iterator[pl.DataFrame]:
    swallowed: list[int] = []
    with source.open() as file:
        rest = lines_of(source, file)
        for _ in itertools.islice(rest, line - 1):
            pass
        while text := file.read(BLOCK_LETTERS) + next(rest, ""):
            count = text.count("\n") + (not text.endswith("\n"))
            if (block := _regular_block(text, count, dialect, line, width)) is None:
                rows, count = _forgiving_rows(
                    source, itertools.chain(io.StringIO(text), rest), dialect, line, count
                )
                block = block_of(rows, width)
            if len(block) < count:
                swallowed += _swallowed(block, dialect["delimiter"], width)
            yield block
            line += count
    if swallowed:
        source.note(
            f"{counted(len(swallowed), 'line')} within quotation marks, from line {swallowed[0]:,} on, look "
            "like rows but are read as part of one cell. If the marks are stray, remove them or give "
            f"{option('quote', 'none')}."
        )


def _regular_block(text: str, count: int, dialect: Any, line: int, width: int) -> pl.DataFrame | None:
    """Parse `count` lines, unless a quotation mark is out of place, a row too long, or the separator odd."""
    separator = dialect["delimiter"]
    quote = dialect.get("quotechar")
    if separator == " " or not separator.isascii():
        return None
    if has_quotes := bool(quote and quote in text):
        mark = f"\\x{ord(separator):02x}"
        cell = f"(?:{quote}[^{quote}]*{quote})+|[^{quote}{mark}\\n]*"
        if not pl.Series([text]).str.contains(rf"\A(?:(?:{cell})[{mark}\n])*(?:{cell})\z").item():
            return None
    names = [*map(str, range(width)), EXTRA]
    try:
        content = f"{separator.join(['x'] * len(names))}\n{text}".encode()
        block = pl.read_csv(
            content,
            has_header=False,
            separator=separator,
            quote_char=quote,
            schema=dict.fromkeys(names, pl.String),
        )[1:].fill_null("")
    except pl.exceptions.PolarsError:
        return None
    lines = pl.int_range(line, line + len(block), dtype=pl.UInt32)
    if has_quotes and len(block) < count:
        breaks = block.select(pl.sum_horizontal(pl.all().str.count_matches("\n", literal=True))).to_series()
        lines = lines + breaks.cum_sum() - breaks
        count = count - int(breaks.sum())
    return block.with_columns(lines.cast(pl.UInt32).alias(LINE)) if len(block) == count else None


def _forgiving_rows(
    source: Source, lines: Iterable[str], dialect: Any, first: int, count: int
) -> tuple[list[Row], int]:
    """Return the rows that begin in the next `count` lines, and the number of lines that they take."""
    rows = []
    of_row = list[str]()
    done = 0

    def remembered() -> Iterator[str]:
        for line in lines:
            of_row.append(line)
            yield line
        yield END  # a quotation mark that was left open would swallow this line

    reader = csv.reader(remembered(), **dialect)
    with contextlib.ExitStack() as stack:
        stack.callback(csv.field_size_limit, csv.field_size_limit(MAX_LINE))
        try:
            while done < count and (cells := next(reader)) != [END]:
                if cells and cells[-1].endswith(END):
                    raise csv.Error("the file ends inside a cell")
                if len(of_row) > 1:  # a true cell of several lines, or rows between two stray marks?
                    next(csv.reader(of_row, strict=True, **dialect))
                rows.append((first + done, cells))
                done += len(of_row)
                of_row.clear()
        except csv.Error as error:
            raise source.error(
                f"A quotation mark is not closed properly ({error}). Close or remove it, or give "
                f"{option('quote', 'none')}.",
                first + done,
            ) from error
    return rows, done


def _swallowed(block: pl.DataFrame, separator: str, width: int) -> Iterator[int]:
    """Yield the lines inside cells that, with the cells after them, have the form of a row.

    An address of several lines may have a row's commas too. But it lacks the date that the rows have, or it
    ends in a line that is only a point.
    """
    for at in range(width):
        column = pl.col(str(at))
        is_dated = pl.any_horizontal(pl.exclude(LINE).str.contains(DATE))
        broken = block.filter(column.str.contains("\n", literal=True))
        for line, cell in broken.filter(column.str.contains(DATE) | ~is_dated).select(LINE, column).rows():
            if POINT.fullmatch(cell.rpartition("\n")[2]) and not re.search(DATE, cell):
                continue
            *middle, last = [each.count(separator) for each in cell.split("\n")[1:]]
            if last >= at and all(each >= width - 1 for each in middle if each) and (at or any(middle)):
                yield from range(line + 1, line + 2 + len(middle))
