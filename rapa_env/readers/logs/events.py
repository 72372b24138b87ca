"""Incident logs."""

import math
import zoneinfo
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np

from rapa_env.basics.arrays import Array, Bools, Floats, frozen
from rapa_env.basics.checks import one_of
from rapa_env.basics.wording import counted
from rapa_env.files.source import FileFormat, Source
from rapa_env.problem.network import MAX_NODES
from rapa_env.readers.logs import columns as log_columns
from rapa_env.readers.logs import period as log_period
from rapa_env.readers.logs.incidents import Incidents, Skipped, scan
from rapa_env.readers.logs.slots import Slots
from rapa_env.readers.logs.times import UNREAD, TimeReader
from rapa_env.readers.tables.names import MISSING, column_key, name_key, tidy, with_nearest
from rapa_env.readers.tables.numbers import decimal_mark, is_number, number
from rapa_env.readers.tables.table import Table, open_table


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
    path: str | Path,
    time_column: str | None = None,
    node_column: str | None = None,
    slot: str | float = "week",
    *,
    where: log_columns.Where = (),
    since: str | float | None = None,
    until: str | float | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    missing: Iterable[str] = MISSING,
    nodes: Sequence[str] | None = None,
    skip_unmatched: bool | Collection[str] = False,
    file_format: FileFormat | None = None,
) -> Events:
    """Read a log with a row for each incident, from CSV, TSV, XLSX, JSON or JSON Lines.

    Args:
        path: The file.
        time_column, node_column: Detected where plain. "date+time" joins two columns.
        slot: "hour", "day", "week" (from Monday), "month", a multiple such as "6h", or a number if the
            times are plain numbers. Slots with no incident count.
        where: Filters such as "cause=attack" or "cause!=drill", or a mapping from columns to values.
        since, until: The first and last time to cover. By default those of the incidents.
        date_order: "day-first" or "month-first", for dates such as 01/02/2024.
        timezone: Times with an offset, and epochs, are cut into slots in this zone, by default UTC.
        missing: What stands for no value, besides an empty cell. With `()`, "NA" is a name.
        nodes: The nodes and their order. By default those in the log, sorted.
        skip_unmatched: Skip the rows at all nodes, or at these, that are not among `nodes`.
        file_format: Settles an unclear encoding, separator, decimal mark or sheet.
    """
    source, slots, skipped = Source(Path(path), file_format or FileFormat()), Slots.named(slot), Skipped()
    if date_order is not None:
        one_of("date_order", date_order, log_period.DATE_ORDERS)
    known = {name_key(name): at for at, name in enumerate(() if nodes is None else nodes)}
    absent = {""} | {
        mark
        for mark in map(tidy, [missing] if isinstance(missing, str) else missing)
        if name_key(mark) not in known
    }
    named = [
        *(time_column or "").split("+"),
        time_column,
        node_column,
        *(each[0] for each in log_columns.conditions(where)),
    ]
    titles = {
        *log_columns.TIME_TITLES,
        *log_columns.NODE_TITLES,
        *(column_key(name) for name in named if name and not name.isdigit()),
    }
    clock = TimeReader(_zone(timezone))

    with open_table(
        source, titles, lambda cells: any(is_number(cell) or log_columns.is_date(cell) for cell in cells)
    ) as table:
        if not any(map(table.values, range(len(table.header)))):
            raise source.error("There are no rows below the header. Check that the file was exported whole.")
        time_at = log_columns.time_columns(table, time_column, slots.unit is None)
        if slots.unit == "hour" and len(time_at) == 1:
            time_at += log_columns.clock_column(table, time_at[0])
        node_at = log_columns.node_column(table, node_column, time_at, known)
        log_columns.note_zero_counts(table, where)
        read_time = clock if slots.unit else _number_reader(table, time_at[0])
        incidents = scan(
            table, time_at, node_at, read_time, log_columns.RowFilter(table, where), absent, skipped
        )
        _check_enough(table, time_at[0], slots, len(incidents.lines), skipped)

    order = log_period.settle_order(source, incidents, date_order, clock.kinds, skipped)
    _note_clocks(source, clock.kinds, timezone)
    span = (
        log_period.limit(source, since, read_time, order, -math.inf),
        log_period.limit(source, until, read_time, order, math.inf),
    )
    log_period.keep_within(source, incidents, span)
    names, columns = _columns(source, incidents, nodes, known, skip_unmatched, skipped)
    first, count = log_period.extent(source, incidents, slots, span, len(names))
    attacks = np.zeros((count, len(names)), bool)
    attacks[(slots.index(incidents.times[0]) - first).astype(np.intp), columns] = True

    times = incidents.times[0]
    _note_coarse(source, times, slots)
    for line in skipped.lines():
        source.note(line)
    source.note(
        f"{counted(len(times), 'incident')} from {slots.show(times.min())} to {slots.show(times.max())}: "
        f"{counted(len(names), 'node')}, {counted(count, 'slot')} of {slots}, "
        f"{counted(int(attacks.sum()), 'attacked cell')}."
    )
    starts = slots.starts(first + np.arange(count))
    return Events(names, frozen(attacks), frozen(starts), skipped.counts.total(), tuple(source.notes))


