import json
import tracemalloc
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rapa_env import FileFormat, read_events
from rapa_io.files import source as files

INCIDENTS = [
    (datetime(2024, 1, 2, 8, 30), "Zürich"),
    (datetime(2024, 1, 2, 23, 10), "Old Town"),
    (datetime(2024, 1, 15, 0, 15), "Zürich"),
    (datetime(2024, 2, 1, 12, 0), "Old Town"),
]
CELLS = [[0, 0], [0, 1], [13, 1], [30, 0]]


def table(spell=str, separator=",", header=("time", "site")):
    rows = [header, *((spell(time), site) for time, site in INCIDENTS)]
    return "".join(
        separator.join(f'"{cell}"' if separator in cell else cell for cell in row) + "\n" for row in rows
    )


CLEAN = table()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
RECORDS = [{"time": str(time), "site": site} for time, site in INCIDENTS]


def assert_clean(events, skipped=0):
    assert events.nodes == ("Old Town", "Zürich")
    assert np.argwhere(events.attacks).tolist() == CELLS
    assert (len(events.attacks), events.starts[0], events.skipped) == (
        31,
        np.datetime64("2024-01-02"),
        skipped,
    )


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman"]
)
def test_encodings(write, encoding):
    assert_clean(read_events(write(CLEAN, encoding=encoding), slot="day"))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("Café", "cp1252"), ("名古屋", "cp932")]
)
def test_a_guessed_code_page_is_shown_and_can_be_set(write, name, encoding):
    events = read_events(write(CLEAN.replace("Zürich", name), encoding=encoding))
    assert name in events.nodes
    assert f"read as {encoding}, which gives {name!r}" in events.notes[0]
    greek = write(CLEAN.replace("Zürich", "Αθήνα"), encoding="iso8859-7")
    assert "Αθήνα" in read_events(greek, file_format=FileFormat(encoding="iso8859-7")).nodes


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        *((table(separator=separator), 0) for separator in ";\t|"),
        ("sep=;\n" + table(separator=";"), 0),
        (CLEAN.replace("\n", "\r\n"), 0),
        (CLEAN.replace("\n", "\r"), 0),
        ("Incidents, northern region\nExported:,2024-03-01\n\n" + CLEAN, 0),
        ("# a comment\n" + CLEAN, 0),
        (HEADER + "(UTC),-\n" + "".join(ROWS), 1),
        (HEADER + "\n,\n".join(ROWS) + "\n\n", 0),
        (CLEAN + "Total,4\n", 1),
        (CLEAN + CLEAN, 1),
        (CLEAN.replace(",", " , ").replace("Old Town", "Old\xa0 Town "), 0),
        (table(header=("TIME", " Site ")) + ROWS[0].upper(), 0),
        (HEADER + "".join(reversed(ROWS)), 0),
        ("".join(ROWS), 0),
        (CLEAN.replace("\n", ",\n"), 0),
        (CLEAN + "2024-01-03,\n2024-01-04,NA\n,Zürich\nsoon,Zürich\n2024-01-05,Zürich,North\n", 5),
    ],
)
def test_ordinary_layouts(write, text, skipped):
    assert_clean(read_events(write(text), slot="day"), skipped)


def epoch(time, per_second=1):
    return str(int(time.replace(tzinfo=UTC).timestamp()) * per_second)


def zoned(time, hours):
    return time.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=hours)))


FORMS = [
    "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%d %H:%M UTC", "%Y/%m/%d %H:%M", "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p", "%d.%m.%Y, %H:%M", "%d-%m-%y %H:%M", "%d %b %Y %H:%M", "%B %d, %Y %I:%M %p",
    "%a, %d %b %Y %H:%M:%S GMT", "%d-%b-%y %H:%M", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%S", "%a %b %d %H:%M:%S %Y",
]  # fmt: skip
OFFSET_FORMS = [
    "%Y-%m-%dT%H:%M%z",
    "%Y-%m-%d %H:%M:%S %z",
    "%d/%b/%Y:%H:%M:%S %z",
    "%a %b %d %Y %H:%M:%S GMT%z",
    "%d.%m.%Y %H:%M %z",
]


