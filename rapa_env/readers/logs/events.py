"""Incident logs."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_env.basics.arrays import Array, Bools, frozen
from rapa_env.basics.checks import one_of
from rapa_env.basics.wording import counted
from rapa_env.files.origin import FileFormat, Origin
from rapa_env.readers.logs import meanings, period
from rapa_env.readers.logs.incidents import UNREADABLE, Columns, Incidents, scan
from rapa_env.readers.logs.node_names import place_names
from rapa_env.readers.logs.row_filter import RowFilter, Where, conditions
from rapa_env.readers.logs.slots import Slots
from rapa_env.readers.logs.time_column import TimeColumn
from rapa_env.readers.logs.times import DATE_ORDERS, is_date
from rapa_env.readers.tables.names import MISSING, column_key, name_key, tidy
from rapa_env.readers.tables.numbers import is_number
from rapa_env.readers.tables.table import Readable, Table, origin_of, read_table


@dataclass(frozen=True, eq=False)
class Events:
    """The result of `read_events`."""

    nodes: tuple[str, ...]
    attacks: Bools
    """slots × nodes: whether the node had any incident in the slot."""
    starts: Array
    """When each slot begins, as `datetime64` or as a number."""
    skipped: int
    """Rows that could not be used. Those that `where`, `since` or `until` left out are not among them."""
    notes: tuple[str, ...]
    """What was read and assumed, and why rows were skipped."""


def read_events(
    path: Readable,
    time_column: str | None = None,
    node_column: str | None = None,
    slot: str | float = "week",
    *,
    where: Where = (),
    since: str | float | None = None,
    until: str | float | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    missing: Iterable[str] = MISSING,
    nodes: Sequence[str] | None = None,
    skip_unmatched: bool | Collection[str] = False,
    file_format: FileFormat | None = None,
    count_column: str | None = None,
) -> Events:
    """Read a log with a row for each incident.

    Args:
        path: A file in any format that `docs/inputs.md` lists, or a DataFrame.
        time_column, node_column: Detected where plain. "date+time" joins two columns.
        slot: "hour", "day", "week" (from Monday), "month", a multiple such as "6h", or a number if the
            times are plain numbers. Slots with no incident count.
        where: Filters such as "cause=attack" or "cause!=drill", or a mapping from columns to values.
        since, until: The first and last time to cover. By default those of the incidents.
        date_order: "day-first", "month-first" or "year-first", for dates such as 01/02/2024.
        timezone: Times with an offset, and epochs, are cut into slots in this zone, by default UTC.
        missing: What stands for no value, besides an empty cell. With `()`, "NA" is a name.
        nodes: The nodes and their order. By default those in the log, sorted.
        skip_unmatched: Skip the rows at all nodes, or at these, that are not among `nodes`.
        file_format: Settles an unclear encoding, separator, decimal mark or sheet.
        count_column: How many incidents a row stands for. Detected where plain; "none" for one a row.
    """
    source, slots, rules = origin_of(path, file_format), Slots.named(slot), conditions(where)
    if date_order is not None:
        one_of("date_order", date_order, DATE_ORDERS)
    known = {name_key(name): at for at, name in enumerate(() if nodes is None else nodes)}
    marks = map(tidy, [missing] if isinstance(missing, str) else missing)
    absent = {"", *(mark for mark in marks if name_key(mark) not in known)}

    table = _open(source, [time_column, node_column, count_column, *(rule[0] for rule in rules)])
    times = meanings.time_columns(table, time_column, slots.unit is None)
    if slots.unit == "hour":
        times += meanings.clock_column(table, times)
    count_at = meanings.count_column(table, count_column, times)
    numbers = {} if count_at is None else {"count": count_at}
    node_at = meanings.node_column(table, node_column, [*times, *numbers.values()], known)

    clock = TimeColumn(table, times, slots, timezone)
    incidents = scan(
        table, Columns(times, node_at, numbers), clock, RowFilter(table, rules), absent, date_order
    )
    _check_enough(table, times[0], slots, incidents)
    span = (
        period.limit(source, since, clock, slots, -math.inf),
        period.limit(source, until, clock, slots, math.inf),
    )
    period.keep_within(source, incidents, span)
    names = place_names(source, incidents, nodes, known, skip_unmatched)
    return _tally(source, incidents, names, slots, span)


def _open(source: Any, named: list[str | None]) -> Table:
    parts = [part for name in named if name for part in (name, *name.split("+")) if not part.isdigit()]
    titles = {*meanings.TIME_TITLES, *meanings.NODE_TITLES, *map(column_key, parts)}
    table = read_table(source, titles, lambda cells: any(is_number(cell) or is_date(cell) for cell in cells))
    if not any(map(table.values, range(len(table.header)))):
        raise source.error("There are no rows below the header. Check that the file was exported whole.")
    return table


def _check_enough(table: Table, column: int, slots: Slots, incidents: Incidents) -> None:
    """Refuse a log with no usable row, or with mostly unreadable times: the rest would mislead."""
    if len(incidents) and incidents.skipped.counts[UNREADABLE] <= max(len(incidents), 3):
        return
    if slots.unit and table.mostly(column, is_number):
        remedy = "The times are plain numbers, so give --slot a number, such as 1."
    elif not slots.unit and any(is_date(value) and not is_number(value) for value in table.values(column)):
        remedy = "The times are dates, so give --slot hour, day, week or month."
    else:
        remedy = (
            "Check --time-column, --node-column and --where. Dates such as 2024-03-31 are always understood."
        )
    reasons = "".join(f"{line[0].upper()}{line[1:]} " for line in incidents.skipped.lines())
    raise table.source.error(f"{'Too few' if len(incidents) else 'No'} rows can be used. {reasons}{remedy}")


def _tally(
    source: Origin, incidents: Incidents, names: tuple[str, ...], slots: Slots, span: tuple[float, float]
) -> Events:
    first, count = period.extent(source, incidents, slots, span, len(names))
    times, attacks = incidents["time"], np.zeros((count, len(names)), bool)
    happened = incidents["count"] > 0 if "count" in incidents.arrays else slice(None)
    attacks[(slots.index(times) - first).astype(np.intp)[happened], incidents["node"][happened]] = True
    period.note_coarse(source, times, slots)
    for line in incidents.skipped.lines():
        source.note(line)
    source.note(
        f"{counted(len(times), 'incident')} from {slots.show(times.min())} to {slots.show(times.max())}: "
        f"{counted(len(names), 'node')}, {counted(count, 'slot')} of {slots}, "
        f"{counted(int(attacks.sum()), 'attacked cell')}."
    )
    starts = slots.starts(first + np.arange(count))
    return Events(
        names, frozen(attacks), frozen(starts), incidents.skipped.counts.total(), tuple(source.notes)
    )
