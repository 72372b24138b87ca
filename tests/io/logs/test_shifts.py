from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from rapa_io import read_events
from rapa_io.logs.details import PlanNeeds
from rapa_io.times.shifts import Shift

MONDAY = datetime(2024, 1, 1)
HALF_HOURS = [MONDAY + timedelta(minutes=30 * step) for step in range(3 * 7 * 48)]


def log(times, **columns):
    return pl.DataFrame({"time": [str(time) for time in times], "site": "A", **columns})


def warnings_of(events):
    return " ".join(note for note in events.notes if note.startswith("WARNING"))


@pytest.mark.parametrize(
    ("days", "hours", "name"),
    [
        ("fri,sat", "18-24", "Fri and Sat, 18:00 to 24:00"),
        (["Saturday", "FRI"], "18-0", "Fri and Sat, 18:00 to 24:00"),
        ("Mon - Fri", None, "Mon to Fri"),
        ("fri-mon", "22:30-06:00", "Fri to Mon, 22:30 to 06:00"),
        ("tues, thurs and sundays", "0-24", "Tue, Thu and Sun"),
        (None, "22 to 6", "Every day, 22:00 to 06:00"),
    ],
)
def test_spellings(days, hours, name):
    assert str(Shift.named(days, hours)) == name


@pytest.mark.parametrize("days", ["", [], "s", "fri-", "mon-wed-fri", "freitag", 5])
def test_faulty_days(days):
    with pytest.raises(ValueError, match=r"days=.* names no days"):
        read_events(log(HALF_HOURS), days=days)


@pytest.mark.parametrize("hours", ["", 18, "18-25", "24-6", "8-8", "6pm-2am", "18:60-20", "1-2-3", "1-x-3"])
def test_faulty_hours(hours):
    with pytest.raises(ValueError, match=r"hours=.* (is no range|ends when)"):
        read_events(log(HALF_HOURS), hours=hours)


@pytest.mark.parametrize("slot", ["day", "week"])
@pytest.mark.parametrize(("start", "length"), [(18, 6), (22.5, 7.5), (0, 6)])
def test_counts_match_a_walk_through_the_calendar(slot, start, length):
    rng = np.random.default_rng(0)
    times = [MONDAY + timedelta(minutes=int(each)) for each in rng.integers(0, 24 * 1440, 3000)]
    expected = {}
    for day in (MONDAY + timedelta(days) for days in range(24)):
        if day.weekday() in (4, 6):
            begin = day + timedelta(hours=start)
            key = day if slot == "day" else day - timedelta(day.weekday())
            inside = sum(begin <= time < begin + timedelta(hours=length) for time in times)
            expected[key] = expected.get(key, 0) + inside
    hours = f"{int(start)}:{int(start % 1 * 60):02}-{int(start + length) % 24}"
    events = read_events(log(times), slot=slot, days="fri,sun", hours=hours)
    assert dict(zip(events.starts.tolist(), events.counts[:, 0], strict=True)) == expected
    assert events.last_share == 1


def test_short_slots_keep_their_own_hours():
    events = read_events(log(HALF_HOURS), slot="6h", days="fri", hours="22-6")
    assert events.counts[:, 0].tolist() == [4, 12] * 3
    assert events.starts[:2].tolist() == [datetime(2024, 1, 5, 18), datetime(2024, 1, 6)]


def test_a_shift_that_began_before_the_log_is_left_out():
    events = read_events(log(HALF_HOURS), days="sun", hours="22-6")
    assert events.counts[:, 0].tolist() == [16, 16, 4]
    assert events.last_share == 2 / 8
    assert "left out 12 rows of a shift that began outside" in " ".join(events.notes)


