"""One count for each incident."""

import pytest

from cases import MISREAD, said
from rapa_io import read_events
from rapa_io.files.origin import WARNING

CALLS = """Call Number,date,site,unit,loss
1,2024-01-02,North,engine,5
1,2024-01-02,North,ladder,7
2,2024-01-03,,engine,1
2,2024-01-03,South,ladder,1
,2024-01-04,South,engine,1
,2024-01-04,South,engine,1
"""


def test_an_id_counts_once_and_blank_ids_count_each(write):
    events = read_events(write(CALLS), id_column="call number")
    assert events.counts.tolist() == [[1, 3]]
    assert "merges 1 row into others" in said(events)
    assert WARNING not in said(events)


def test_rows_are_filtered_before_they_are_merged(write):
    assert read_events(write(CALLS), id_column="Call Number", where="unit=ladder").counts.tolist() == [[1, 1]]


def test_an_incident_takes_its_largest_severity(write):
    events = read_events(write(CALLS), id_column="Call Number", severity_column="loss")
    assert events.counts.tolist() == [[7, 3]]


def test_ids_that_restart_are_warned_of_and_can_be_joined(write):
    files = [
        write("id,year,date,site\n1,2023,2023-12-30,A\n", "a.csv"),
        write("id,year,date,site\n1.0,2024,2024-01-02,B\n2,2024,2024-01-03,B\n", "b.csv"),
    ]
    merged = read_events(files, id_column="id")
    assert merged.counts.sum() == 2
    assert "1 row with another time (such as line 2 of a.csv and line 2 of b.csv)" in said(merged)
    assert read_events(files, id_column="year+id").counts.sum() == 3


@pytest.mark.parametrize("title", ["INCIDENT_KEY", "Call Number", "incident_no", "case_id", "CaseNumber"])
def test_repeated_ids_are_noticed(write, title):
    path = write(f"{title},date,site\n" + "7,2024-01-02,A\n" * 4 + "8,2024-01-03,B\n")
    events = read_events(path)
    assert events.counts.sum() == 5
    assert f"3 of 5 rows repeat another's {title!r}" in said(events)
    assert f"id_column={title!r}" in said(events)
    assert "repeat" not in said(read_events(path, id_column="none"))


def test_codes_of_categories_are_no_ids(write):
    assert "repeat" not in said(read_events(write("offense_id,date,site\n" + "7,2024-01-02,A\n" * 30)))


def test_a_call_counts_once_however_many_vehicles_were_sent():
    events = read_events(MISREAD / "row-per-unit.csv", id_column="Call Number")
    calls = dict(zip(events.nodes, events.counts.sum(axis=0), strict=True))
    assert (calls["South"], calls["North"]) == (201, 74)
