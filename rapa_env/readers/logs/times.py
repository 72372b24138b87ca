"""Times as people and programs write them, read as seconds since 1970 on the clock that slots follow."""

import contextlib
import functools
import re
import warnings
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

from dateutil import parser

from rapa_env.readers.tables.names import tidy
from rapa_env.readers.tables.numbers import number

UNREAD = -(2**63)
DAY = 86_400
EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
EXCEL_DAYS, EXCEL_START = (15_000, 80_000), datetime(1899, 12, 30)
EPOCH_SECONDS = (1e8, 1e10)

# Only abbreviations with one common meaning: IST and CST have several.
ZONES = {
    "Z": 0,
    "UT": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
}
ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "AEST": 10}

NUMERIC_DATE = re.compile(
    r"(?:[A-Za-z]{3,9},? )?(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})(?!\d)\.?(?:[T_:, -]+(.*))?"
)
JOINED = re.compile(r"(\d{4}) (\d\d?)(?: (\d\d?)( .*)?)?")
YEAR_AND_MONTH = re.compile(r"(\d{4})[./-](\d{1,2})|(\d{1,2})[./-](\d{4})")
CLOCK = re.compile(
    r"(?:at )?(\d{1,2})(?:[:.h]?(\d\d))?(?:[:.]?(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(?:uhr|h)? ?"
    r"([a-z]{1,4})? ?(?:([+-])(\d{1,2}):?(\d\d)?)?(?: ?[(\[].*[)\]]| [a-z]{3,4})?",
    re.IGNORECASE,
)
COMPACT = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


class TimeReader:
    """Reads a time both day first and month first, as only the whole file can tell which is meant.

    Times with an offset, and epochs, are moved to `zone`. Other times are taken as they stand.
    """

    def __init__(self, zone: tzinfo = UTC) -> None:
        self._zone = zone
        self.kinds: set[str] = set()
        """Which of "local", "offset", "epoch", "Excel", "dotted" and "slashed" have been met."""

    def __call__(self, text: str) -> tuple[int, int]:
        """Return the seconds if the day comes first, and if the month does. Either may be UNREAD."""
        if len(text) >= 10 and text[4] == "-":  # the common case, and by far the fastest
            try:
                seconds = self._seconds(datetime.fromisoformat(text))
                return seconds, seconds
            except (ValueError, OverflowError):
                pass
        text = tidy(text).lstrip("'")
        if match := JOINED.fullmatch(text):  # from separate columns
            text = "-".join(filter(None, match.groups()[:3])) + (match[4] or "")
        if match := NUMERIC_DATE.fullmatch(text):
            return self._numeric_date(*match.groups())
        try:
            seconds = self._seconds(self._unordered(text))
        except (ValueError, OverflowError):
            seconds = UNREAD
        return seconds, seconds

    def _seconds(self, moment: datetime) -> int:
        if moment.tzinfo:
            moment = moment.astimezone(self._zone)
        self.kinds.add("offset" if moment.tzinfo else "local")
        return (
            (moment.toordinal() - EPOCH_ORDINAL) * DAY
            + moment.hour * 3600
            + moment.minute * 60
            + moment.second
        )

    def _numeric_date(
        self, first: str, mark: str, second: str, third: str, clock: str | None
    ) -> tuple[int, int]:
        if len(first) > 2:
            orders = [(int(first), int(second), int(third))] * 2
        else:
            year = int(third) + (0 if len(third) > 2 else 2000 if int(third) < 69 else 1900)
            orders = [(year, int(second), int(first)), (year, int(first), int(second))]
            self.kinds.add("dotted" if mark == "." else "slashed")
        readings = [UNREAD, UNREAD]
        for at, order in enumerate(orders):
            try:
                since_midnight, zone = _clock(clock or "0")
                readings[at] = self._seconds(datetime(*order, tzinfo=zone) + since_midnight)
            except (ValueError, OverflowError):
                continue
        return readings[0], readings[1]

    def _unordered(self, text: str) -> datetime:
        """Read the forms in which day and month cannot be confused."""
        if match := YEAR_AND_MONTH.fullmatch(text):
            return datetime(int(match[1] or match[4]), int(match[2] or match[3]), 1)
        if text.isdigit() and len(text) in COMPACT and text.startswith(("19", "20")):
            with contextlib.suppress(ValueError):
                return datetime.strptime(text, COMPACT[len(text)])
        if (value := number(text, ".") or number(text, ",")) is not None:
            return self._counted(value)
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(text)
        return _in_words(text)

    def _counted(self, value: float) -> datetime:
        if EXCEL_DAYS[0] <= value < EXCEL_DAYS[1]:
            self.kinds.add("Excel")
            return EXCEL_START + timedelta(seconds=round(value * DAY))
        for per_second in (1, 1e3, 1e6, 1e9):
            if EPOCH_SECONDS[0] <= value / per_second < EPOCH_SECONDS[1]:
                self.kinds.add("epoch")
                return datetime.fromtimestamp(value // per_second, UTC)
        raise ValueError("a plain number")


@functools.lru_cache(maxsize=1 << 17)
def _clock(text: str) -> tuple[timedelta, tzinfo | None]:
    if not (match := CLOCK.fullmatch(text)):
        raise ValueError("no time of day")
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    half, name, sign, hours, minutes = match.groups()[3:]
    if hour > 24 or minute > 59 or second > 60 or (name and name.upper() not in ZONES):
        raise ValueError("no time of day")
    if half:
        hour = hour % 12 + 12 * (half.lower() == "p")
    zone = timezone(timedelta(hours=ZONES[name.upper()])) if name else None
    if sign:
        zone = timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes or 0)))
    return timedelta(hours=hour, minutes=minute, seconds=second), zone


def _in_words(text: str) -> datetime:
    """Read a date with an English month name. It must give a year and a month itself."""
    if len(text) > 80 or not re.search("(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text):
        raise ValueError("no date")
    text = re.sub(r"(?<=\d{4}):(?=\d\d:)", " ", text.strip("[]"))  # web servers' logs
    text = re.sub(r"(?:GMT|UTC)(?=[+-]\d)| \(.*\)$", "", text)  # dateutil would reverse the sign
    text = re.sub(r"^([A-Za-z]+)-(\d\d)$", r"1 \1 \2", text)  # Excel's Jan-24 is a month
    zones = {name: 3600 * hours for name, hours in ZONES.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            first, second = (
                parser.parse(text, default=datetime(2000 + at, at, 1), tzinfos=zones) for at in (4, 8)
            )
        except Warning as unknown_zone:
            raise ValueError("no date") from unknown_zone
    if first != second:
        raise ValueError("no year")
    return first