@pytest.mark.parametrize(
    "spell",
    [
        *(lambda time, form=form: time.strftime(form) for form in FORMS),
        *(lambda time, form=form: zoned(time, -5.5).strftime(form) for form in OFFSET_FORMS),
        *(lambda time, scale=scale: epoch(time, scale) for scale in (1, 10**3, 10**6, 10**9)),
        lambda time: zoned(time, 1).strftime("%Y-%m-%d %H:%M CET"),
        lambda time: str((time - datetime(1899, 12, 30)) / timedelta(days=1)),
    ],
)
def test_spellings_of_time(write, spell):
    events = read_events(write(table(spell)), slot="hour")
    assert [events.starts[slot].item() for slot, _ in np.argwhere(events.attacks)] == [
        time.replace(minute=0) for time, _ in INCIDENTS
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("log.json", json.dumps(RECORDS, indent=1)),
        ("log.json", json.dumps({"count": 4, "result": {"events": RECORDS}})),
        ("log.json", json.dumps({key: [record[key] for record in RECORDS] for key in RECORDS[0]})),
        ("log.json", json.dumps([{"time": each["time"], "at": {"site": each["site"]}} for each in RECORDS])),
        ("log.jsonl", "\n".join(map(json.dumps, RECORDS))),
        ("log.txt", "\r\n\r\n".join(map(json.dumps, RECORDS))),
        (
            "log.xlsx",
            {
                "Read me": [["About"]],
                "Log": [["Incidents"], [], [None, "Date", "Site"], *([None, *row] for row in INCIDENTS)],
            },
        ),
    ],
)
def test_other_formats(write, name, content):
    assert_clean(read_events(write(content, name), slot="day"))


