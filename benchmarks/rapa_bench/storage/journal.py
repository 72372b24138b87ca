"""Episode records on disk, appended as they come.

Every whole row of `episodes.csv` is a finished episode. It is played again if its curve was lost.
"""

import contextlib
import csv
import io
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from rapa_bench.measures.records import COLUMNS, KEY, Record
from rapa_bench.measures.results import Results
from rapa_bench.storage.folders import read_settings, replace_text
from rapa_bench.storage.spreadsheets import as_text, from_text

EPISODES_FILE, CURVES_FILE = "episodes.csv", "regret_curves.csv"
REPLACED_FILE = "replaced_episodes.csv"
SYNC_SECONDS = 2
CURVE_COLUMNS = (*KEY, "regret_by_stretch")


def read_records(folder: Path) -> list[Record]:
    """Return the finished episodes. A last line that a kill cut short is left out."""
    try:
        curves = {
            _key(row): [float(x) for x in row[-1].split()]
            for row in _rows(folder / CURVES_FILE, CURVE_COLUMNS)
        }
        records = {}
        for row in _rows(folder / EPISODES_FILE, COLUMNS):
            key, numbers = _key(row), [float(cell or "nan") for cell in row[len(KEY) :]]
            records[key] = Record(dict(zip(COLUMNS, (*key, *numbers), strict=True)), curves.get(key, []))
    except (ValueError, IndexError, csv.Error) as error:
        raise ValueError(
            f"The records in {folder} are not as rapa wrote them ({error}). "
            "Restore them, choose another folder with --out, or start again with --overwrite."
        ) from None
    return list(records.values())


def write_records(folder: Path, records: list[Record]) -> None:
    """Replace both files."""
    replace_text(folder / CURVES_FILE, _lines([CURVE_COLUMNS, *map(_curve_row, records)]))
    replace_text(folder / EPISODES_FILE, _lines([COLUMNS, *map(_episode_row, records)]))


@contextlib.contextmanager
def appending(folder: Path) -> Iterator[Callable[[Record], None]]:
    """Yield a function that adds a record. A kill loses none, and a power cut the last SYNC_SECONDS."""
    with contextlib.ExitStack() as stack:
        files = [
            stack.enter_context((folder / name).open("a", encoding="utf-8", newline=""))
            for name in (CURVES_FILE, EPISODES_FILE)
        ]
        synced_at = time.monotonic()

        def sync() -> None:
            nonlocal synced_at
            synced_at = time.monotonic()
            for file in files:
                os.fsync(file.fileno())

        def append(record: Record) -> None:
            for file, row in zip(files, (_curve_row(record), _episode_row(record)), strict=True):
                file.write(_lines([row]))
                file.flush()
            if time.monotonic() - synced_at >= SYNC_SECONDS:
                sync()

        stack.callback(sync)
        yield append


def set_aside(folder: Path, records: list[Record]) -> None:
    """Keep the rows of episodes that are about to be played anew."""
    path = folder / REPLACED_FILE
    before = path.read_text(encoding="utf-8") if path.exists() else _lines([COLUMNS])
    replace_text(path, before + _lines(map(_episode_row, records)))


def _episode_row(record: Record) -> list[Any]:
    label, *numbers = (record.row[column] for column in COLUMNS)
    return [as_text(label), *("" if math.isnan(number) else number for number in numbers)]


def _curve_row(record: Record) -> list[Any]:
    return [*_episode_row(record)[: len(KEY)], " ".join(map(repr, record.curve))]


def _key(row: list[str]) -> tuple[Any, ...]:
    return from_text(row[0]), *map(int, row[1 : len(KEY)])


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _rows(path: Path, columns: tuple[str, ...]) -> list[list[str]]:
    if not path.exists():
        return []
    content = path.read_bytes()
    whole_lines = content[: content.rfind(b"\n") + 1].decode("utf-8-sig")
    header, *rows = [row for row in csv.reader(io.StringIO(whole_lines, newline="")) if row] or [
        list(columns)
    ]
    if tuple(header) != columns:
        raise ValueError(f"{path.name} has other columns")
    return rows


def load_results(folder: str | Path) -> Results:
    """Read the folder of a finished or an interrupted comparison."""
    stored = read_settings(Path(folder))
    if stored["kind"] != "bench":
        raise ValueError(f"{folder} is the output of `rapa {stored['kind']}`, not of `rapa bench`.")
    return Results(stored["settings"], stored["notes"], Path(folder), read_records(Path(folder)))
