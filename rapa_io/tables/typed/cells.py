"""Single typed columns: their plain values, their size, and their text."""

import json
import zoneinfo
from typing import Any

import polars as pl

from rapa_io.tables.numbers import EXACT
from rapa_io.tables.sheet import SEVERAL, cell_text

FIRST_DAY = -719_162
LAST_DAY = 2_932_896
"""The years 1 to 9999, in days since 1970. Polars panics when it writes a time far beyond them."""
TICKS_A_DAY = {"ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}


def plain(column: pl.Series) -> pl.Series:
    """Return a column without categories, extension types, or a time zone that Polars does not know."""
    kind = column.dtype
    if isinstance(kind, pl.Extension):
        storage = column.ext.storage()
        if kind.ext_name() != "pandas.period":
            return plain(storage)
        import pandas as pd

        frequency = json.loads(kind.ext_metadata() or "{}")["freq"]
        ordinals = storage.fill_null(-(2**63)).to_numpy()  # the least integer is pandas' missing time
        return period_starts(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency))
    if isinstance(kind, pl.Categorical | pl.Enum):
        # A cast would copy a category's text for every row, whereas these rows share it.
        distinct = column.unique()
        return column.to_physical().replace_strict(
            distinct.to_physical(), distinct.cast(pl.String), return_dtype=pl.String
        )
    if isinstance(kind, pl.Datetime) and kind.time_zone and not _is_named_zone(kind.time_zone):
        return column.to_physical().cast(pl.Datetime(kind.time_unit, "UTC"))
    if isinstance(kind, pl.Array):
        return column.arr.to_list()
    return column


def period_starts(periods: Any) -> pl.Series:
    """Return when each period of a pandas `PeriodIndex` begins. Months and years are written as such."""
    starts = pl.Series(periods.to_timestamp().to_numpy().astype("M8[us]"))
    pattern = {"M": "%Y-%m", "Y-DEC": "%Y"}.get(periods.freqstr)
    return starts.dt.to_string(pattern) if pattern and in_calendar(starts).all() else starts


def _is_named_zone(name: str) -> bool:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def is_time(column: pl.Series) -> bool:
    return isinstance(column.dtype, pl.Datetime | pl.Date)


def in_calendar(times: pl.Series) -> pl.Series:
    """Return which dates or times lie within the years 1 to 9999. Missing ones do."""
    days = times.to_physical()
    if isinstance(times.dtype, pl.Datetime):
        days = days // TICKS_A_DAY[times.dtype.time_unit]
    return days.is_between(FIRST_DAY, LAST_DAY).fill_null(True)


def text_sizes(column: pl.Series) -> pl.Series:
    """Return the bytes of each text in a plain column, also within lists, without copying any."""
    if column.dtype == pl.String:
        return column.str.len_bytes().cast(pl.Int64)
    if column.dtype == pl.Binary:
        return column.bin.size().cast(pl.Int64)
    if isinstance(column.dtype, pl.List):
        return text_sizes(plain(column.explode()))
    sizes = pl.Series(dtype=pl.Int64)
    if isinstance(column.dtype, pl.Struct):
        for field in column.struct.unnest():
            sizes.append(text_sizes(plain(field)))
    return sizes


def as_quantity(column: pl.Series) -> pl.Series:
    """Return a plain column's times as they are, its numbers as floats, and anything else as text."""
    if is_time(column) and in_calendar(column).all():
        return column
    if column.dtype == pl.Float32:  # by way of its digits, 0.1 stays 0.1
        return column.cast(pl.String).cast(pl.Float64).fill_nan(None)
    if column.dtype.is_numeric():
        return column.cast(pl.Float64).fill_nan(None)
    return as_text(column)


def as_text(column: pl.Series) -> pl.Series:
    """Return a plain column as text, with "" for a missing value and no zeros after a number's last digit."""
    kind = column.dtype
    if kind.is_float():
        whole = column.cast(pl.Int64, strict=False)
        digits = pl.when(whole == column).then(whole.cast(pl.String))
        text = pl.select(digits.otherwise(column.fill_nan(None).cast(pl.String))).to_series() + EXACT
    elif kind.is_decimal():
        text = column.cast(pl.String).str.replace(r"\.0*$|(\.\d*[1-9])0+$", "${1}") + EXACT
    elif is_time(column):
        text = _time_text(column)
    elif isinstance(kind, pl.List):
        text = _list_text(column)
    elif kind.is_nested() or kind in (pl.Object, pl.Duration):
        text = pl.Series(list(map(cell_text, column.to_list())), dtype=pl.String)
    else:
        text = column.cast(pl.String)
    return text.fill_null("")


def _time_text(times: pl.Series) -> pl.Series:
    pattern = "%Y-%m-%d"
    if isinstance(times.dtype, pl.Datetime):
        pattern += "T%H:%M:%S%:z" if times.dtype.time_zone else "T%H:%M:%S"
    is_writable = in_calendar(times)
    text = pl.select(pl.when(is_writable).then(times)).to_series().dt.to_string(pattern)
    return pl.select(pl.when(is_writable).then(text).otherwise(pl.lit("beyond the calendar"))).to_series()


def _list_text(lists: pl.Series) -> pl.Series:
    """A list of one value is that value. A longer one is written in brackets, and marked as `SEVERAL`."""
    rows = pl.DataFrame({"item": lists}).with_row_index("row").explode("item")
    items = plain(rows["item"])
    texts = as_quantity(items).cast(pl.String) if items.dtype.is_float() else as_text(items)
    joined = rows.with_columns(item=texts).group_by("row").agg(pl.col("item").str.join(", "))
    every_row = pl.DataFrame({"item": lists}).with_row_index("row").select("row")
    written = every_row.join(joined, on="row", how="left", maintain_order="left")["item"]
    several = pl.when(lists.list.len() > 1).then(f"{SEVERAL}[" + written + "]")
    return pl.select(several.otherwise(as_text(plain(lists.list.first())))).to_series()
