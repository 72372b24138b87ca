"""Which columns of a log hold the time and the node, and which rows count."""

import functools
import re
from collections.abc import Callable, Collection, Iterable, Mapping

from rapa_env.basics.wording import counted, listed
from rapa_env.readers.logs.times import UNREAD, TimeReader
from rapa_env.readers.tables.names import MISSING, column_key, name_key, with_nearest
from rapa_env.readers.tables.numbers import is_number
from rapa_env.readers.tables.table import Table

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
COUNT_TITLES = ("count", "counts", "n", "number", "incidents", "attacks", "events", "attacked")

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
        titles = named.split("+") if name_key(named) not in map(name_key, table.header) else [named]
        return [table.column(part, "--time-column") for part in titles]
    columns = range(len(table.header))
    numbers = [at for at in columns if _mostly(table, at, is_number)]
    dates = [
        at
        for at in columns
        if not is_numeric and _mostly(table, at, lambda text: is_date(text) and not is_number(text))
    ]
    stamps = [at for at in numbers if _mostly(table, at, lambda text: len(text) > 7 and is_date(text))]
    titled = _titled(table, columns, TIME_TITLES)
    parts = [_titled(table, numbers, [part]) for part in ("year", "month", "day")]
    if not (dates or is_numeric) and parts[0] and parts[1]:
        joined = [found[0] for found in parts if found]
        table.source.note(
            f"the time is joined from the columns {listed([table.header[at] for at in joined])}."
        )
        return joined
    shortlists = (
        [at for at in titled if at in dates],
        dates,
        [at for at in titled if at in numbers],
        titled,
        stamps,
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
        if not (match := re.fullmatch(r"(.*?[^<>!=])(!=|==?)(.*)", text)):
            raise ValueError(f"--where {text!r} is not COLUMN=VALUE or COLUMN!=VALUE, the only two forms.")
        found.append((match[1], match[2] != "!=", match[3]))
    return found


def note_zero_counts(table: Table, where: Where) -> None:
    """Every row is an incident. Say so if some look like reports that nothing happened."""
    filtered = {column_key(title) for title, _, _ in conditions(where)}
    for at in _titled(table, range(len(table.header)), set(COUNT_TITLES) - filtered):
        if "0" in table.values(at):
            title = table.header[at]
            table.source.note(
                f"every row counts as an incident, even where {title!r} is 0. To leave those out: "
                f"--where '{title}!=0'."
            )


class RowFilter:
    """Passes rows that meet the conditions on every column. A column may equal any of several values."""

    def __init__(self, table: Table, where: Where) -> None:
        self._table = table
        self._rules: dict[int, tuple[set[str], set[str]]] = {}
        for title, equals, value in conditions(where):
            self._rules.setdefault(table.column(title, "--where"), (set(), set()))[not equals].add(
                name_key(value)
            )
        self._met: dict[int, set[str]] = {column: set() for column in self._rules}
        self._key = functools.lru_cache(maxsize=1 << 16)(name_key)

    def __bool__(self) -> bool:
        return bool(self._rules)

    def __call__(self, cells: list[str]) -> bool:
        passes = True
        for column, (wanted, unwanted) in self._rules.items():
            value = self._key(cells[column])
            if value in wanted or value in unwanted:
                self._met[column].add(value)
            passes &= value not in unwanted and (value in wanted or not wanted)
        return passes

    def report(self, left_out: int, kept: int) -> None:
        """Note what the filter did. A value that no row has is an error if nothing is left."""
        table, source = self._table, self._table.source
        for column, (wanted, unwanted) in self._rules.items():
            if unmet := sorted((wanted | unwanted) - self._met[column]):
                values = with_nearest(unmet, table.values(column))
                message = f"--where: no row has the {table.header[column]} {values}."
                if not kept and wanted:
                    raise source.error(f"{message} Correct the value.")
                source.note(message)
        source.note(f"--where left out {counted(left_out, 'row')}.")
