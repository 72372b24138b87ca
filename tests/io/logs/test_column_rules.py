"""Stamps of exports, coarse times, titles in other languages, and coordinates that only values show."""

import numpy as np
import polars as pl
import pytest

from cases import MISREAD, said
from rapa_io import read_events

N = 60
DAYS = np.datetime64("2024-01-02") + np.arange(N)
SITES = ["a", "b", "c", "d"] * (N // 4)
SEXES = ["F", "M"] * (N // 2)
STEPS = np.arange(N) * 0.00137


def log(**columns):
    return pl.DataFrame({title: [str(each) for each in values] for title, values in columns.items()})


def degrees(start):
    return [f"{start + step:.5f}" for step in STEPS]


def test_an_upload_stamp_loses_and_is_named():
    notes = said(read_events(MISREAD / "upload-stamp.csv"))
    assert "time is taken from the column 'event_date'" in notes
    assert "next best is 'timestamp'" in notes


@pytest.mark.parametrize(
    ("title", "stamps"),
    [
        ("timestamp", ["2024-06-01 03:00:00"] * N),
        ("timestamp", ["2024-02-01 03:00:00", "2024-06-01 03:00:00"] * (N // 2)),
        ("load_date", DAYS + 1),
        ("LastModified", DAYS + 1),
        ("fecha_actualización", DAYS + 1),
    ],
)
@pytest.mark.parametrize("own", ["event_date", "Flight Date"])
def test_stamps_of_exports(title, stamps, own):
    events = read_events(log(**{title: stamps, own: DAYS}, site=SITES))
    assert f"time is taken from the column {own!r}" in said(events)


def test_a_burst_of_stamps_loses_only_to_a_time_that_is_titled_as_the_events():
    stamps = np.datetime64("2024-06-01T03:00:00") + np.arange(N)
    assert len(read_events(log(timestamp=stamps, event_date=DAYS, site=SITES)).starts) == 9
    with pytest.raises(ValueError, match="which column holds the time"):
        read_events(log(timestamp=stamps, installed=DAYS, site=SITES))


def test_a_spreadsheets_day_numbers_beat_a_stamp():
    events = read_events(log(timestamp=[1717210800] * N, event_date=45292 + np.arange(N), site=SITES))
    assert events.starts[0] == np.datetime64("2024-01-01")


def test_a_time_that_is_only_somewhat_later_is_a_question():
    with pytest.raises(ValueError, match=r"(?s)time_column='event_date'.*time_column='timestamp'"):
        read_events(log(timestamp=DAYS + 2, event_date=DAYS, site=SITES))


def test_an_earlier_date_of_something_else_does_not_win():
    events = read_events(log(date=DAYS, installed=DAYS - 100 * np.arange(1, N + 1), site=SITES))
    assert "time is taken from the column 'date'" in said(events)


@pytest.mark.parametrize(
    ("title", "times", "starts"),
    [
        ("Month", ["2024-01", "2024-03"], ["2024-01", "2024-02", "2024-03"]),
        ("month", ["202401", "202402"], ["2024-01", "2024-02"]),
        ("date", ["March 2024", "April 2024"], ["2024-03", "2024-04"]),
        ("date", ["2024-03-01", "2024-04-01"], ["2024-03", "2024-04"]),
        ("date", ["2024-03", "2024-03"], ["2024-03"]),
        ("date", ["2024-03-01", "2024-03-01"], ["2024-02-26"]),
        ("año", ["2021", "2023"], ["2021", "2022", "2023"]),
        ("period", ["2021", "2021"], ["2021"]),
        ("date", ["2021-01-01", "2022-01-01"], ["2021", "2022"]),
    ],
)
def test_coarse_times_get_such_slots(title, times, starts):
    events = read_events(log(**{title: times}, site="ab"))
    assert list(events.starts) == list(map(np.datetime64, starts))
    assert events.last_share == 1


def test_a_slot_that_is_given_is_kept():
    assert len(read_events(MISREAD / "month-only.csv").starts) == 12
    weekly = read_events(MISREAD / "month-only.csv", slot="week")
    assert len(weekly.starts) == 48
    assert any(note.startswith("WARNING") and "slot='month'" in note for note in weekly.notes)
    assert list(read_events(log(t=[2021, 2022], site="ab"), slot=1).starts) == [2021, 2022]


def test_until_a_year_includes_all_of_it():
    events = read_events(log(year=[2020, 2021, 2022], site="abc"), until=2021)
    assert (events.counts.sum(), events.last_share) == (2, 1)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ("longitud", "latitud"),
        ("Längengrad", "Breitengrad"),
        ("Länge", "Breite"),
        ("longitudine", "latitudine"),
        ("lengtegraad", "breedtegraad"),
        ("lon", "second"),
    ],
)
def test_coordinates_in_other_languages(x, y):
    events = read_events(log(fecha=DAYS, sexo=SEXES, **{y: degrees(48.1), x: degrees(11.5)}))
    assert events.positions.mean(axis=0) == pytest.approx([11.54, 48.14], abs=0.1)


@pytest.mark.parametrize("title", ["Alcaldía", "Gemeinde", "nom_commune", "Città"])
def test_places_in_other_languages(title):
    assert read_events(log(data=DAYS, sexo=SEXES, **{title: SITES})).nodes == ("a", "b", "c", "d")


def test_values_show_coordinates():
    events = read_events(log(date=DAYS, sex=SEXES, p=degrees(19.3), q=degrees(-99.2)))
    assert events.positions.mean(axis=0) == pytest.approx([-99.16, 19.34], abs=0.1)
    with pytest.raises(ValueError, match=r"(?s)which is the longitude.*x_column='p'.*x_column='q'"):
        read_events(log(date=DAYS, sex=SEXES, p=degrees(48.1), q=degrees(11.5)))
    assert len(read_events(log(date=DAYS, site=SITES, p=degrees(48.1), q=degrees(11.5))).nodes) == 4


@pytest.mark.parametrize(
    "cells",
    [
        {"lat": "33°30'36\"S", "lon": "70°45'00.0\"W"},
        {"lat": "S 33 30,6", "lon": "W 70 45"},
        {"lat": "-33:30:36", "lon": "-70:45:00"},
        {"lat": "33.51° S", "lon": "70.75 W"},
        {"where": "33°30'36\"S 70°45'00\"W"},
    ],
)
def test_degrees_minutes_and_seconds(cells):
    events = read_events(log(date=DAYS, **{title: [cell] * N for title, cell in cells.items()}), cell="10m")
    assert events.positions[0] == pytest.approx([-70.75, -33.51], abs=1e-3)


def test_the_case_of_degrees_and_minutes():
    events = read_events(MISREAD / "degrees-minutes.csv")
    assert events.skipped == 0
    assert events.positions.mean(axis=0) == pytest.approx([-75.16, 39.96], abs=0.05)


def test_unreadable_coordinates_are_shown():
    columns = {"date": DAYS, "latitud": ["19°20'N"] * N, "longitud": ["99°10'O"] * N}
    for options in ({}, {"cell": "1km"}):
        with pytest.raises(ValueError, match="'longitud' cannot be read, such as \"99°10'O"):
            read_events(log(**columns, sexo=SEXES), **options)
    assert "'longitud' cannot be read" in said(read_events(log(**columns, site=SITES)))


def test_public_logs_with_coarse_times(public_data):
    london = read_events(public_data / "events" / "city_of_london_2024-01.csv", cell="500m")
    assert list(london.starts) == [np.datetime64("2024-01")]
    assert london.counts.sum() + london.skipped == 734
    assert "77 rows without coordinates" in said(london)
    overdoses = read_events(public_data / "benchmarks" / "cook_overdoses.csv")
    assert list(overdoses.starts) == list(np.arange("2015", "2023", dtype="M8[Y]"))


def test_vancouvers_time_in_five_columns(public_data):
    path = public_data / "events" / "vancouver_thefts.csv.gz"
    events = read_events(path, slot="hour")
    assert events.counts.sum() + events.skipped == 21_918
    assert len(events.nodes) == 24
    # Every row has a type, but some have no neighbourhood.
    events = read_events(path, "YEAR+MONTH+DAY+HOUR+MINUTE", "TYPE", "hour")
    is_late = [start.weekday() in (4, 5) and start.hour >= 18 for start in events.starts.tolist()]
    assert events.counts[is_late].sum() == 2_188
