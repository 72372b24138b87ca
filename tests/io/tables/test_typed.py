"""Parquet files and data frames keep their types, and only the columns in use can do harm."""

import os
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from cases import MISREAD
from rapa_io import read_events, read_network, read_nodes
from rapa_io.tables.typed import blocks, frames

DAYS = [datetime(2024, 3, 4, 8), datetime(2024, 3, 5, 9), datetime(2024, 3, 19, 23)]
LOG = pl.DataFrame({"date": DAYS, "site": ["Mill", "Zoë", "Mill"]})
PANDAS_LOG = pd.DataFrame(LOG.to_dict(as_series=False))
COUNTS = [[1, 1], [0, 0], [1, 0]]
FAR_FUTURE = pl.Series([2**62] * 3).cast(pl.Datetime("us"))


@pytest.fixture
def parquet(tmp_path):
    def save(frame, **options):
        frame.write_parquet(tmp_path / "log.parquet", **options)
        return tmp_path / "log.parquet"

    return save


@pytest.mark.parametrize("name", ["binary-strings", "struct", "period", "far-future-unused", "unnamed-index"])
def test_files_that_pyarrow_wrote(name, capfd):
    events = read_events(MISREAD / f"{name}.parquet")
    assert events.nodes == ("Harbour", "Mill", "Zoë")
    assert events.counts.tolist() == read_events(MISREAD / "reference.csv").counts.tolist()
    assert not capfd.readouterr().err


def test_a_field_of_a_struct_can_be_named():
    assert read_events(MISREAD / "struct.parquet", node_column="place.name").counts.sum() == 300


def test_a_fixed_offset(capfd):
    events = read_events(MISREAD / "offset-0530.parquet", slot="day", timezone="Asia/Kolkata")
    assert events.counts.sum() == 100
    assert events.starts[0] == np.datetime64("2024-01-01")
    assert not capfd.readouterr().err
    assert frames.ANY_ZONE not in os.environ


@pytest.mark.parametrize("value", ["5", "5.0", "5.00"])
def test_decimals_are_compared_as_numbers(value):
    assert read_events(MISREAD / "decimal-codes.parquet", where=f"code!={value}").counts.sum() == 75


@pytest.mark.parametrize(
    "column",
    [
        pl.col("site").cast(pl.Categorical),
        pl.col("site").cast(pl.Enum(["Zoë", "Mill", "Other"])),
        pl.col("site").cast(pl.Binary),
        pl.Series("site", [["Mill"], ["Zoë"], ["Mill"]]),
        pl.Series("site", [[b"Mill"], ["Zoë".encode()], [b"Mill"]], pl.Array(pl.Binary, 1)),
        pl.col("date").cast(pl.Date),
        pl.col("date").cast(pl.Datetime("ns")).dt.replace_time_zone("UTC"),
        pl.col("date").dt.epoch("ms"),
        FAR_FUTURE.alias("valid_to"),
        pl.Series("valid_to", [2**31 - 1] * 3, pl.Int32).cast(pl.Date),
        pl.Series("shape", [b"\x01\xff\xfe"] * 3),
        pl.Series("tags", [[{"a": 1}, {"a": 2}], [], None]),
        pl.Series("took", [2**62] * 3).cast(pl.Duration("ms")),
        pl.lit(None).alias("^nothing.*$"),
    ],
)
def test_types_of_polars(parquet, column, capfd):
    frame = LOG.with_columns(column)
    for log in (frame, frame.lazy(), parquet(frame)):
        events = read_events(log)
        assert (events.nodes, events.counts.tolist()) == (("Mill", "Zoë"), COUNTS)
    assert not capfd.readouterr().err


@pytest.mark.parametrize(
    "frame",
    [
        PANDAS_LOG.assign(site=PANDAS_LOG.site.map(str.encode)),
        PANDAS_LOG.assign(site=[{"name": name} for name in PANDAS_LOG.site]),
        PANDAS_LOG.assign(date=PANDAS_LOG.date.dt.to_period("W")),
        PANDAS_LOG.assign(date=PANDAS_LOG.date.dt.tz_localize("+05:30")),
        PANDAS_LOG.astype("category"),
        PANDAS_LOG.set_index("date").rename_axis(None),
        PANDAS_LOG.set_index(["date", "site"]),
    ],
)
def test_types_of_pandas(frame):
    events = read_events(frame)
    assert (events.nodes, events.counts.tolist()) == (("Mill", "Zoë"), COUNTS)


