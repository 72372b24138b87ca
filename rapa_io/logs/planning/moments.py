"""When in the week a log's incidents happened, as far as its times tell."""

from dataclasses import dataclass

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_io.logs import column_choice, period
from rapa_io.logs.incidents import Incidents
from rapa_io.tables.table import Table
from rapa_io.times.clocks import ClockColumn
from rapa_io.times.column import TimeColumn
from rapa_io.times.formats import DAY
from rapa_io.times.parts import part_of
from rapa_io.times.shifts import HOUR, WEEK
from rapa_io.times.slots import Slots

FEWEST_WEEKS = 5
"""If a log has this many dates and all are on one weekday, they stand for weeks."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Moments:
    """The incidents' times, with any time of day that another column gives."""

    times: Floats
    """NaN where that time of day is unknown."""
    unit: str
    """The finest unit that they tell: "hour", "day", "week", "month" or "year"."""
    is_utc_by_default: bool
    """Whether they are on the clock of UTC only because no zone was given."""

    @property
    def has_hours(self) -> bool:
        return self.unit == "hour"

    @property
    def has_weekdays(self) -> bool:
        return self.unit in ("hour", "day")


def find_clock(table: Table, times: list[int], is_required: bool) -> ClockColumn | None:
    """Return the times of day, if the dates have none. Doubt about them is an error only if `is_required`."""
    try:
        columns = column_choice.clock_column(table, times)
        if not columns:
            return None
        minutes = [at for at, title in enumerate(table.header) if part_of(title) == "minute"]
        is_hour = part_of(table.header[columns[0]]) == "hour" and table.mostly(columns[0], _has_two_digits)
        # Minutes elsewhere in the table are more likely a duration.
        if is_hour and columns[0] + 1 in minutes and all(map(_is_minute, table.values(columns[0] + 1))):
            columns.append(columns[0] + 1)
        table.check_computed(columns)
    except ValueError:
        if is_required:
            raise
        return None
    return ClockColumn(table, columns)


def _has_two_digits(text: str) -> bool:
    return text.isdecimal() and len(text) <= 2


def _is_minute(text: str) -> bool:
    return _has_two_digits(text) and int(text) < 60


def moments_of(incidents: Incidents, column: TimeColumn, clock: ClockColumn | None) -> Moments:
    """Return the moments of incidents whose times are dates. `clock` has coded their array "clock"."""
    times = incidents["time"]
    if _tell_hours(times, column.has_utc_times):
        return Moments(times=times, unit="hour", is_utc_by_default=column.is_utc_by_default)
    unit = _unit_of_dates(times // DAY * DAY, column)
    if clock and unit == "day":
        # A date that is stored as midnight in UTC may have been moved to the evening before.
        midnights = np.round(times / DAY) * DAY if column.has_utc_times else times // DAY * DAY
        timed = midnights + clock.seconds(incidents["clock"])
        known = timed[~np.isnan(timed)]
        if 2 * len(known) > len(timed) and _tell_hours(known, is_from_utc=False):
            return Moments(times=timed, unit="hour", is_utc_by_default=False)
    return Moments(times=times, unit=unit, is_utc_by_default=False)


def _tell_hours(times: Floats, is_from_utc: bool) -> bool:
    """Whether the time of day varies, and by more than summer time does to dates that are stored in UTC."""
    differences = (times - times[0]) % DAY
    if not differences.any():
        return False
    is_summer_time = any(np.isin(differences, (0, step)).all() for step in (HOUR, DAY - HOUR))
    return not (is_from_utc and is_summer_time)


def _unit_of_dates(dates: Floats, column: TimeColumn) -> str:
    distinct = np.unique(dates)
    step = period.time_step(distinct, column.written_unit)
    if step and step.unit in ("year", "month"):
        return step.unit
    months = Slots(count=1, unit="month")
    are_month_ends = (months.index(distinct + DAY) > months.index(distinct)).all()
    if are_month_ends and len(distinct) > 1:
        return "month"
    is_one_weekday = not (np.diff(distinct) % WEEK).any()
    return "week" if is_one_weekday and (column.is_weekly or len(distinct) >= FEWEST_WEEKS) else "day"