def test_day_against_month(write):
    doubtful = write("date,site\n01/02/2024,a\n03/02/2024,a\n")
    with pytest.raises(ValueError, match=r"line 2: The date may be 2024-02-01 or 2024-01-02.*date_order="):
        read_events(doubtful)
    assert len(read_events(doubtful, slot="day", date_order="day-first").attacks) == 3
    assert len(read_events(doubtful, slot="day", date_order="month-first").attacks) == 61
    settled_late = write("date,site\n" + "01/02/2024,a\n" * 3000 + "01/13/2024,a\n")
    assert len(read_events(settled_late, slot="day").attacks) == 12
    with pytest.raises(ValueError, match="Line 2 has the day first, but line 3 the month"):
        read_events(write("date,site\n13/02/2024,a\n02/14/2024,a\n"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(
    st.lists(st.datetimes(datetime(1968, 6, 1), datetime(1971, 1, 1)), min_size=1, max_size=12),
    st.sampled_from("hDWM"),
)
def test_slots_match_pandas_periods(write, times, period):
    import pandas as pd

    slot = {"h": "hour", "D": "day", "W": "week", "M": "month"}[period]
    events = read_events(write("time,node\n" + "".join(f"{time},a\n" for time in times)), slot=slot)
    periods = pd.PeriodIndex(times, freq=period)
    assert np.flatnonzero(events.attacks).tolist() == sorted(set(periods.asi8 - periods.asi8.min()))
    assert events.starts[0] == periods.min().start_time


def test_numeric_slots_separate_clocks_and_zones(write):
    numeric = write("step;node\n0,1;a\n0,3;b\n")
    assert read_events(numeric, slot=0.1).attacks.tolist() == [[1, 0], [0, 0], [0, 1]]
    with pytest.raises(ValueError, match="give slot= a number"):
        read_events(numeric, "step")
    split = write("date,time,site\n2024-01-02,08:30,a\n2024-01-02,9:05 PM,a\n")
    assert read_events(split, slot="6h").attacks.ravel().tolist() == [1, 0, 1]
    late = write("time,site\n2024-07-01T22:30Z,a\n")
    assert read_events(late, slot="day", timezone="Europe/Berlin").starts[0] == np.datetime64("2024-07-02")


def test_a_date_in_three_columns(write):
    assert_clean(
        read_events(
            write(
                table(
                    lambda time: f"{time.year};{time.month};{time.day}", "|", ("year;month;day", "site")
                ).replace("|", ";")
            ),
            slot="day",
        )
    )


def test_likely_slips_are_pointed_out(write):
    notes = " ".join(read_events(write("date,site,count\n2024-01,a,0\n2024-03,a,2\n"), slot="week").notes)
    assert "slot='month'" in notes
    assert "count_column=" in notes


def test_filters_and_periods(write):
    path = write("date,site,cause\n2024-01-01,a,Attack \n2024-01-02,b,drill\n2024-01-03 18:00,c,theft\n")
    assert read_events(path, where="CAUSE=attack").nodes == ("a",)
    assert (
        read_events(path, where=["cause=attack", "cause=theft"]).nodes
        == read_events(path, where="cause!=drill").nodes
        == ("a", "c")
    )
    events = read_events(path, slot="day", since="2024-01-02", until="2024-01-03")
    assert (events.nodes, len(events.attacks), events.skipped) == (("b", "c"), 2, 0)
    assert len(read_events(path, slot="day", until="2024-01-10").attacks) == 10
    with pytest.raises(ValueError, match=r"no row has the cause 'thef' \(nearest: 'theft'\)"):
        read_events(path, where={"cause": "thef"})
    with pytest.raises(ValueError, match="the only two forms"):
        read_events(path, where="cause>=2")
    assert len(read_events(path, slot="day", until="2024-02").attacks) == 31 + 29


def test_na_is_missing_unless_it_is_namibia(write):
    path = write("date,country\n2024-01-01,NA\n2024-01-02,ZA\n")
    events = read_events(path)
    assert (events.nodes, events.skipped) == (("ZA",), 1)
    assert any("'NA'" in note and "missing=" in note and "line 2" in note for note in events.notes)
    assert read_events(path, missing=[]).nodes == read_events(path, nodes=["NA", "ZA"]).nodes == ("NA", "ZA")


def test_names_that_do_not_match(write):
    path = write(CLEAN)
    nodes = ["Zurich", "old town", "Quiet"]
    with pytest.raises(ValueError, match=r"'Zürich' \(nearest: 'Zurich'\).*skip_unmatched=True"):
        read_events(path, nodes=nodes)
    events = read_events(path, nodes=nodes, skip_unmatched=True)
    assert (events.attacks.sum(axis=0).tolist(), events.skipped) == ([0, 2, 0], 2)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        (HEADER, {}, "no rows below the header"),
        (CLEAN, {"node_column": "sight"}, r"no column 'sight' \(nearest: 'site'\)"),
        (CLEAN, {"slot": "fortnight"}, "Unknown slot"),
        (CLEAN, {"slot": 1}, "The times are dates"),
        ("opened,noticed,site\n2024-01-01,2024-01-02,a\n", {}, "time_column=: 'noticed', 'opened'"),
        (HEADER + '2024-01-01,"a\n' + "".join(ROWS), {}, "line 2: A quotation mark"),
        (CLEAN + "2204-01-05,Zürich\n", {}, "line 6: 2204-01-05 lies years apart"),
        (CLEAN + "0224-01-05,Zürich\n", {"slot": "hour"}, "line 6: 0224-01-05 lies years apart"),
        ("time,site\n2024-01-01,a\n9024-01-01,a\n", {"slot": "hour"}, "limits are 1,000,000 slots"),
        ("t,site\n1,a\n1e300,a\n", {"slot": 1}, "limits are"),
        ("t,site\n" + "".join(f"{at * 90},n{at}\n" for at in range(2000)), {"slot": 1}, "slots × nodes"),
        ("t,site\n" + "".join(f"1,n{at}\n" for at in range(5001)), {"slot": 1}, "limit of 5,000"),
        (HEADER + '2024-01-01,"a\n' + ROWS[0] + '2024-01-03,"b\n', {}, "line 2: A quotation mark"),
        ('[{"time": "2024-01-01", "site": ["a", "b"]}]', {}, "several nodes"),
        ("[" * 100_000, {}, "nest more than 50"),
        (b"\xd0\xcf\x11\xe0", {}, "Save it as .xlsx"),
        (b"PK\x03\x04 and no more", {}, "cannot be read as an XLSX"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals_name_the_cause_and_take_little_memory(write, text, options, message):
    path = write(text)
    tracemalloc.start()
    with pytest.raises(ValueError, match=message):
        read_events(path, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_a_file_above_the_size_limit_is_not_read(write, monkeypatch):
    monkeypatch.setattr(files, "MAX_STREAMED_BYTES", 10)
    with pytest.raises(ValueError, match="above the limit"):
        read_events(write(CLEAN))


@pytest.mark.parametrize(
    ("arguments", "counts"),
    [
        (("pirate_attacks.csv", "date", "nearest_country", "month"), (336, 103, 3411, 19)),
        (("pirate_attacks.csv", "date", "nearest_country", "week"), (1462, 103, 5299, 19)),
        (("birdstrikes.csv", "Flight Date", "Airport Name", "week"), (655, 50, 7320, 0)),
        (("birdstrikes.csv", None, None, "day"), (4582, 50, 9264, 0)),
    ],
)
def test_public_logs(public_data, arguments, counts):
    events = read_events(public_data / "events" / arguments[0], *arguments[1:])
    assert (*events.attacks.shape, events.attacks.sum(), events.skipped) == counts
