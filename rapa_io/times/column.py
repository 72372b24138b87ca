"""A log's times. They are gathered compactly, and read only once the whole column can be seen."""

import re
import zoneinfo
from datetime import datetime

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array, Bools, Floats
from rapa_io.files.origin import interpretation
from rapa_io.options import option
from rapa_io.tables.numbers import EXACT, number, numbers
from rapa_io.tables.table import Table
from rapa_io.tables.vocabulary import Vocabulary
from rapa_io.times.formats import (
    DATE_ORDERS,
    DAY_FIRST,
    MONTH_ALONE,
    MONTH_FIRST,
    YEAR,
    YEAR_FIRST,
    ZONE_NAME,
    TimeReader,
    zone_of,
)
from rapa_io.times.parts import joiner, part_of
from rapa_io.times.slots import Slots

# A row's form says what its gathered value means.
AS_WRITTEN = 0  # seconds since 1970, from an ISO time with no offset
IN_UTC = 1  # the same, from an ISO time in UTC
NUMBER = 2  # a number as it is written, such as an epoch or a spreadsheet's day
FIRST_TEXT = 3  # FIRST_TEXT + k: the seconds past the hour of the k-th distinct text

ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(Z|\+00:00|)")
MINUTES = r"^((?:.*?[^\d+./-])??\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?(\D.*|)$"
"""Splits a time into the text up to its hour, its minutes, its seconds, and the rest."""
IF_WEEKS = 'For weeks, put "week" in the title. Else write dates as 2024-03-31.'
JOINT = "\x1f"
"""Stands between the cells of a time that is spread over several columns."""
AMBIGUOUS_ZONES = {
    "CST": (-6, {"CDT", "EST", "EDT", "MST", "MDT", "PDT"}),
    "AST": (-4, {"ADT", "EDT", "NST", "NDT"}),
    "IST": (1, {"GMT"}),
}
"""Zones with several meanings: the hours ahead that each has beside one of these."""


