"""Which columns of a log hold the time and the node, and which rows count."""

import functools
import re
from collections.abc import Callable, Collection, Iterable, Mapping

from rapa_env.readers.names import MISSING, column_key, name_key
from rapa_env.readers.numbers import is_number
from rapa_env.readers.tables import Table
from rapa_env.readers.times import UNREAD, TimeReader

TIME_TITLES = (
    "timestamp",
    "datetime",
    "date time",
    "date",
    "time",
    "when",
    "ts",
    "epoch",
    "slot",
    "day",
    "t",
)
NODE_TITLES = (
    "node",
    "node name",
    "node id",
    "site",
    "site name",
    "site id",
    "location",
    "place",
    "host",
    "target",
)
NODE_WORDS = {
    "node",
    "site",
    "location",
    "place",
    "host",
    "hostname",
    "station",
    "airport",
    "port",
    "city",
    "country",
    "region",
}

Where = str | Mapping[str, str] | Iterable[str]


def is_date(text: str) -> bool:
    return max(TimeReader()(text)) != UNREAD


def _mostly(table: Table, column: int, test: Callable[[str], bool]) -> bool:
    values = [text for text in table.values(column)[:200] if text not in MISSING]
    return 2 * sum(map(test, values)) > len(values) or (len(values) == 2 and test(values[-1]))


def _the_one(table: Table, what: str, flag: str, *shortlists: list[int]) -> int:
    """Return the column on the first shortlist that has any. More than one is for the user to settle."""
    found = next(filter(None, shortlists), [])
    if len(found) != 1:
        choices = ", ".join(repr(table.header[at]) for at in found) or table.titles
        raise table.source.error(
            f"It is not plain which column holds the {what}. Name it with {flag}: {choices}."
        )
    table.source.note(f"the {what} is taken from the column {table.header[found[0]]!r}.")
    return found[0]


def _titled(table: Table, columns: Iterable[int], titles: Collection[str]) -> list[int]:
    return [at for at in columns if column_key(table.header[at]) in titles]


def time_columns(table: Table, named: str | None, is_numeric: bool) -> list[int]:
    """Return the column of times, or those of the date and of the time of day."""
    if named:
        parts = named.split("+") if name_key(named) not in map(name_key, table.header) else [named]
        return [table.column(part, "--time-column") for part in parts]
    columns = range(len(table.header))
    numbers = [at for at in columns if _mostly(table, at, is_number)]
    dates = [
        at
        for at in columns
        if not is_numeric and _mostly(table, at, lambda text: is_date(text) and not is_number(text))
    ]
    counted = [at for at in numbers if _mostly(table, at, lambda text: len(text) > 7 and is_date(text))]
    titled = _titled(table, columns, TIME_TITLES)
    shortlists = (
        [at for at in titled if at in dates],
        dates,
        [at for at in titled if at in numbers],
        titled,
        counted,
    )
    return [_the_one(table, "time", "--time-column", *shortlists, numbers if is_numeric else [])]


def clock_column(table: Table, date_column: int) -> list[int]:
    """Return the one column with times of day, if the dates have none themselves."""
    clocks = [
        at
        for at in range(len(table.header))
        if _mostly(table, at, lambda text: bool(re.match(r"\d\d?:\d\d", text)))
    ]
    if len(clocks) != 1 or any(":" in text for text in table.values(date_column)):
        return []
    table.source.note(f"the time of day is taken from the column {table.header[clocks[0]]!r}.")
    return clocks


def node_column(table: Table, named: str | None, times: list[int], known: Collection[str]) -> int:
    """Return the column of nodes. `known` are the keys of the nodes that other files name."""
    if named:
        return table.column(named, "--node-column")
    others = [at for at in range(len(table.header)) if at not in times and table.values(at)]
    matching = [at for at in others if _mostly(table, at, lambda text: name_key(text) in known)]
    worded = [at for at in others if NODE_WORDS & set(column_key(table.header[at]).split())]
    titled = _titled(table, matching, NODE_TITLES), _titled(table, others, NODE_TITLES)
    return _the_one(
        table,
        "node",
        "--node-column",
        titled[0],
        [at for at in matching if at in worded],
        titled[1],
        matching,
        worded,
        others,
    )


def conditions(where: Where) -> list[tuple[str, bool, str]]:
    """Read filters into (column, whether it must equal, value)."""
    if isinstance(where, Mapping):
        return [(column, True, str(value)) for column, value in where.items()]
    found = []
    for text in [where] if isinstance(where, str) else where:
        if not (match := re.fullmatch(r"(.+?)(!=|==?)(.*)", text)):
            raise ValueError(f"--where {text!r} is not COLUMN=VALUE or COLUMN!=VALUE.")
        found.append((match[1], match[2] != "!=", match[3]))
    return found


class RowFilter:
    """Passes rows that meet the conditions on every column. A column may equal any of several values."""

    def __init__(self, table: Table, where: Where) -> None:
        self._rules: dict[int, tuple[set[str], set[str]]] = {}
        for title, equals, value in conditions(where):
            self._rules.setdefault(table.column(title, "--where"), (set(), set()))[not equals].add(
                name_key(value)
            )
        self._key = functools.lru_cache(maxsize=1 << 16)(name_key)

    def __bool__(self) -> bool:
        return bool(self._rules)

    def __call__(self, cells: list[str]) -> bool:
        for column, (wanted, unwanted) in self._rules.items():
            value = self._key(cells[column])
            if value in unwanted or (wanted and value not in wanted):
                return False
        return True
