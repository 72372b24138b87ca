"""Incident logs."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Array, Bools, Floats, frozen
from rapa_env.basics.checks import LARGEST, as_floats, one_of
from rapa_env.basics.wording import counted
from rapa_io.files.origin import FileFormat, Origin
from rapa_io.logs import column_choice, period
from rapa_io.logs.incidents import UNREADABLE, Columns, Incidents, scan
from rapa_io.logs.locating import Located, Locating
from rapa_io.logs.node_names import place_names
from rapa_io.logs.row_filter import RowFilter, Where, conditions
from rapa_io.options import option
from rapa_io.places.coordinates import point_columns
from rapa_io.tables.names import MISSING, column_key, name_key, tidy
from rapa_io.tables.numbers import is_number
from rapa_io.tables.table import Readable, Table, origin_of, read_table
from rapa_io.times.column import TimeColumn
from rapa_io.times.formats import DATE_ORDERS, is_date
from rapa_io.times.slots import Slots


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
    _: KW_ONLY
    counts: Floats
    """slots × nodes: the number of incidents or, with a `severity_column`, the sum of their severities."""
    positions: Floats | None = None
    """(nodes, 2), if the nodes were found by coordinates."""
    is_geographic: bool = False
    cell_sides: Floats | None = None
    """(nodes, 2): if the nodes are cells, their width and height in the units of `positions`."""
    last_share: float = 1.0
    """How much of the last slot the log covers."""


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
    severity_column: str | None = None,
    cell: str | float | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    coordinates: str | None = None,
    keep_outliers: bool = False,
    positions: ArrayLike | None = None,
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
        severity_column: What each incident weighs in `counts`. A blank or a negative value weighs 0.
        cell: Such as "1km": the nodes are square cells. A log with only coordinates gets a size by itself.
        x_column, y_column: The longitude and the latitude, or projected x and y. Detected where plain.
        coordinates: "degrees", "metres" or "feet". By default the first two are told apart by their values.
        keep_outliers: Take the points that lie far from all others as they are.
        positions: Those of `nodes`. If no column names them, each incident goes to the nearest.
    """
    source = origin_of(path, file_format)
    slots = Slots.named(slot)
    rules = conditions(where)
    if date_order is not None:
        one_of("date_order", date_order, DATE_ORDERS)
    known = {name_key(name): at for at, name in enumerate(() if nodes is None else nodes)}
    marks = map(tidy, [missing] if isinstance(missing, str) else missing)
    absent = {"", *(mark for mark in marks if name_key(mark) not in known)}

    table = _open(
        source,
        [
            time_column,
            node_column,
            count_column,
            severity_column,
            x_column,
            y_column,
            *(rule[0] for rule in rules),
        ],
    )
    times = column_choice.time_columns(table, time_column, slots.unit is None)
    if slots.unit == "hour":
        times += column_choice.clock_column(table, times)
    numbers = {"severity": table.column(severity_column, "severity_column")} if severity_column else {}
    if (count_at := column_choice.count_column(table, count_column, [*times, *numbers.values()])) is not None:
        numbers["count"] = count_at
    sites = None if positions is None else as_floats("positions", positions)
    is_by_place = cell is not None or bool(x_column or y_column)
    if is_by_place and node_column:
        raise ValueError(
            f"{option('node_column')} names the nodes, so {option('cell')}, {option('x_column')} and "
            f"{option('y_column')} have no use. Leave one out."
        )
    may_locate = is_by_place or not (node_column or (nodes is not None and sites is None))
    points = point_columns(table, x_column, y_column) if may_locate else None
    node_at = None
    if not is_by_place:
        node_at = column_choice.node_column(
            table, node_column, [*times, *numbers.values()], known, bool(points)
        )
    elif not points:
        raise source.error(
            f"{option('cell')} needs coordinates, and none of {table.titles} seems to hold them. Name them "
            f"with {option('x_column')} and {option('y_column')}."
        )
    columns = Columns(times, node_at, points if node_at is None else None, numbers)

    column_choice.note_repeated_ids(table)
    clock = TimeColumn(table, times, slots, timezone)
    incidents = scan(table, columns, clock, RowFilter(table, rules), absent, date_order)
    _check_enough(table, times[0], slots, incidents)
    span = (
        period.limit(source, since, clock, slots, -math.inf),
        period.limit(source, until, clock, slots, math.inf),
    )
    period.keep_within(source, incidents, span)
    if columns.points:
        located = Locating(cell, coordinates, keep_outliers, sites)(columns.points, incidents, nodes)
    else:
        located = Located(place_names(source, incidents, nodes, known, skip_unmatched))
        if coordinates or keep_outliers:
            source.note(
                f"the nodes are named, so {option('coordinates')} and {option('keep_outliers', True)} have "
                "no effect on the log."
            )
    for role, at in numbers.items():
        _mend_numbers(source, incidents, role, table.title(at))
    return _tally(source, incidents, located, slots, span)