class TimeColumn:
    """Reads a log's times in two steps, as only the whole column shows its date order and its zones.

    `gather` takes each block. Polars reads ISO times and numbers at once. From any other text it cuts the
    minutes and seconds, which leaves few distinct texts. `read` then parses each of those once, in Python.
    """

    def __init__(self, table: Table, columns: list[int], slots: Slots, timezone: str | None) -> None:
        self._table = table
        self._columns = columns
        self._slots = slots
        self._zone = _checked_timezone(timezone)
        self._texts = Vocabulary()
        self._decimal = "." if slots.unit else table.decimal(columns[:1])
        title = table.header[columns[0]]
        self.is_weekly = part_of(title) == "week" or "week" in title.lower()
        is_yearly = len(columns) == 1 and table.mostly(columns[0], YEAR.fullmatch)
        self._reader = TimeReader(table.sheet.day_zero, self.is_weekly, is_yearly)
        self.written_unit = None
        """The unit "year" or "month", if the times are written as nothing finer."""
        if is_yearly:
            self.written_unit = "year"
        elif not self.is_weekly and table.mostly(columns[0], MONTH_ALONE.fullmatch):
            self.written_unit = "month"
        self._order = DAY_FIRST
        self.has_utc_times = False
        """Whether `read` met times with an offset, or epochs."""

    @property
    def is_utc_by_default(self) -> bool:
        """Whether such times stay in UTC, as the user named no zone."""
        return self.has_utc_times and not self._zone

    def gather(self, block: pl.DataFrame) -> tuple[Array, Floats]:
        """Return each row's form, and the seconds or the number to go with it."""
        *earlier, cells = (block[str(at)] for at in self._columns)
        forms = np.full(len(cells), NUMBER, np.int32)
        if self._slots.unit is None or cells.dtype.is_numeric():
            return forms, numbers(cells, self._decimal)
        if cells.dtype.is_temporal():
            forms[:] = IN_UTC if getattr(cells.dtype, "time_zone", None) else AS_WRITTEN
            return forms, cells.dt.epoch("s").cast(pl.Float64).to_numpy(writable=True)
        if earlier:
            values = np.full(len(cells), np.nan)
        elif match := ISO.fullmatch(cells[0]):
            moments = cells.str.to_datetime(
                f"%Y-%m-%d{match[1]}%H:%M:%S{match[2]}", strict=False, cache=False
            )
            values = moments.dt.epoch("s").cast(pl.Float64).to_numpy(writable=True)
            values[(cells.str.len_bytes() != len(cells[0])).to_numpy()] = np.nan
            forms[:] = IN_UTC if match[2] else AS_WRITTEN
        else:
            values = cells.str.strip_chars(f" {EXACT}").cast(pl.Float64, strict=False).to_numpy(writable=True)
        is_text = np.isnan(values)
        if is_text.any():
            written = cells.filter(is_text)
            up_to_hour, minutes, seconds, rest = written.str.extract_groups(MINUTES).struct.unnest()
            values[is_text] = 60 * minutes.cast(pl.Int32).fill_null(0) + seconds.cast(pl.Int32).fill_null(0)
            texts = (up_to_hour + ":00" + rest).fill_null(written)
            for part in reversed(earlier):
                texts = part + JOINT + texts
            forms[is_text] = FIRST_TEXT + self._texts.codes(texts)
        return forms, values

    def text(self, form: int, value: float) -> str:
        """Return a row's time much as it is written."""
        if form < FIRST_TEXT:
            return f"{value:.15g}"
        return self._texts.words[form - FIRST_TEXT].replace(JOINT, " ")

    def read(self, forms: Array, values: Floats, lines: Array, date_order: str | None) -> Floats:
        """Turn `values` into times on the slots' clock, in place. Those that cannot be read are NaN."""
        values[np.isinf(values)] = np.nan
        if self._slots.unit is None:
            return values
        is_utc = forms == IN_UTC
        if (is_number := forms == NUMBER).any():
            values[is_number], is_utc[is_number] = self._read_numbers(
                values[is_number], lines[is_number.argmax()]
            )
        if self._texts.words:
            first_lines = np.full(FIRST_TEXT + len(self._texts.words), np.inf)
            np.minimum.at(first_lines, forms, lines)
            parsed = self._parse_texts(first_lines[FIRST_TEXT:], date_order)
            values += np.append(np.zeros(FIRST_TEXT), parsed[:, self._order])[forms]
            is_utc |= np.append(np.zeros(FIRST_TEXT, bool), parsed[:, -1] > 0)[forms]
        if "Excel" in self._reader.kinds:
            first_year = self._reader.day_zero.year
            zero = f", which count from {first_year}" if first_year > 1900 else ""
            self._note(
                f"numbers such as 45000 are read as Excel's dates{zero}. For plain numbers, give "
                f"{option('slot')} a number."
            )
        is_read = ~np.isnan(values)
        is_utc &= is_read
        self.has_utc_times = bool(is_utc.any())
        if self.has_utc_times:
            has_local_times = (is_read & ~is_utc).any()
            local = ", and times without an offset are taken to be in it" if has_local_times else ""
            self._note(f"slots follow {self._zone or 'UTC'}{local}. Change that with {option('timezone')}.")
        elif self._zone:
            self._note(f"the times are taken as written, in {self._zone}, as none has another offset.")
        return self._on_clock(values, is_utc)

    def read_one(self, text: str) -> float:
        """Read one more time, such as `since`, as the column's were."""
        if self._slots.unit is None:
            return np.nan if (value := number(text, self._decimal)) is None else value
        *parsed, is_utc = self._reader(text)
        return self._on_clock(np.array([parsed[self._order]]), np.array([is_utc]))[0]

    def _note(self, message: str) -> None:
        self._table.source.note(message)

    def _on_clock(self, times: Floats, is_utc: Bools) -> Floats:
        """Move the times that are in UTC to the user's zone, in place."""
        if not self._zone:
            return times
        zone = zoneinfo.ZoneInfo(self._zone)
        offsets = np.zeros(len(times))
        is_pending = is_utc & ~np.isnan(times)
        # The offset is looked up once a day, and on the days when it changes, once a quarter of an hour.
        for step in (86_400, 900):
            starts, of_times = np.unique(times[is_pending] // step * step, return_inverse=True)
            at_start = np.array([_offset(zone, start) for start in starts])
            at_end = np.array([_offset(zone, start + step - 1) for start in starts])
            offsets[is_pending] = at_start[of_times]
            is_pending[is_pending.copy()] = (at_start != at_end)[of_times]
        times += offsets
        return times

    def _read_numbers(self, values: Floats, line: int) -> tuple[Floats, Bools]:
        """Return the seconds that numbers stand for, and which are epochs. Rounded epochs are refused."""
        seconds, is_epoch = self._reader.read_numbers(values)
        is_short = (values >= 190_000) & (values < 210_000)
        if 20 * np.isnan(seconds[is_short]).sum() > is_short.sum():
            raise self._table.source.error(
                f"{values[is_short & np.isnan(seconds)][0]:.0f} is no year and month, so the other times of "
                f"six digits may not be either. {IF_WEEKS}"
            )
        if len(epochs := seconds[is_epoch]):
            step = next((10**power for power in range(9, 3, -1) if not (epochs % 10**power).any()), 0)
            if step > self._slots.seconds / 2 and (np.ptp(epochs) or step >= 10**6):
                raise self._table.source.error(
                    f"The times are rounded, as {values[is_epoch][0]:.6G} is, and good only to "
                    f"{step / 86_400:,.3g} days. Export them again with all their digits; a spreadsheet "
                    f"drops them. Or use a longer {option('slot')}.",
                    int(line),
                )
            if step and np.ptp(epochs):
                self._note(f"the times are rounded, and good only to {step / 3600:,.3g} hours.")
        return seconds, is_epoch

    def _parse_texts(self, lines: Floats, date_order: str | None) -> Floats:
        """Parse the distinct texts, and settle the column's zones and date order.

        Returns (texts, 4): the seconds in each of the three DATE_ORDERS, and whether they are in UTC.
        `lines` has the first line of each text.
        """
        texts = self._texts.words
        if len(self._columns) > 1:
            parts = [text.split(JOINT, len(self._columns) - 1) for text in texts]
            titles = [self._table.header[at] for at in self._columns]
            distinct_values = [set(column) for column in zip(*parts, strict=True)]
            join = joiner(titles, distinct_values, self._reader)
            texts = [join(cells) for cells in parts]
        self._settle_zones({match[2] for text in texts if (match := ZONE_NAME.search(text))})
        parsed = np.array(list(map(self._reader, texts)))
        are_months = np.array([bool(re.fullmatch(r"\s*\d{4}\W\d\d?\s*", text)) for text in texts])
        beyond = are_months & np.isnan(parsed[:, 0])
        if 20 * beyond.sum() > are_months.sum() and len(self._columns) == 1:
            raise self._table.source.error(
                f"{texts[beyond.argmax()]!r} is no year and month, so the others may not be. {IF_WEEKS}"
            )
        used = np.isfinite(lines) & ~np.isnan(parsed[:, :3]).all(axis=1)
        self._order = (
            DATE_ORDERS.index(date_order) if date_order else self._likely_order(parsed[used, :3], lines[used])
        )
        if (parsed[used, 0] != parsed[used, 1]).any() or "slashed" in self._reader.kinds:
            self._note(
                f"dates are read {DATE_ORDERS[self._order].replace('-', ' ')} ({option('date_order')})."
            )
        return parsed

    def _settle_zones(self, names: set[str]) -> None:
        """An abbreviation is that of the zone that the user named, or else fits its companions."""
        zones = self._reader.zones
        own = set[str | None]()
        if self._zone:
            own = {
                datetime(2024, month, 1, tzinfo=zoneinfo.ZoneInfo(self._zone)).tzname() for month in (1, 7)
            }
        for name in sorted(names):
            if name in own:
                zones[name] = None
            elif name in AMBIGUOUS_ZONES and names & AMBIGUOUS_ZONES[name][1]:
                zones[name] = zone_of(AMBIGUOUS_ZONES[name][0])
                self._note(
                    f"{name} is read as UTC{AMBIGUOUS_ZONES[name][0]:+d}, as the other zones in the column "
                    "suggest."
                )
            elif name in AMBIGUOUS_ZONES:
                places = {
                    "CST": ("America/Chicago", "Asia/Shanghai"),
                    "IST": ("Asia/Kolkata", "Europe/Dublin", "Asia/Jerusalem"),
                    "AST": ("America/Halifax",),
                }
                interpretations = [
                    interpretation(f"The time in {place}", timezone=place) for place in places[name]
                ]
                raise self._table.source.ambiguity(
                    f"Several zones are called {name}. Name yours with {option('timezone')}.", interpretations
                )

    def _likely_order(self, parsed: Floats, lines: Floats) -> int:
        """Return the date order that reads every date. The year is first only if that shortens the log."""
        if not len(parsed):
            return DAY_FIRST
        source = self._table.source
        fails = np.isnan(parsed)
        spans = np.ptp(parsed, axis=0)
        orders = [at for at in (DAY_FIRST, MONTH_FIRST) if not fails[:, at].any()]
        if not fails[:, YEAR_FIRST].any() and all(spans[YEAR_FIRST] < spans[at] for at in orders):
            orders.append(YEAR_FIRST)
        if not orders:
            day_first = source.position(int(lines[fails[:, MONTH_FIRST]].min()))
            month_first = source.position(int(lines[fails[:, DAY_FIRST]].min()))
            raise source.ambiguity(
                f"{day_first[0].upper()}{day_first[1:]} has the day first, but {month_first} the month. "
                f"Mend the file, or choose with {option('date_order')}, and the others are skipped.",
                [
                    interpretation(name.replace("-", " ").capitalize(), date_order=name)
                    for name in DATE_ORDERS[:2]
                ],
            )
        # With dots, the month never comes first.
        if "slashed" not in self._reader.kinds and DAY_FIRST in orders and MONTH_FIRST in orders:
            orders.remove(MONTH_FIRST)
        if (differ := np.ptp(parsed[:, orders], axis=1) > 0).any():
            row = np.where(differ, lines, np.inf).argmin()
            either = " or ".join(dict.fromkeys(_day(parsed[row, at]) for at in orders))
            periods = [f"From {_day(parsed[:, at].min())} to {_day(parsed[:, at].max())}" for at in orders]
            raise source.ambiguity(
                f"The date may be {either}, and no other row tells. Settle it with {option('date_order')}.",
                [
                    interpretation(period, date_order=DATE_ORDERS[at])
                    for period, at in zip(periods, orders, strict=True)
                ],
                int(lines[row]),
            )
        return orders[0]


def _day(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s"))[:10]


def _offset(zone: zoneinfo.ZoneInfo, seconds: float) -> float:
    moment = datetime.fromtimestamp(min(max(seconds, 0.0 - 2**31), 2.0**36), zone)
    return (moment.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds() - moment.timestamp()


def _checked_timezone(timezone: str | None) -> str | None:
    try:
        return timezone and zoneinfo.ZoneInfo(timezone).key
    except (KeyError, ValueError, OSError) as error:
        raise ValueError(f"Unknown timezone {timezone!r}. Give a name such as Europe/Berlin.") from error
