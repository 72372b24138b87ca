"""A time that is spread over several columns: each part is read by its title and by all of its values."""

import calendar
import contextlib
import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from rapa_io.tables.names import MISSING, tidy, title_words, unaccented
from rapa_io.tables.numbers import is_number, number
from rapa_io.times.formats import DAY, TimeReader, is_date, week_start

PARTS = {
    "year": {"year", "yr", "yyyy", "iyear", "jahr", "annee", "ano", "anio", "anno", "jaar"},
    "quarter": {"quarter", "qtr"},
    "month": {"month", "mon", "mo", "mm", "imonth", "monat", "mois", "mes", "mese", "maand"},
    "week": {"week", "wk", "kw", "isoweek", "epiweek", "weeknum", "woche", "semaine", "semana"},
    "day": {"day", "dd", "iday", "doy", "tag", "jour", "dia", "giorno", "dag"},
    "hour": {"hour", "hr", "hh", "stunde", "hora", "heure", "ora", "uur"},
    "minute": {"minute", "min"},
    "second": {"second", "sec"},
}
MONTHS = {name.lower(): at for at, name in enumerate(calendar.month_abbr) if name}
MIDNIGHT = re.compile(r"(?i)[T ]+(0?0:00(:00(\.0*)?)?|12:00(:00)? ?AM) ?(Z|UTC|\+00(:?00)?)?$")
DUMMY_DATE = re.compile(r"^\d{4}-\d\d-\d\d[T ]|^\d\d?/\d\d?/\d{4} ")
"""What spreadsheets and databases put before a time of day."""


def part_of(title: str) -> str | None:
    """Return the part that a title names. In "day of week" or "day of year" that is the day."""
    words = title_words(unaccented(title))
    if "day" in words and not PARTS["week"].isdisjoint(words):
        return "weekday"
    return next((part for word in words for part, names in PARTS.items() if word in names), None)


def joiner(
    titles: Sequence[str], columns: Sequence[set[str]], reader: TimeReader
) -> Callable[[Sequence[str]], str]:
    """Return what makes one time of a row's parts, given every value of each column."""
    filled = [{text for text in map(tidy, values) if text not in ("", *MISSING)} for values in columns]
    parts = [part_of(title) for title in titles]
    dated = [
        at
        for at, values in enumerate(filled)
        if 2 * sum(map(is_date, list(values)[:50])) > min(len(values), 50)
    ]
    if dated and "year" not in parts:
        parts[dated[0]] = "date"
    elif "year" not in parts and all(part is None for part in parts):
        parts[:3] = ["year", "month", "day"][: len(parts)]
    parts = ["clock" if part in (None, "hour") and "minute" not in parts else part for part in parts]
    if len(set(parts)) < len(parts):
        return lambda cells: " ".join(cells)
    read_clock = _clock_reader(filled[parts.index("clock")]) if "clock" in parts else str

    def join(cells: Sequence[str]) -> str:
        given = {
            part: text
            for part, text in zip(parts, map(tidy, cells), strict=True)
            if text not in ("", *MISSING)
        }
        with contextlib.suppress(KeyError, ValueError, OverflowError):
            clock = read_clock(given["clock"]) if "clock" in given else ""
            if "hour" in given:
                clock = f"{int(given['hour'])}:{int(given.get('minute', 0)):02}"
            day = _day(given, parts) if "date" not in parts else given["date"]
            if clock and "date" in parts:
                day = _day_alone(day, reader)
            return f"{day} {clock}".strip()
        return "?"

    return join


def _day_alone(text: str, reader: TimeReader) -> str:
    """Drop the midnight that a date is often stored with. One with another time of day stays unreadable."""
    if is_number(text):
        return str(datetime(1970, 1, 1) + timedelta(days=reader(text)[0] // DAY))[:10]
    return MIDNIGHT.sub("", text)


def _day(given: dict[str | None, str], parts: list[str | None]) -> str:
    year = int(given["year"])
    start = datetime(year if year > 99 else year + (2000 if year < 69 else 1900), 1, 1)
    if "month" in parts:
        month = MONTHS.get(given["month"][:3].lower()) or int(given["month"])
        start = start.replace(month=month, day=int(given.get("day", 1)))
    elif "week" in parts:
        weekday = given.get("weekday") or given.get("day") or "1"
        start = week_start(start.year, int(given["week"].lstrip("Ww"))) + timedelta(
            range(7)[int(weekday) - 1]
        )
    elif "quarter" in parts:
        start = start.replace(month=3 * int(given["quarter"].lstrip("Qq")) - 2)
    elif "day" in parts:
        start = datetime.strptime(f"{start.year} {given['day']}", "%Y %j")
    else:
        raise ValueError("a year alone")
    return start.date().isoformat()


def _clock_reader(values: set[str]) -> Callable[[str], str]:
    """A number in a column of clocks is a share of a day, an hour, or digits that have lost their zeros."""
    found = [value for text in values if (value := _plain(text)) is not None]
    largest = max(found, default=0)
    are_whole = all(value.is_integer() for value in found)
    are_digits = are_whole and (largest > 24 or any(len(text) > 2 and text.isdecimal() for text in values))

    def read(text: str) -> str:
        if (value := _plain(text)) is None:
            return DUMMY_DATE.sub("", text)
        if are_digits:
            digits = f"{int(value):0{6 if largest > 2400 else 4}}"
            return f"{digits[:2]}:{digits[2:4]}"
        if re.fullmatch(r"\d\d?\.[0-5]\d", text) and largest > 1:
            return text
        minutes = round(value * (DAY if largest <= 1 and not are_whole else 3600)) // 60
        return f"{minutes // 60}:{minutes % 60:02}"

    return read


def _plain(text: str) -> float | None:
    return number(text.replace(",", "."), ".")