def _open(source: Any, named: list[str | None]) -> Table:
    parts = [part for name in named if name for part in (name, *name.split("+")) if not part.isdigit()]
    titles = {
        *column_choice.TIME_TITLES,
        *column_choice.NODE_TITLES,
        "latitude",
        "longitude",
        *map(column_key, parts),
    }
    table = read_table(source, titles, lambda cells: any(is_number(cell) or is_date(cell) for cell in cells))
    if not any(map(table.values, range(len(table.header)))):
        raise source.error("There are no rows below the header. Check that the file was exported whole.")
    return table


def _check_enough(table: Table, column: int, slots: Slots, incidents: Incidents) -> None:
    """Refuse a log with no usable row, or with mostly unreadable times: the rest would mislead."""
    if len(incidents) and incidents.skipped.counts[UNREADABLE] <= max(len(incidents), 3):
        return
    if slots.unit and table.mostly(column, is_number):
        remedy = f"The times are plain numbers, so give {option('slot')} a number, such as 1."
    elif not slots.unit and any(is_date(value) and not is_number(value) for value in table.values(column)):
        remedy = f"The times are dates, so give {option('slot')} hour, day, week or month."
    else:
        remedy = (
            f"Check {option('time_column')}, {option('node_column')} and {option('where')}. Dates such as "
            "2024-03-31 are always understood."
        )
    reasons = "".join(f"{line[0].upper()}{line[1:]} " for line in incidents.skipped.lines())
    raise table.source.error(f"{'Too few' if len(incidents) else 'No'} rows can be used. {reasons}{remedy}")


def _mend_numbers(source: Origin, incidents: Incidents, role: str, title: str) -> None:
    values = incidents[role]
    for rows, what in (
        (~(np.abs(values) <= LARGEST), "a blank or no number"),
        (values < 0, "a negative value"),
    ):
        if rows.any():
            first = f"{'first: ' * bool(rows.sum() > 1)}line {incidents['line'][rows.argmax()]:,}"
            source.note(
                f"{counted(int(rows.sum()), 'row')} with {what} as the {role}, {title!r}, count as 0 "
                f"({first})."
            )
            values[rows] = 0
    if not values.any():
        raise source.error(f"The column {title!r} holds no number above 0. Check {option(role + '_column')}.")


def _tally(
    source: Origin, incidents: Incidents, located: Located, slots: Slots, span: tuple[float, float]
) -> Events:
    n = len(located.names)
    times = incidents["time"]
    first, count = period.extent(source, incidents, slots, span, n)
    cells = ((slots.index(times) - first) * n).astype(np.intp) + incidents["node"]

    def summed(amounts: Floats | None) -> Floats:
        return np.bincount(cells, amounts, count * n).reshape(count, n).astype(float, copy=False)

    counts = summed(incidents.arrays.get("count"))
    attacks = counts > 0
    total = counts.sum()
    period.note_coarse(source, times, slots)
    for line in incidents.skipped.lines():
        source.note(line)
    source.note(
        f"{total:,.12g} incident{'s' * bool(total != 1)} from {slots.show(times.min())} to "
        f"{slots.show(times.max())}: {counted(n, 'node')}, {counted(count, 'slot')} of {slots}, "
        f"{counted(int(attacks.sum()), 'attacked cell')}."
    )
    if "severity" in incidents.arrays:
        counts = summed(incidents["severity"] * incidents.arrays.get("count", 1))
        source.note(
            f"their severities sum to {counts.sum():,.12g}, from "
            f"{counted(int(np.count_nonzero(incidents['severity'])), 'row')}."
        )
    return Events(
        located.names,
        frozen(attacks),
        frozen(slots.starts(first + np.arange(count))),
        incidents.skipped.counts.total(),
        tuple(source.notes),
        counts=frozen(counts),
        positions=located.positions,
        is_geographic=located.is_geographic,
        cell_sides=located.cell_sides,
        last_share=float(period.last_share(times, slots, span[1])),
    )
