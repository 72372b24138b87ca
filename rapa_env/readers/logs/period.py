"""Which reading of a log's dates is meant, and which period the log covers."""

import math
import re
from collections.abc import Callable

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.files.source import Source
from rapa_env.readers.logs.incidents import Incidents, Skipped
from rapa_env.readers.logs.slots import Slots
from rapa_env.readers.logs.times import DAY, UNREAD, TimeReader

MAX_SLOTS, MAX_CELLS = 1_000_000, 200_000_000
DATE_ORDERS = ("day-first", "month-first")
STRAY_AFTER = 3 * 365 * DAY


def settle_order(
    source: Source, incidents: Incidents, date_order: str | None, kinds: set[str], skipped: Skipped
) -> int:
    """Decide between day first and month first, and keep only that reading."""
    times, lines = incidents.times, incidents.lines
    impossible = times == UNREAD
    fails = impossible.any(axis=1)
    if date_order:
        order = DATE_ORDERS.index(date_order)
    elif fails.all():
        raise source.error(
            f"Line {lines[impossible[1].argmax()]:,} has the day first, but line "
            f"{lines[impossible[0].argmax()]:,} the month. Mend the file, or choose with --date-order "
            "day-first or month-first, and the others are skipped."
        )
    else:
        order, differs = int(fails[0]), times[0] != times[1]
        if differs.any() and not fails.any() and "slashed" in kinds:
            either = " or ".join(
                str(np.datetime64(int(time), "s"))[:10] for time in times[:, differs.argmax()]
            )
            raise source.error(
                f"The date may be {either}, and no other row tells. Settle it with --date-order day-first "
                "or month-first.",
                int(lines[differs.argmax()]),
            )
        if differs.any():
            source.note(f"dates are read {DATE_ORDERS[order].replace('-', ' ')}.")
    incidents.times = times[order : order + 1]
    if fails[order]:
        skipped.add(
            f"whose date is not {date_order}",
            lines[impossible[order].argmax()],
            count=int(impossible[order].sum()),
        )
        incidents.keep(~impossible[order])
    return order


def limit(
    source: Source,
    value: str | float | None,
    read: Callable[[str], tuple[float, float]],
    order: int,
    end: float,
) -> float:
    """Read `since` or `until`. The day, or the month, that `until` names is included whole."""
    if value is None:
        return end
    if (time := read(str(value))[order]) == UNREAD:
        raise source.error(
            f"--since or --until {value!r} is not a time like the log's. For a date, write 2024-03-31."
        )
    if end < 0 or not isinstance(read, TimeReader) or time % DAY or re.search(r":|^\d{9}", str(value)):
        return time
    if re.fullmatch(r"\d{6}|\d{4}\W\d\d?|(\d\d?|[A-Za-z]+)\W+\d{4}", str(value).strip()):
        months = Slots(1, "month")
        return float(months.starts(months.index(np.array(time)) + 1).astype(np.int64)) - 1
    return time + DAY - 1


def keep_within(source: Source, incidents: Incidents, span: tuple[float, float]) -> None:
    inside = (span[0] <= incidents.times[0]) & (incidents.times[0] <= span[1])
    if not inside.any():
        raise source.error("No incident is left. Check --since, --until and --date-order.")
    if not inside.all():
        source.note(f"--since and --until left out {np.count_nonzero(~inside):,} rows.")
    incidents.keep(inside)


def extent(
    source: Source, incidents: Incidents, slots: Slots, span: tuple[float, float], n_nodes: int
) -> tuple[float, int]:
    """Return the first slot and the number of slots, if they are within reason."""
    times = incidents.times[0]
    if slots.unit and (stray := _stray(times, span)) is not None:
        raise source.error(
            f"{slots.show(times[stray])} lies years apart from the other incidents. Correct it if it is "
            "mistyped. Or give the period with --since and --until, to leave it out or to keep it.",
            int(incidents.lines[stray]),
        )
    ends = np.where(np.isfinite(span), span, (times.min(), times.max()))
    first, last = slots.index(ends)
    count = last - first + 1
    if count > MAX_SLOTS or int(count) * n_nodes > MAX_CELLS:
        raise source.error(
            f"From {slots.show(ends[0])} (first incident: line {incidents.lines[times.argmin()]:,}) to "
            f"{slots.show(ends[1])} (last: line {incidents.lines[times.argmax()]:,}) there are {count:,.9g} "
            f"slots of {slots} at {n_nodes:,} nodes. The limits are {MAX_SLOTS:,} slots and {MAX_CELLS:,} "
            "slots × nodes. Correct a mistyped time, use a longer --slot, or narrow the period with "
            "--since and --until."
        )
    return first, int(count)


def _stray(times: Floats, span: tuple[float, float]) -> int | None:
    """Return a row at an end of the log that lies further from the bulk than the bulk is long, and years."""
    if len(times) < 3:
        return None
    few = max(len(times) // 100, 1 if len(times) < 20 else 2)
    ranked = np.partition(times, (few, len(times) - 1 - few))
    low, high = ranked[few], ranked[-1 - few]
    reach = max(STRAY_AFTER, high - low) * (1 if len(times) >= 20 else 5)
    if times.max() > high + reach and math.isinf(span[1]):
        return int(times.argmax())
    return int(times.argmin()) if times.min() < low - reach and math.isinf(span[0]) else None
