"""Opening Parquet files, and the data frames of pandas and Polars, as sheets."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from rapa_io.files.origin import Origin
from rapa_io.files.source import MAX_STREAMED_BYTES, Source
from rapa_io.tables.sheet import Sheet, cell_text
from rapa_io.tables.typed.blocks import POLARS_ERRORS, TypedTable
from rapa_io.tables.typed.cells import period_starts

MAX_ROWS = 200_000_000
"""About what the largest CSV file holds. Parquet can pack any number of rows into a few bytes."""
UNNAMED_INDEX = "__index_level_"
"""How pandas begins the title of an index that has no name."""
ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"


def parquet_sheet(source: Source) -> Sheet:
    source.unit = "row"
    content = source.seekable(MAX_STREAMED_BYTES)
    try:
        with _any_time_zone():
            metadata = pl.read_parquet_metadata(content)
            frame = pl.scan_parquet(content, glob=False, hive_partitioning=False)
            schema = frame.collect_schema()
            n_rows = frame.select(pl.len()).collect().item()
    except POLARS_ERRORS as error:
        raise source.error(
            "This cannot be read as Parquet, as it is cut short, damaged or encrypted. Export it again."
        ) from error
    if n_rows > MAX_ROWS:
        raise source.error(
            f"The file has {n_rows:,} rows, above the limit of {MAX_ROWS:,}. Keep only what is needed."
        )
    return _polars_sheet(source, frame, schema, n_rows, _named_ranges(metadata, n_rows))


def frame_sheet(frame: Any, source: Origin) -> Sheet:
    if isinstance(frame, pl.LazyFrame):
        try:
            with _any_time_zone():
                frame = frame.collect()  # once, as a query may give its rows in another order each time
        except POLARS_ERRORS as error:
            raise source.error("Its query fails. Call collect() on it to see why.") from error
    if isinstance(frame, pl.DataFrame):
        return _polars_sheet(source, frame.lazy(), frame.schema, len(frame), ranges={})
    return _pandas_sheet(source, frame)


@contextlib.contextmanager
def _any_time_zone() -> Iterator[None]:
    """Let Polars load times with a fixed offset such as +05:30, at which it otherwise panics."""
    if ANY_ZONE in os.environ:
        yield
        return
    os.environ[ANY_ZONE] = "1"
    try:
        yield
    finally:
        os.environ.pop(ANY_ZONE, None)


def _named_ranges(metadata: dict[str, str], n_rows: int) -> dict[str, range]:
    """Return the named indexes of evenly spaced numbers, which pandas stores only as metadata."""
    try:
        ranges = {
            str(index["name"]): range(index["start"], index["stop"], index["step"])
            for index in json.loads(metadata["pandas"])["index_columns"]
            if isinstance(index, dict) and index["name"] is not None
        }
    except (KeyError, TypeError, ValueError):
        return {}
    return {name: numbers for name, numbers in ranges.items() if len(numbers) == n_rows}


def _polars_sheet(
    source: Origin, frame: pl.LazyFrame, schema: pl.Schema, n_rows: int, ranges: dict[str, range]
) -> Sheet:
    """An unnamed index is dropped if it numbers the rows, and comes first if it names them."""
    fields: list[tuple[str, pl.Expr]] = []
    for name, kind in schema.items():
        column = pl.selectors.by_name(name).as_expr()
        if not name.startswith(UNNAMED_INDEX):
            fields += _leaves(source, name, column, kind, depth=1)
        elif kind == pl.String:
            fields.insert(0, ("", column))
        elif not kind.is_integer():
            fields.append(("", column))
    indexes = {name: numbers for name, numbers in ranges.items() if name not in schema}
    index_values = dict(enumerate(indexes.values(), start=len(fields)))

    def read(columns: Sequence[int], start: int, length: int) -> list[pl.Series]:
        stored = [fields[at][1].alias(str(at)) for at in columns if at not in index_values]
        with _any_time_zone():
            block = frame.slice(start, length).select(stored).collect()
        return [
            pl.Series(index_values[at][start : start + length]) if at in index_values else block[str(at)]
            for at in columns
        ]

    titles = [title for title, _ in fields] + list(indexes)
    return TypedTable(source=source, titles=titles, n_rows=n_rows, read=read).sheet()


def _leaves(source: Origin, title: str, column: pl.Expr, kind: Any, depth: int) -> list[tuple[str, pl.Expr]]:
    """Return a column with its title, or for a struct its fields, with titles such as "place.name"."""
    if not isinstance(kind, pl.Struct):
        return [(title, column)]
    if isinstance(source, Source):
        source.check_depth(depth)
    return [
        leaf
        for at, field in enumerate(kind.fields)
        for leaf in _leaves(source, f"{title}.{field.name}", column.struct[at], field.dtype, depth + 1)
    ]


def _pandas_sheet(source: Origin, frame: Any) -> Sheet:
    """The index becomes the first columns, unless it only numbers the rows."""
    index = frame.index
    is_square = set(index) == set(frame.columns) if len(index) == len(frame.columns) else False
    levels = [index.get_level_values(at).to_series() for at in range(index.nlevels)]
    kept = [level for level in levels if level.name is not None or level.dtype.kind not in "iu" or is_square]
    fields = []
    for column in [*kept, *(frame.iloc[:, at] for at in range(frame.shape[1]))]:
        fields += _pandas_leaves("" if column.name is None else cell_text(column.name), column)

    def read(columns: Sequence[int], start: int, length: int) -> list[pl.Series]:
        return [_from_pandas(fields[at][1].iloc[start : start + length]) for at in columns]

    titles = [title for title, _ in fields]
    return TypedTable(source=source, titles=titles, n_rows=len(frame), read=read).sheet()


def _pandas_leaves(title: str, column: Any) -> list[tuple[str, Any]]:
    """Return a column with its title, or for one of dictionaries a column for each key."""
    import pandas as pd

    if column.dtype != object or not any(isinstance(value, dict) for value in column.iloc[:1_000]):
        return [(title, column)]
    records = pd.json_normalize([value if isinstance(value, dict) else {} for value in column])
    return [(f"{title}.{key}", records[key]) for key in records]


def _from_pandas(column: Any) -> pl.Series:
    """Convert a column without pyarrow, which `pl.from_pandas` needs for all but NumPy's types."""
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        return period_starts(pd.PeriodIndex(column))
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = pl.Series(column.cat.codes.to_numpy()).replace(-1, None)
        return _from_pandas(column.cat.categories.to_series()).gather(codes)
    if getattr(column.dtype, "tz", None):
        in_utc = column.array.tz_convert(None).to_numpy().astype("M8[us]")
        return pl.Series(in_utc).dt.replace_time_zone("UTC")
    values = column.to_numpy()
    if values.dtype.kind in "biufM":
        return pl.Series(values.astype("M8[us]") if values.dtype.kind == "M" else values)
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pl.Series(["" if is_missing else cell_text(value) for value, is_missing in pairs], dtype=pl.String)
