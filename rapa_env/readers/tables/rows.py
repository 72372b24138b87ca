"""The rows of CSV, XLSX, JSON and JSON Lines files, all as (line, cells of text)."""

import contextlib
import csv
import datetime
import itertools
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from rapa_env.basics.wording import listed
from rapa_env.files.source import MAX_WHOLE_BYTES, Source
from rapa_env.readers.tables.names import name_key
from rapa_env.readers.tables.numbers import Exact

Row = tuple[int, list[str]]
Rows = Generator[Row, None, None]

SEPARATORS = "\t;|,"
SAMPLE_ROWS = 1_000
MAX_LINE = 10**7
MAX_UNPACKED_BYTES = 2 * 10**9
MAX_SHEET_ROWS = 2**20
END = "\x03end\x03"


def detect_separator(source: Source, familiarity: Callable[[list[str]], int]) -> str:
    """Choose the separator that shows the most familiar titles, and then the most regular rows."""
    lines = source.beginning().splitlines()[:200]
    if source.format.separator:
        return source.format.separator
    if lines and len(first := lines[0].strip('"')) == 5 and first.lower().startswith("sep="):
        return first[4]

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in csv.reader(lines, delimiter=separator, skipinitialspace=True) if len(row) > 1]
        widths = Counter(map(len, rows))
        regular = max(widths.values(), default=0)
        return (
            (max(map(familiarity, rows[:50])), regular) if 4 * regular > len(lines) or regular > 1 else (0, 0)
        )

    best = max(SEPARATORS, key=merit)
    return best if any(merit(best)) else " " if source.path.suffix.lower() not in (".csv", ".tsv") else ","


def _lines(source: Source, latest: list[str] | None = None) -> Iterator[str]:
    with source.open() as file:
        while line := file.readline(MAX_LINE):
            if len(line) == MAX_LINE:
                raise source.error(
                    f"A line has more than {MAX_LINE:,} characters. Save the file with a line for each row."
                )
            if latest is not None:
                latest.append(line)
            yield line


def text_rows(source: Source, separator: str) -> Rows:
    dialect: Any = {"delimiter": separator, "skipinitialspace": True}
    lines_of_row: list[str] = []
    # A last line of our own shows whether a quotation mark was left open: it would be swallowed.
    reader, line = csv.reader(itertools.chain(_lines(source, lines_of_row), [END]), **dialect), 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(END):
                if cells == [END]:
                    return
                raise csv.Error("the file ends inside a cell")
            if len(lines_of_row) > 1:  # a true cell of several lines, or rows between two stray marks?
                next(csv.reader(lines_of_row, strict=True, **dialect))
            lines_of_row.clear()
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(
            f"A quotation mark is not closed properly ({error}). Close or remove it.", line
        ) from None


class Several(str):
    """A JSON list of several values, where a cell should hold one."""

    __slots__ = ()


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        return Several(value) if len(value) > 1 else cell_text(next(iter(value), None))
    if value is None or value != value:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(value)
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


@contextlib.contextmanager
def sheets(source: Source) -> Iterator[list[tuple[str, Rows]]]:
    """Yield the name and the rows of the chosen sheet, or of each visible one."""
    import openpyxl  # it refuses XML entities, as defusedxml is installed

    source.check_size(MAX_WHOLE_BYTES)
    with source.path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                unpacked = sum(part.file_size for part in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise OverflowError(f"it unpacks to more than {MAX_UNPACKED_BYTES / 1e9:g} GB")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
                book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        except Exception as error:  # each layer of the format has its own errors
            raise _unreadable(source, error) from error
        wanted = source.format.sheet
        chosen = [
            sheet for sheet in book.worksheets
            if (name_key(sheet.title) == name_key(wanted) if wanted else sheet.sheet_state == "visible")
        ]  # fmt: skip
        if not chosen and len(book.worksheets) != 1:
            raise source.error(
                f"There is no sheet {wanted!r}. Give --sheet one of {listed(book.sheetnames)}."
            )
        yield [(sheet.title, _sheet_rows(source, sheet)) for sheet in chosen or book.worksheets]


def _sheet_rows(source: Source, sheet: Any) -> Rows:
    sheet.reset_dimensions()  # the stored size is often wrong
    try:
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            if line > MAX_SHEET_ROWS:
                raise OverflowError(f"it has more than {MAX_SHEET_ROWS:,} rows")
            yield line, list(map(cell_text, values))
    except Exception as error:
        raise _unreadable(source, error) from error


def _unreadable(source: Source, error: Exception) -> ValueError:
    return source.error(f"This cannot be read as an XLSX workbook ({error}). Save it again as .xlsx or CSV.")


def json_rows(source: Source) -> Rows:
    """Yield a header, and then the records. Nested objects give columns such as `place.name`."""
    records = iter(_json_lines(source) if _has_json_lines(source) else enumerate(_records(source), start=1))
    sample = list(itertools.islice(records, SAMPLE_ROWS))
    if sample and all(isinstance(record, list) for _, record in sample):
        yield from (
            (line, list(map(cell_text, record)))
            for line, record in itertools.chain(sample, records)
            if isinstance(record, list)
        )
        return
    columns = list(dict.fromkeys(key for _, record in sample for key in _flat(record)))
    yield 0, columns
    for line, record in itertools.chain(sample, records):
        flat = _flat(record)
        yield line, [cell_text(flat.get(column)) for column in columns]


def _has_json_lines(source: Source) -> bool:
    lines = [line.strip() for line in source.beginning(1 << 20).split("\n") if line.strip()][:2]
    is_object = [line.startswith("{") and line.endswith("}") for line in lines]
    is_named_so = source.path.suffix.lower() in (".jsonl", ".ndjson")
    return is_object == [True, True] or (is_named_so and any(is_object))


def _json_lines(source: Source) -> Iterator[tuple[int, Any]]:
    for line, text in enumerate(_lines(source), start=1):
        if text := text.strip("\ufeff\x1a \t\r\n"):
            yield line, source.json(text, line)


def _records(source: Source) -> Iterable[Any]:
    """Find the records in a list, in an object that wraps one, or in an object of columns."""
    data = source.json(source.text())
    if not isinstance(data, dict):
        return data if isinstance(data, list) else []
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
        return [data["columns"], *data["data"]]
    lists = {key: value for key, value in _flat(data).items() if isinstance(value, list) and value}
    tables = {key: value for key, value in lists.items() if isinstance(value[0], dict)}
    if tables:
        longest = max(tables, key=lambda key: len(tables[key]))
        if len(tables) > 1:
            source.note(f"has several lists of records, and the longest, {longest!r}, was read.")
        return tables[longest]
    if lists:
        return [dict(zip(lists, values, strict=True)) for values in itertools.zip_longest(*lists.values())]
    if data and all(isinstance(value, dict) for value in data.values()):
        inner = dict.fromkeys(key for value in data.values() for key in value)
        if all(key.isdigit() for key in inner):
            return [{name: column.get(key) for name, column in data.items()} for key in inner]
        return data.values()
    return [data]


def _flat(record: Any, prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items() if isinstance(record, dict) else ():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat
