"""Which period a log covers."""

import math
import re
from typing import NamedTuple

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_io.files.origin import Origin
from rapa_io.logs.incidents import Incidents
from rapa_io.options import option
from rapa_io.times.column import TimeColumn
from rapa_io.times.formats import DAY, MONTH_ALONE, YEAR
from rapa_io.times.slots import Slots

MAX_SLOTS = 1_000_000
MAX_CELLS = 200_000_000
"""Of slots × nodes."""
STRAY_AFTER = 3 * 365 * DAY
"""A time may be mistyped only if it lies at least this far from the others."""
EXACT_TIME = re.compile(r":|^\d{9}")
"""A time of day, or an epoch."""


class Span(NamedTuple):
    """The period that the user asked for, with both ends included. An end that is not given is infinite."""

    since: float
    until: float


class Covered(NamedTuple):
    """The slots that a log covers."""

    first_slot: float
    n_slots: int
    first_time: float
    last_share: float
    """How much of the last slot is covered."""


def read_span(
    source: Origin, since: str | float | None, until: str | float | None, times: TimeColumn, slots: Slots
) -> Span:
    """Read `since` and `until` as the log's own times were read."""

    def read(value: str | float) -> float:
        time = times.read_one(str(value))
        if not math.isfinite(time):
            raise source.error(
                f"{option('since')} or {option('until', value, quoted=True)} is not a time like the log's. "
                "For a date, write 2024-03-31."
            )
        return time

    start = -math.inf if since is None else read(since)
    end = math.inf if until is None else _last_moment(read(until), str(until), slots)
    return Span(since=start, until=end)


def _last_moment(time: float, text: str, slots: Slots) -> float:
    """Return the last second of the day, month or year that `text` names, or else `time`."""
    if slots.unit is None or time % DAY or EXACT_TIME.search(text):
        return time
    for unit, pattern in (("month", MONTH_ALONE), ("year", YEAR)):
        if pattern.fullmatch(text.strip()):
            whole = Slots(count=1, unit=unit)
            following = whole.starts(whole.index(np.array(time)) + 1)
            return float(following.astype(np.int64)) - 1
    return time + DAY - 1


def keep_within(source: Origin, incidents: Incidents, span: Span) -> None:
    """Drop the incidents outside the span."""
    inside = (span.since <= incidents["time"]) & (incidents["time"] <= span.until)
    if not inside.any():
        raise source.error(
            f"No incident is left. Check {option('since')}, {option('until')} and {option('date_order')}."
        )
    if not inside.all():
        source.note(f"{option('since')} and {option('until')} left out {np.count_nonzero(~inside):,} rows.")
    incidents.keep(inside)


def covered_slots(source: Origin, incidents: Incidents, slots: Slots, span: Span, n_nodes: int) -> Covered:
    """Return the slots from the first to the last, if they are within reason."""
    times = incidents["time"]
    lines = incidents["line"]
    if slots.unit and (stray := _stray_row(times, span)) is not None:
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
            f"From {slots.show(ends[0])} (first incident: {source.position(lines[times.argmin()])}) to "
            f"{slots.show(ends[1])} (last: {source.position(lines[times.argmax()])}) there are "
            f"{count:,.9g} slots of "
            f"{slots} at {n_nodes:,} nodes. The limits are {MAX_SLOTS:,} slots and {MAX_CELLS:,} slots × "
            f"nodes. Correct a mistyped time, use a longer {option('slot')}, or narrow the period with "
            f"{option('since')} and {option('until')}."
        )
    share = float(last_share(times, slots, span.until))
    return Covered(first_slot=first, n_slots=int(count), first_time=ends[0], last_share=share)


def _stray_row(times: Floats, span: Span) -> int | None:
    """Return the first or last incident's row if its time seems mistyped, and that end of `span` is open.

    Such a time lies years from the bulk of the log, and further than the bulk is long.
    """
    if len(times) < 3 or np.ptp(times) <= STRAY_AFTER:
        return None
    is_short_log = len(times) < 20
    sample = np.sort(times[:: 1 + len(times) // 100_000])
    # The bulk is what remains without 1% at each end.
    trimmed = max(len(sample) // 100, 1 if is_short_log else 2)
    low = sample[trimmed]
    high = sample[-1 - trimmed]
    reach = max(STRAY_AFTER, high - low)
    if is_short_log:  # a few rows say little about how far the others may lie
        reach *= 5
    if times.max() > high + reach and math.isinf(span.until):
        return int(times.argmax())
    if times.min() < low - reach and math.isinf(span.since):
        return int(times.argmin())
    return None


def fitting_slots(source: Origin, times: Floats, slots: Slots, written_unit: str | None) -> Slots:
    """Return slots as long as the times are coarse, unless the user chose some. Warn if those are finer."""
    if slots.unit is None:
        return slots
    step = time_step(times, written_unit)
    if step is None or step.seconds <= slots.seconds:
        return slots
    if slots.is_default:
        source.note(f"the times tell only the {step.unit}, so a slot is a {step.unit} ({option('slot')}).")
        return step
    source.warn(
        f"the times all fall at the start of a {step.unit}, so slots of {slots} between them look calm. You "
        f"may want {option('slot', step.unit)}."
    )
    return slots


def time_step(times: Floats, written_unit: str | None) -> Slots | None:
    """Return a year, a month or a day, whichever is the longest at whose start all the times fall.

    `written_unit` is "year" or "month" if the times are written so. A log with one time has no other sign.
    """
    if np.ptp(times) == 0:
        return Slots(count=1, unit=written_unit) if written_unit else None
    steps = [Slots(count=1, unit=unit) for unit in ("year", "month", "day")]
    return next((each for each in steps if _are_starts(times[:100], each) and _are_starts(times, each)), None)


def _are_starts(times: Floats, slots: Slots) -> bool:
    return bool((slots.starts(slots.index(times)).astype(np.int64) == times).all())


def last_share(times: Floats, slots: Slots, until: float) -> float:
    """Return how much of the last slot the log covers, from 0 to 1.

    The log ends at `until`, if that is finite. Otherwise its last time counts for one step of the times'
    resolution: dates cover their whole day, and weekly dates their week.
    """
    if slots.unit is None:
        return 1.0
    if math.isfinite(until):
        last = until
        resolution = 1
    else:
        sample = np.unique(times[:: 1 + len(times) // 10_000])
        if len(np.unique(slots.index(sample))) == len(sample):
            return 1.0  # nothing shows that the times are finer than the slots
        last = times.max()
        resolution = np.gcd.reduce(np.diff(sample).astype(np.int64))
    index = slots.index(np.array([last]))
    start, stop = slots.starts(np.append(index, index + 1)).astype(np.int64)
    return min((last + resolution - start) / (stop - start), 1.0)
