"""Packed files, the repeats of ODS, and cells of several lines."""

import bz2
import zipfile

import pytest

from cases import MISREAD
from rapa_io import read_events


def cell(text, copies=1):
    return (
        f'<table:table-cell table:number-columns-repeated="{copies}" office:value-type="string">'
        f"<text:p>{text}</text:p></table:table-cell>"
    )


def gap(copies):
    return f'<table:table-cell table:number-columns-repeated="{copies}"/>'


def row(cells, copies=1):
    return f'<table:table-row table:number-rows-repeated="{copies}">{cells}</table:table-row>'


INCIDENT = cell("2024-03-04") + cell("Mill")


def ods(path, rows):
    """Save a workbook with a header, one incident and these rows."""
    with zipfile.ZipFile(MISREAD / "far-cell.ods") as model, zipfile.ZipFile(path, "w") as book:
        for name in model.namelist():
            content = model.read(name)
            if name == "content.xml":
                table = row(cell("date") + cell("site")) + row(INCIDENT) + rows
                before = content.partition(b"<table:table-row")[0]
                content = before + table.encode() + content.rpartition(b"</table:table-row>")[2]
            book.writestr(name, content)
    return path


@pytest.mark.parametrize("level", range(1, 10))
def test_bzip2_at_any_level(write, level):
    packed = bz2.compress((MISREAD / "reference.csv").read_bytes(), level)
    assert read_events(write(packed, "log.csv.bz2")).counts.sum() == 300


def test_a_far_cell_is_refused():
    with pytest.raises(ValueError, match="far from the table"):
        read_events(MISREAD / "far-cell.ods")


@pytest.mark.parametrize(
    "rows",
    [
        row(gap(1), 900_000) + row(gap(40) + cell("x")),
        row(gap(16_000) + cell("x")) + row(gap(1), 2_000) + row(cell("x")),
        row(INCIDENT, 1_000_000),
        row(cell("x", 1_000), 3_000),
        row(cell('a<text:s text:c="2000000000"/>b')),
        row(cell('a<text:s text:c="1000000"/>b', 5_000)),
        row(cell("x" * 100_000), 50_000),
    ],
    ids=["far row", "far column", "rows", "cells", "spaces", "spaces in cells", "long rows"],
)
def test_repeats_above_the_limits_are_refused(tmp_path, rows):
    with pytest.raises(ValueError, match="the limit"):
        read_events(ods(tmp_path / "log.ods", rows))


def test_ordinary_repeats_are_read(tmp_path):
    rows = row(INCIDENT + gap(16_382), 500) + row(gap(16_384), 1_048_000)
    assert read_events(ods(tmp_path / "log.ods", rows)).counts.sum() == 501


def has_alarm(path):
    return any("quotation marks" in note for note in read_events(path).notes)


def test_an_address_of_several_lines_raises_no_alarm(write):
    assert not has_alarm(MISREAD / "address-and-point.csv")
    assert not has_alarm(write('date,site\n2024-03-04,"Mill\nTown, PA"\n2024-03-05,Dock\n', "log.csv"))


@pytest.mark.parametrize(
    "text",
    [
        'date,site\n2024-03-04,"Mill\n2024-03-05,Dock\n2024-03-06,Mill"\n2024-03-07,Dock\n',
        'site,date\nDock,2024-03-03\n"Mill,2024-03-04\nDock,2024-03-05\nMill",2024-03-06\n',
    ],
)
def test_stray_quotation_marks_are_noticed(write, text):
    assert has_alarm(write(text, "log.csv"))
