"""Any container gives the same table, within the same limits."""

import bz2
import csv
import gzip
import io
import json
import lzma
import zipfile
from datetime import datetime, timedelta

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cases import MISREAD, said
from rapa_bench import Inputs, make_plan
from rapa_env import FileFormat, read_events, read_network, read_nodes
from rapa_io.files import source
from rapa_io.tables import text as text_tables
from rapa_io.tables.table import origin_of, read_table

LOG = pd.DataFrame(
    {"date": pd.to_datetime(["2024-03-04 08:00", "2024-03-19 23:30"]), "site": ["Zürich", "7"]}
)
TEXT = LOG.to_csv(index=False).encode()
with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def saved(save):
    save(content := io.BytesIO())
    return content.getvalue()


def old_workbook(content):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    style = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for row, (time, site) in enumerate([list(LOG), *LOG.to_numpy()]):
        sheet.write(row, 0, time, style)
        sheet.write(row, 1, site)
    book.save(content)


PARQUET = saved(pl.DataFrame({"date": LOG.date.to_numpy(), "site": list(LOG.site)}).write_parquet)
WORKBOOK = saved(lambda content: LOG.to_excel(content, index=False, engine="openpyxl"))
FEATURES = [
    {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}, "properties": record}
    for record in LOG.astype(str).to_dict("records")
]
CONTAINERS = {
    "log.csv.gz": gzip.compress(TEXT),
    "log.csv.bz2": bz2.compress(TEXT),
    "log.csv.xz": lzma.compress(TEXT),
    "log.zip": zipped(**{"data/log.csv": TEXT, "README.txt": "Hello", "__MACOSX/._log.csv": "x"}),
    "book.zip": zipped(**{"log.xlsx": WORKBOOK}),
    "log.parquet": PARQUET,
    "log.parquet.gz": gzip.compress(PARQUET),
    "log.xls": saved(old_workbook),
    "misnamed.xls": WORKBOOK,
    "log.ods": saved(lambda content: LOG.to_excel(content, index=False, engine="odf")),
    "log.geojson": json.dumps({"type": "FeatureCollection", "features": FEATURES}).encode(),
    "log.geojsonl": "\n".join(map(json.dumps, FEATURES)).encode(),
    "split.json": LOG.to_json(orient="split", date_format="iso").encode(),
}


def assert_is_the_log(events):
    assert (events.nodes, events.attacks.tolist()) == (("7", "Zürich"), [[0, 1], [0, 0], [1, 0]])


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(write, name):
    assert_is_the_log(read_events(write(CONTAINERS[name], name)))


@pytest.mark.parametrize(
    "frame",
    [
        LOG,
        LOG.set_index("date"),
        LOG.astype({"site": "category"}),
        LOG.assign(date=LOG.date.dt.tz_localize("Europe/Berlin")),
        pl.read_parquet(PARQUET),
    ],
)
def test_data_frames(frame):
    assert_is_the_log(read_events(frame))


def test_frames_and_graphs_go_wherever_a_path_does():
    graph = nx.Graph([("Zürich", 7, {"cost": np.float32(0.5)})])
    nx.set_node_attributes(graph, {"Zürich": 1.234, 7: 2}, "weight")
    sites = pd.DataFrame({"weight": [1.234, 2]}, index=["Zürich", "7"])
    for nodes in (graph, sites):
        assert (read_nodes(nodes).names, read_nodes(nodes).weights.tolist()) == (("Zürich", "7"), [1.234, 2])
    for links in (graph, nx.to_pandas_edgelist(graph), nx.to_pandas_adjacency(graph, weight="cost")):
        assert (read_network(links).names, read_network(links).costs[0, 1]) == (("Zürich", "7"), 0.5)
    assert list(make_plan(Inputs(node_table=sites, network=graph, events=LOG)).allocation.node) == [
        "Zürich",
        "7",
    ]
    with pytest.raises(TypeError, match="Give a path, a DataFrame"):
        read_events([1, 2])


def test_the_cases_of_containers():
    assert read_events(MISREAD / "socrata-rows.json").attacks.sum() == 2
    assert read_events(MISREAD / "zipped-log.zip").attacks.any()
    assert read_nodes(MISREAD / "sites.geojson").positions.tolist() == [[1, 2], [1, 2]]


def test_an_archive_of_several_files_needs_a_choice(write):
    path = write(zipped(**{"a.csv": "x", "b.csv": TEXT}), "both.zip")
    with pytest.raises(ValueError, match=r"FileFormat\(sheet='b\.csv'\)"):
        read_events(path)
    assert_is_the_log(read_events(path, file_format=FileFormat(sheet="b.csv")))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(**{"log.csv": data})])
