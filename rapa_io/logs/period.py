"""Which period a log covers."""

import math
import re

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_io.files.origin import Origin
from rapa_io.logs.incidents import Incidents
from rapa_io.options import option
from rapa_io.times.column import TimeColumn
from rapa_io.times.formats import DAY
from rapa_io.times.slots import Slots

MAX_SLOTS = 1_000_000
MAX_CELLS = 200_000_000
STRAY_AFTER = 3 * 365 * DAY


def limit(source: Origin, value: str | float | None, clock: TimeColumn, slots: Slots, end: float) -> float:
    """Read `since` or `until`. The day, or the month, that `until` names is included whole."""
    if value is None:
        return end
    if not math.isfinite(time := clock.read_one(str(value))):
        raise source.error(
            f"{option('since')} or {option('until', value, quoted=True)} is not a time like the log's. For "
            "a date, write 2024-03-31."
        )
    if end < 0 or slots.unit is None or time % DAY or re.search(r":|^\d{9}", str(value)):
        return time
    if re.fullmatch(r"\d{6}|\d{4}\W\d\d?|(\d\d?|[A-Za-z]+)\W+\d{4}", str(value).strip()):
        months = Slots(1, "month")
        return float(months.starts(months.index(np.array(time)) + 1).astype(np.int64)) - 1
    return time + DAY - 1


def keep_within(source: Origin, incidents: Incidents, span: tuple[float, float]) -> None:
    inside = (span[0] <= incidents["time"]) & (incidents["time"] <= span[1])
    if not inside.any():
        raise source.error(
            f"No incident is left. Check {option('since')}, {option('until')} and {option('date_order')}."
        )
    if not inside.all():
        source.note(f"{option('since')} and {option('until')} left out {np.count_nonzero(~inside):,} rows.")
    incidents.keep(inside)


def extent(
    source: Origin, incidents: Incidents, slots: Slots, span: tuple[float, float], n_nodes: int
) -> tuple[float, int]:
    """Return the first slot and the number of slots, if they are within reason."""
    times = incidents["time"]
    lines = incidents["line"]
    if slots.unit and (stray := _stray(times, span)) is not None:
        raise source.error(
            f"{slots.show(times[stray])} lies years apart from the other incidents. Correct it if it is "
            f"mistyped. Or give the period with {option('since')} and {option('until')}, to leave it out or "
            "to keep it.",
            int(lines[stray]),
        )
    ends = np.where(np.isfinite(span), span, (times.min(), times.max()))
    first, last = slots.index(ends)
    count = last - first + 1
    if count > MAX_SLOTS or int(count) * n_nodes > MAX_CELLS:
        raise source.error(
            f"From {slots.show(ends[0])} (first incident: line {lines[times.argmin()]:,}) to "
            f"{slots.show(ends[1])} (last: line {lines[times.argmax()]:,}) there are {count:,.9g} slots of "
            f"{slots} at {n_nodes:,} nodes. The limits are {MAX_SLOTS:,} slots and {MAX_CELLS:,} slots × "
            f"nodes. Correct a mistyped time, use a longer {option('slot')}, or narrow the period with "
            f"{option('since')} and {option('until')}."
        )
    return first, int(count)


def _stray(times: Floats, span: tuple[float, float]) -> int | None:
    """Return a row at an end of the log that lies further from the bulk than the bulk is long, and years."""
    if len(times) < 3 or np.ptp(times) <= STRAY_AFTER:
        return None
    ranked = np.sort(times[:: 1 + len(times) // 100_000])
    few = max(len(ranked) // 100, 1 if len(ranked) < 20 else 2)
    low = ranked[few]
    high = ranked[-1 - few]
    reach = max(STRAY_AFTER, high - low) * (1 if len(times) >= 20 else 5)
    if times.max() > high + reach and math.isinf(span[1]):
        return int(times.argmax())
    return int(times.argmin()) if times.min() < low - reach and math.isinf(span[0]) else None


def note_coarse(source: Origin, times: Floats, slots: Slots) -> None:
    """Slots that are finer than the times would count empty ones that tell nothing."""
    for unit, finer in (("month", ("hour", "day", "week")), ("day", ("hour",))):
        if slots.unit in finer and np.ptp(times) > 0:
            coarse = Slots(1, unit)
            sample = times[:1_000]
            if (coarse.starts(coarse.index(sample)).astype(np.int64) == sample).all():
                source.note(
                    f"the times all fall at the start of a {unit}. You may want {option('slot', unit)}."
                )
                return


def last_share(times: Floats, slots: Slots, end: float) -> float:
    """Return how much of the last slot the log covers.

    Dates cover their whole day, and weekly ones their week.
    """
    last = times.max() if math.isinf(end) else end
    index = slots.index(np.array([last]))
    start, stop = slots.starts(np.append(index, index + 1)).astype(float if slots.unit is None else np.int64)
    if math.isfinite(end):
        return min((last + bool(slots.unit) - start) / (stop - start), 1.0) if slots.unit else 1.0
    some = np.unique(times[:: 1 + len(times) // 10_000])
    if slots.unit is None or len(some) < 2 or len(np.unique(slots.index(some))) == len(some):
        return 1.0  # nothing shows that the times are finer than the slots
    return min((last + np.gcd.reduce(np.diff(some).astype(np.int64)) - start) / (stop - start), 1.0)