@pytest.mark.parametrize("codes", [[100.0, 1e16, 100.0], [Decimal("100.00"), Decimal(10**16), Decimal(100)]])
def test_whole_numbers_name_nodes_without_a_point(parquet, codes):
    for log in (parquet(LOG.with_columns(site=pl.Series(codes))), PANDAS_LOG.assign(site=codes)):
        assert read_events(log, node_column="site").nodes == ("100", str(10**16))


def test_a_named_range_index_is_a_column(parquet):
    index = '{"index_columns": [{"kind": "range", "name": "time", "start": 5, "stop": 11, "step": 2}]}'
    events = read_events(parquet(LOG.drop("date"), metadata={"pandas": index}), slot=2)
    assert events.counts.tolist() == [[1, 0], [0, 1], [1, 0]]


def test_a_list_of_several_nodes_is_refused():
    with pytest.raises(ValueError, match="several nodes"):
        read_events(LOG.with_columns(site=pl.Series([["a"], ["a", "b"], []])), node_column="site")


def test_missing_and_impossible_times_are_counted_but_blank_rows_are_not():
    more = pl.DataFrame({"date": [None] * 3, "site": ["Mill", None, None], "note": [None, "x", None]})
    log = pl.concat([LOG, more], how="diagonal_relaxed")
    assert read_events(log).skipped == 2
    events = read_events(pl.concat([LOG, LOG.head(1).with_columns(date=FAR_FUTURE[:1])]))
    assert (events.skipped, events.counts.tolist()) == (1, COUNTS)


def test_numbers_and_coordinates_read_as_their_csv_does(parquet, tmp_path):
    random = np.random.default_rng(0)
    log = pl.DataFrame(
        {
            "date": [date(2024, 1, 1 + at % 28) for at in range(200)],
            "longitude": random.uniform(4.8, 4.9, 200).astype(np.float32),
            "latitude": [None, *random.uniform(52.3, 52.4, 199)],
            "loss": [Decimal(at) / 4 for at in range(200)],
        }
    )
    log.write_csv(tmp_path / "log.csv")
    typed = read_events(parquet(log), cell="2km", severity_column="loss")
    text = read_events(tmp_path / "log.csv", cell="2km", severity_column="loss")
    assert (typed.nodes, typed.skipped, typed.counts.tolist()) == (text.nodes, 1, text.counts.tolist())


def test_an_unused_column_is_not_read_beyond_the_first_block(parquet, monkeypatch):
    monkeypatch.setattr(blocks, "TYPED_BLOCK_CELLS", 6)
    path = parquet(LOG.with_columns(kind=pl.Series([b"a", b"a", b"\xff"])))
    assert read_events(path).counts.tolist() == COUNTS
    with pytest.raises(ValueError, match="cannot be read to its end"):
        read_events(path, where="kind=a")


def test_a_node_table_may_have_a_column_that_cannot_be_read():
    sites = pl.DataFrame({"name": ["a", "b"], "weight": [1.5, 2], "shape": [b"\xff", b"\xfe"]})
    assert read_nodes(sites).weights.tolist() == [1.5, 2]
    with pytest.raises(ValueError, match="'weight' cannot be read"):
        read_nodes(sites.with_columns(weight="shape"))


def test_so_may_a_table_of_links():
    links = pl.DataFrame({"source": ["a"], "target": ["b"], "cost": [0.5], "geometry": [b"\x01\xff"]})
    assert read_network(links).costs[0, 1] == 0.5


def test_ids_in_a_typed_table():
    assert read_events(LOG.with_columns(case=pl.Series([7, 8, 7])), id_column="case").counts.sum() == 2


def test_a_cell_above_the_limit_is_refused_only_where_it_is_used():
    path = MISREAD / "long-cell.parquet"
    events = read_events(path)
    assert events.counts.sum() == 300
    assert any("'note' is left out" in note for note in events.notes)
    with pytest.raises(ValueError, match="'note' cannot be read, as a cell is longer than the limit"):
        read_events(path, where="note=x")


def test_a_long_text_in_many_rows_is_refused():
    log = LOG.with_columns(note=pl.lit("x" * 10**6))[[0, 1, 2] * 10_000]
    assert read_events(log).counts.sum() == 30_000
    with pytest.raises(ValueError, match="'note' cannot be read, as the text unpacks to more"):
        read_events(log, node_column="note")


def test_a_file_that_is_cut_short(parquet):
    path = parquet(LOG)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="cut short"):
        read_events(path)