def test_limits_apply_to_the_unpacked_size(write, monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_STREAMED_BYTES", 10**6)
    with pytest.raises(ValueError, match="unpacks to more, above the limit"):
        read_events(write(pack(TEXT + b"\n" * 10**7)))


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_cut_file_gets_a_message(write, name):
    with pytest.raises(ValueError, match=name):
        read_events(write(CONTAINERS[name][: len(CONTAINERS[name]) // 2 + 9], name))


def workbook(tmp_path, rows, prepare):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    prepare(book, book.active)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_the_cases_of_workbooks():
    assert read_nodes(MISREAD / "merged-weight.xlsx").weights.tolist() == [9, 9, 3]
    with pytest.raises(ValueError, match="line 2: The column 'weight' has a formula with no stored value"):
        read_nodes(MISREAD / "formulas.xlsx")
    with pytest.raises(ValueError, match="far more styles"):
        read_nodes(MISREAD / "many-styles.xlsx")


def test_day_numbers_in_a_1904_workbook_and_hidden_rows(tmp_path):
    def prepare(book, sheet):
        book.epoch = datetime(1904, 1, 1)
        sheet.row_dimensions[3].hidden = True

    day = (datetime(2024, 3, 4) - datetime(1904, 1, 1)).days
    events = read_events(
        workbook(tmp_path, [["date", "site"], [day, "Zürich"], [datetime(2024, 3, 19), 7]], prepare)
    )
    assert_is_the_log(events)
    assert "1 hidden or filtered row" in said(events)


def test_errors_and_far_cells_in_a_workbook(tmp_path):
    rows = [["name", "weight", "remark"], ["a", 1, "=1+1"], ["b", 2]]
    assert read_nodes(workbook(tmp_path, rows, lambda *_: None)).weights.tolist() == [1, 2]
    with pytest.raises(ValueError, match="line 3: '#DIV/0!'"):
        read_nodes(workbook(tmp_path, rows, lambda _, sheet: sheet.cell(3, 2, "#DIV/0!")))
    with pytest.raises(ValueError, match="reaches over more than"):
        read_nodes(workbook(tmp_path, rows, lambda _, sheet: sheet.cell(2**20, 2**14, 1)))


def test_a_sheet_must_exist_in_some_file(write):
    log = write(WORKBOOK, "log.xlsx")
    sites = write({"A": [["x"]], "Sites": [["name"], ["Zürich"], [7]]}, "sites.xlsx")
    assert Inputs(events=log, node_table=sites, sheet="Sites").problem().n_nodes == 2
    for path in (log, write(TEXT)):
        with pytest.raises(ValueError, match="sheet="):
            Inputs(events=path, sheet="Sites").problem()


cells = st.text(st.sampled_from([*"ab1 ,;|\t\"'#.é東\n"]), max_size=6).map(lambda text: text.strip(" "))
dialects = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;|\t"),
        "lineterminator": st.sampled_from(["\n", "\r\n"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
)
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])


def written(rows, dialect):
    csv.writer(text := io.StringIO(newline=""), **dialect).writerows(rows)
    return text.getvalue()


@with_files
@given(
    st.lists(st.lists(cells, min_size=1, max_size=3), max_size=12),
    dialects,
    encodings,
    st.sampled_from([7, 40, 9999]),
)
def test_any_cells_come_back_with_their_lines_whatever_the_blocks(
    write, monkeypatch, rows, dialect, encoding, size
):
    monkeypatch.setattr(text_tables, "BLOCK_LETTERS", size)
    path = write(written([["name", "x", "y"], *rows], dialect), encoding=encoding)
    table = read_table(origin_of(path, FileFormat(separator=dialect["delimiter"], header_line=1)), (), bool)
    lines = 2 + np.cumsum([0, *(1 + "".join(row).count("\n") for row in rows)])
    assert list(table.rows()) == [
        (line, [*row, "", "", ""][:4]) for line, row in zip(lines, rows, strict=False)
    ]


@with_files
@given(
    st.lists(
        st.tuples(st.integers(0, 90 * 86_400), st.sampled_from(["a, b", 'The "Ark"', "Zürich"]), cells),
        min_size=2,
        max_size=30,
    ),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%SZ", "%d.%m.%Y %H:%M", "%d %b %Y %I:%M %p", "%Y%m%d%H%M"]
    ),
    st.permutations(range(3)),
    dialects,
    encodings,
    st.sampled_from(["", "Report\n\n"]),
)
def test_random_logs_are_read_back_with_no_flags(write, incidents, form, order, dialect, encoding, title):
    moments = [datetime(2024, 1, 1) + timedelta(seconds=each[0]) for each in incidents]
    rows = [
        ("time", "site", "note"),
        *((at.strftime(form), *each[1:]) for at, each in zip(moments, incidents, strict=True)),
    ]
    text = title + written([[row[at] for at in order] for row in rows], dialect)
    events = read_events(write(text, encoding=encoding), slot="hour")
    assert {
        (events.starts[slot].item(), events.nodes[node]) for slot, node in np.argwhere(events.attacks)
    } == {(at.replace(minute=0, second=0), each[1]) for at, each in zip(moments, incidents, strict=True)}


@with_files
@given(
    st.lists(st.integers(0, 10**8), min_size=1, max_size=8),
    dialects,
    st.sampled_from([",.", ", ", ". ", ".,", ".'"]),
)
def test_random_numbers_are_read_back(write, hundredths, dialect, marks):
    texts = [f"{each / 100:,.2f}".translate(str.maketrans(".,", marks)) for each in hundredths]
    table = read_nodes(
        write(written([("name", "weight"), *((f"n{at}", text) for at, text in enumerate(texts))], dialect))
    )
    assert table.weights.tolist() == [each / 100 for each in hundredths]