def test_nodes_and_the_week_come_from_all_rows():
    sites = ["Night" if time.hour >= 18 else "Day" for time in HALF_HOURS]
    events = read_events(log(HALF_HOURS, site=sites), days="sun", hours="23-1", for_plan=PlanNeeds())
    assert events.nodes == ("Day", "Night")
    assert not warnings_of(events)
    week = events.details.week
    assert np.array_equal(168 * week.weeks + week.hours, np.arange(len(HALF_HOURS)) // 2)
    assert events.details.shift_hours == (0, 167)


def test_severities_are_those_of_the_shift():
    harm = [time.hour for time in HALF_HOURS]
    events = read_events(log(HALF_HOURS, harm=harm), severity_column="harm", days="tue", hours="5-6")
    assert events.counts[:, 0].tolist() == [10] * 3


@pytest.mark.parametrize("forms", [{"time": "%H:%M"}, {"hhmm": "%H%M"}, {"hour": "%H", "minute": "%M"}])
def test_the_time_of_day_may_have_its_own_columns(forms):
    columns = {title: [f"{time:{form}}" for time in HALF_HOURS] for title, form in forms.items()}
    frame = pl.DataFrame({"date": [str(time.date()) for time in HALF_HOURS], **columns, "site": "A"})
    assert read_events(frame, days="fri", hours="22:30-6").counts[:, 0].tolist() == [15] * 3


def test_an_unknown_time_of_day_costs_a_row_only_with_hours():
    clocks = ["", "late", *(f"{time:%H:%M}" for time in HALF_HOURS[2:])]
    frame = pl.DataFrame({"date": [str(time.date()) for time in HALF_HOURS], "time": clocks, "site": "A"})
    planned = read_events(frame, for_plan=PlanNeeds())
    assert np.array_equal(planned.counts, read_events(frame).counts)
    assert len(planned.details.week.hours) == len(frame) - 2
    early = read_events(frame, days="mon", hours="0-2")
    assert (early.counts[:, 0].tolist(), early.skipped) == ([2, 4, 4], 2)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (HALF_HOURS[::48], {"hours": "0-6"}, "only the day, so hours="),
        (HALF_HOURS[24::48], {"hours": "9-17"}, "only the day, so hours="),
        (["2024-01-05T05:00:00Z", "2024-07-05T04:00:00Z"], {"hours": "0-6"}, "only the day"),
        (["2024-01", "2024-02"], {"days": "mon"}, "only the month, so days="),
        (["2024-01-31", "2024-02-29"], {"days": "wed"}, "only the month"),
        ([MONDAY + timedelta(weeks=week) for week in range(9)], {"days": "mon"}, "only the week"),
        ([1, 2, 3], {"days": "mon", "slot": 1}, "plain numbers"),
        (HALF_HOURS[:48], {"days": "tue"}, r"No incident falls in the shift \(Tue\)"),
    ],
)
def test_refusals(times, options, message):
    with pytest.raises(ValueError, match=message):
        read_events(log(times), **options)


def test_hours_follow_the_zone_and_utc_gets_a_warning():
    frame = log(["2024-01-05T23:30:00Z", "2024-01-06T02:00:00Z", "2024-01-06T12:00:00Z"])
    in_utc = read_events(frame, days="fri", hours="18-24")
    local = read_events(frame, days="fri", hours="18-24", timezone="America/New_York")
    assert (in_utc.counts.sum(), local.counts.sum()) == (1, 2)
    assert "taken in UTC" in warnings_of(in_utc)
    assert not warnings_of(local)


def test_a_pile_at_midnight_gets_a_warning_only_within_the_shift():
    frame = log(HALF_HOURS + 4 * HALF_HOURS[::48])
    assert "exactly 00:00" in warnings_of(read_events(frame, hours="22-6"))
    assert not warnings_of(read_events(frame, hours="18-24"))
    assert not warnings_of(read_events(log(HALF_HOURS), hours="22-6"))


def test_minutes_get_a_warning_if_the_times_have_none():
    assert "whole hours" in warnings_of(read_events(log(HALF_HOURS[::2]), hours="18:30-20"))


def test_vancouver(public_data):
    path = public_data / "events" / "vancouver_thefts.csv.gz"
    events = read_events(path, days="fri,sat", hours="18-24", for_plan=PlanNeeds(units=10, reach="1km"))
    assert events.counts.sum() == 2188
    assert len(events.starts) == 52  # the log ends on a Thursday
    busiest = events.counts.sum(axis=0).argmax()
    centre = events.positions[busiest]
    rows = pl.read_csv(path).filter(
        (pl.col("X") - centre[0]).abs() < 125, (pl.col("Y") - centre[1]).abs() < 125
    )
    assert events.details.labels[busiest] in rows["HUNDRED_BLOCK"].mode()
    assert "West End" in events.details.area_names
    assert "exactly 00:00" in warnings_of(read_events(path, hours="22-6"))
