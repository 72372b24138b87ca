"""Tables whose columns have types: Parquet files, and the data frames of pandas and Polars."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rapa_io.files.source import MAX_STREAMED_BYTES, Source
from rapa_io.tables.numbers import EXACT
from rapa_io.tables.sheet import BLOCK_CELLS, EXTRA, LINE, Sheet, cell_text

MAX_ROWS = 200_000_000
"""About what the largest CSV file holds. Parquet can pack any number of rows into a few bytes."""


def parquet_sheet(source: Source) -> Sheet:
    source.unit = "row"
    try:
        frame = pl.scan_parquet(source.seekable(MAX_STREAMED_BYTES), glob=False, hive_partitioning=False)
        if (rows := frame.select(pl.len()).collect().item()) > MAX_ROWS:
            raise source.error(
                f"The file has {rows:,} rows, above the limit of {MAX_ROWS:,}. Keep only what is needed."
            )
        titles = [name for name in frame.collect_schema() if not name.startswith("__index_level_")]
        return _sheet(frame.select(map(pl.selectors.by_name, titles)), titles, rows, source)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise source.error(f"This cannot be read as Parquet ({error}). Export it again.") from error


def frame_sheet(frame: Any, source: Any) -> Sheet:
    """An index of pandas becomes the first columns, unless it only numbers the rows."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        return _sheet(frame.lazy(), frame.columns, len(frame), source)
    index = frame.index
    is_square = set(index) == set(frame.columns) if len(index) == len(frame.columns) else False
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    kept = [level for level in levels if level.name is not None or level.dtype.kind not in "iu" or is_square]
    columns = [*kept, *(frame.iloc[:, at] for at in range(frame.shape[1]))]
    titles = ["" if column.name is None else cell_text(column.name) for column in columns]
    series = [_series(column).alias(str(at)) for at, column in enumerate(columns)]
    return _sheet(pl.DataFrame(series).lazy(), titles, len(frame), source)


def _series(column: Any) -> pl.Series:
    if getattr(column.dtype, "tz", None):
        return pl.Series(column.array.tz_convert(None).to_numpy().astype("M8[us]")).dt.replace_time_zone(
            "UTC"
        )
    values = column.to_numpy()
    if values.dtype.kind in "biufM":
        return pl.Series(values.astype("M8[us]") if values.dtype.kind == "M" else values)
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pl.Series(["" if is_missing else cell_text(value) for value, is_missing in pairs], dtype=pl.String)


def _sheet(frame: pl.LazyFrame, titles: list[str], rows: int, source: Any) -> Sheet:
    def blocks(first_line: int, width: int) -> Iterator[pl.DataFrame]:
        step = max(4 * BLOCK_CELLS // max(width, 1), 1)
        for start in range(0, rows, step):
            try:
                block = frame.slice(start, step).collect()
            except (pl.exceptions.PolarsError, OSError) as error:
                raise source.error(f"This cannot be read to its end ({error}). Export it again.") from error
            texts = pl.DataFrame([_as_text(column).alias(str(at)) for at, column in enumerate(block)])
            lines = pl.int_range(start + 1, start + 1 + len(block), dtype=pl.UInt32)
            yield texts.with_columns(pl.lit("").alias(EXTRA), lines.alias(LINE))

    return Sheet(name="", top=[(0, titles)], blocks=blocks, has_titles=True)


def _as_text(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind.is_float() or kind.is_decimal():
        numbers = column.fill_nan(None) if kind.is_float() else column
        text = numbers.cast(pl.String).str.strip_suffix(".0") + EXACT
    elif isinstance(kind, pl.Datetime):
        offset = "%:z" if kind.time_zone else ""
        text = column.dt.to_string(f"%Y-%m-%dT%H:%M:%S{offset}")
    elif kind.is_nested() or kind in (pl.Object, pl.Binary, pl.Duration):
        text = pl.Series(list(map(cell_text, column.to_list())), dtype=pl.String)
    else:
        text = column.cast(pl.String)
    return text.fill_null("")
