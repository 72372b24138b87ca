"""One log from several files, a folder or an archive."""

import json
import zipfile

import pandas as pd
import polars as pl
import pytest

from cases import MISREAD
from rapa_bench import Inputs
from rapa_io import FileFormat, read_events
from rapa_io.files.origin import WARNING

JANUARY = "date,site\n2024-01-02,A\n2024-01-20,B\n"
FEBRUARY = "date,site\n2024-02-02,A\n2024-02-21,A\n"


@pytest.fixture
def save(tmp_path):
    def saved(name, text, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding)
        return path

    return saved


def totals(events):
    return dict(zip(events.nodes, events.counts.sum(axis=0), strict=True))


def warnings(events):
    return "\n".join(note for note in events.notes if note.startswith(WARNING))


def archive_of(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


def test_each_file_is_read_as_it_was_saved(save, tmp_path):
    typed = pl.DataFrame({"site": ["Köln"], "loss": [0.25], "date": ["2024-04-01"]})
    typed.write_parquet(tmp_path / "d.parquet")
    files = [
        save("a.csv", 'date,site,loss\n2024-01-02,Köln,"1,000.5"\n'),
        save("b.csv", "Export\n\nLOSS;Site;Date\n2.000,5;Köln;2024-02-02\n", "utf-16"),
        save("c.json", json.dumps([{"Site": "Bonn", "date": "2024-03-02", "loss": 1.125}])),
        tmp_path / "d.parquet",
        save("e.csv", "date,site,loss\n"),
        pd.DataFrame({"date": pd.to_datetime(["2024-05-01"]), "site": ["Bonn"], "loss": [2]}),
    ]
    events = read_events(files, severity_column="loss")
    assert totals(events) == {"Bonn": 3.125, "Köln": 3001.25}
    assert not warnings(events)


def test_a_folder_is_read_without_what_is_no_data(save, tmp_path):
    files = [save("log/2024-01/street.csv", JANUARY), save("log/licensed-premises.csv", FEBRUARY)]
    for name in ("README.txt", "LICENSE", ".hidden.csv", "~$open.xlsx", "out/moves.csv"):
        save(f"log/{name}", "something,else\n1,2\n")
    save("log/out/settings.json", '{"format_version": 1}')
    assert totals(read_events(tmp_path / "log")) == {"A": 3, "B": 1}
    assert list(Inputs(events=tmp_path / "log").problem().files) == files


def test_an_archive_is_read_whole_or_by_member(tmp_path):
    members = {"01/a.csv": JANUARY, "02/a.csv": FEBRUARY, "readme.txt": "Hello"}
    path = archive_of(tmp_path / "log.zip", members)
    assert totals(read_events(path)) == {"A": 3, "B": 1}
    assert totals(read_events(path, file_format=FileFormat(sheet="02/a.csv"))) == {"A": 2}


def test_an_archive_of_unlike_files_asks_for_one(tmp_path):
    path = archive_of(tmp_path / "all.zip", {"log.csv": JANUARY, "sites.csv": "site,weight\nA,1\nB,2\n"})
    with pytest.raises(ValueError, match=r"(?s)sites\.csv: There is no column 'date'.*sheet='log.csv'"):
        read_events(path)


def test_a_file_that_lacks_a_column_is_named(save):
    files = [save("a.csv", "date,site,kind\n2024-01-02,A,x\n"), save("b.csv", FEBRUARY)]
    assert totals(read_events(files)) == {"A": 3}
    with pytest.raises(ValueError, match=r"b\.csv: There is no column 'kind'"):
        read_events(files, where="kind=x")


def test_a_failed_download_is_no_empty_month(save):
    with pytest.raises(ValueError, match=r"b\.csv: It has no rows"):
        read_events([save("a.csv", JANUARY), save("b.csv", "Not Found\n")])


def test_a_file_with_no_usable_row_is_warned_of(save):
    events = read_events([save("a.csv", JANUARY), save("b.csv", "date,site\n2024-02-02,\n")])
    assert "every row of 'b.csv' was skipped" in warnings(events)


def test_the_date_order_is_decided_from_all_files(save):
    unclear = save("a.csv", "date,site\n01/02/2024,A\n")
    day_first = save("b.csv", "date,site\n13/02/2024,A\n")
    assert str(read_events([unclear, day_first], slot="day").starts[0]).startswith("2024-02-01")
    with pytest.raises(ValueError, match=r"Line 2 of b\.csv has the day first, but line 2 of c\.csv"):
        read_events([day_first, save("c.csv", "date,site\n02/14/2024,A\n")])


def test_notes_name_the_file_and_are_not_repeated(save):
    files = [save(f"{month}.csv", f"Export\n\ndate,site\n2024-0{month}-02,A\n") for month in range(1, 7)]
    files.append(save("7.csv", "date,site\n2024-07-02,A\n2024-07-03,\n"))
    notes = "\n".join(read_events(files, slot="month").notes)
    assert notes.count("the header is on line 3") == 1
    assert "Likewise in 5 other files" in notes
    assert "skipped 1 row without a node (line 3 of 7.csv)" in notes


@pytest.mark.parametrize("name", ["a.csv", "a (1).csv"])
def test_the_same_file_is_read_once(save, name):
    events = read_events([save("a.csv", JANUARY), save(name, JANUARY)])
    assert totals(events) == {"A": 1, "B": 1}
    assert "read only once" in warnings(events)


def test_overlaps_are_reported(save):
    january = save("a.csv", JANUARY)
    repeated = read_events([january, save("b.csv", FEBRUARY + "2024-01-20,B\n")])
    assert "line 3 of a.csv and line 4 of b.csv" in warnings(repeated)
    respelt = read_events([january, save("c.csv", "date,site\n2 Jan 2024,A\n2 Feb 2024,A\n")])
    assert "agree in time and place" in warnings(respelt)
    elsewhere = read_events([january, save("d.csv", "date,site\n2024-01-05,C\n2024-01-25,C\n")])
    assert not warnings(elsewhere)
    assert "a.csv and d.csv both cover 2024-01-05 to 2024-01-20" in "\n".join(elsewhere.notes)


def test_the_command_reads_every_file_and_overwrites_none(rapa, save):
    save("a.csv", JANUARY)
    second = save("out/episodes.csv", FEBRUARY)
    bench = ("bench", "--events", "a.csv", "--events", second, "--agents", "hold")
    assert "would overwrite the input" in rapa(*bench, "--out", "out", "--overwrite", fails=True)
    assert second.read_text() == FEBRUARY
    assert Inputs(events=["a.csv", second]).problem().horizon == 8


def test_both_halves_of_a_year_count():
    assert read_events([MISREAD / "first-half.csv", MISREAD / "second-half.csv"]).counts.sum() == 600