def _zone(name: str | None) -> tzinfo:
    try:
        return zoneinfo.ZoneInfo(name) if name else UTC
    except (KeyError, ValueError, OSError):
        raise ValueError(f"Unknown timezone {name!r}. Give a name such as Europe/Berlin.") from None


def _number_reader(table: Table, column: int) -> Callable[[str], tuple[float, float]]:
    cells = ((line, table.padded(cells)[column]) for line, cells in table.sample)
    decimal = decimal_mark(table.source, table.separator, cells)

    def read(text: str) -> tuple[float, float]:
        value = number(text, decimal)
        return (UNREAD, UNREAD) if value is None or math.isinf(value) else (value, value)

    return read


def _check_enough(table: Table, column: int, slots: Slots, count: int, skipped: Skipped) -> None:
    """Refuse a log with no usable row, or with mostly unreadable times: the rest would mislead."""
    if count and skipped.counts["whose time cannot be read"] <= max(count, 3):
        return
    values = table.values(column)
    if values and slots.unit and 2 * sum(map(is_number, values)) > len(values):
        remedy = "The times are plain numbers, so give --slot a number, such as 1."
    elif not slots.unit and any(log_columns.is_date(value) and not is_number(value) for value in values):
        remedy = "The times are dates, so give --slot hour, day, week or month."
    else:
        remedy = (
            "Check --time-column, --node-column and --where. Dates such as 2024-03-31 are always understood."
        )
    reasons = "".join(f"{line[0].upper()}{line[1:]} " for line in skipped.lines())
    raise table.source.error(f"{'Too few' if count else 'No'} rows can be used. {reasons}{remedy}")


def _note_coarse(source: Source, times: Floats, slots: Slots) -> None:
    """Slots that are finer than the times would count empty ones that tell nothing."""
    for unit, finer in (("month", ("hour", "day", "week")), ("day", ("hour",))):
        if slots.unit in finer and np.ptp(times) > 0:
            coarse, sample = Slots(1, unit), times[:1_000]
            if (coarse.starts(coarse.index(sample)).astype(np.int64) == sample).all():
                source.note(f"the times all fall at the start of a {unit}. You may want --slot {unit}.")
                return


def _note_clocks(source: Source, kinds: set[str], timezone: str | None) -> None:
    if "Excel" in kinds:
        source.note(
            "numbers such as 45000 are read as Excel's dates. For plain numbers, give --slot a number."
        )
    if "offset" in kinds:
        local = ", and times without an offset are taken to be in it" if "local" in kinds else ""
        source.note(f"slots follow {timezone or 'UTC'}{local}. Change that with --timezone.")


def _columns(
    source: Source,
    incidents: Incidents,
    nodes: Sequence[str] | None,
    known: dict[str, int],
    skip: bool | Collection[str],
    skipped: Skipped,
) -> tuple[tuple[str, ...], Array]:
    """Return the nodes, and each incident's place among them. A node keeps its commonest spelling."""
    counts = np.bincount(incidents.codes, minlength=len(incidents.spellings))
    used = sorted(
        (-count, tidy(name))
        for count, name in zip(counts.tolist(), incidents.spellings, strict=True)
        if count
    )
    spelling = {name_key(name): name for _, name in reversed(used)}
    if variants := sorted({name for _, name in used} - set(spelling.values())):
        source.note(
            f"letter case is ignored, so {with_nearest(variants, spelling.values(), 3)} is no node of its "
            "own."
        )
    if nodes is None:
        if len(spelling) > MAX_NODES:
            raise source.error(
                f"{len(spelling):,} nodes are more than the limit of {MAX_NODES:,}. "
                "Check --node-column, or group them."
            )
        keys = sorted(
            spelling, key=lambda key: (0, len(key), key) if key.isdigit() else (1, 0, spelling[key])
        )
        nodes, known = [spelling[key] for key in keys], {key: at for at, key in enumerate(keys)}
    strangers = sorted(name for key, name in spelling.items() if key not in known)
    excused = set(map(name_key, strangers if skip is True else skip or ()))
    if refused := [name for name in strangers if name_key(name) not in excused]:
        raise source.error(
            f"These nodes are not in the other files: {with_nearest(refused, nodes)}. "
            "Correct the names, or leave their rows out with --skip-unmatched."
        )
    columns = np.array([known.get(name_key(name), -1) for name in incidents.spellings], np.int32)[
        incidents.codes
    ]
    if (unmatched := columns < 0).all():
        raise source.error(
            f"None of the log's nodes is in the other files: {with_nearest(strangers, nodes)}. "
            "Check --node-column."
        )
    if strangers:
        reason = f"at nodes that the other files lack: {with_nearest(strangers, nodes)}"
        skipped.add(reason, incidents.lines[unmatched.argmax()], count=int(unmatched.sum()))
        incidents.keep(~unmatched)
    return tuple(nodes), columns[~unmatched]
