"""A matrix of reach: how much a unit at each column's node counts for each row's node."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Floats
from rapa_env.basics.wording import listed
from rapa_env.problem.network import check_size
from rapa_io.files.source import MAX_WHOLE_BYTES, Source
from rapa_io.networks.matrices import is_cost
from rapa_io.tables.names import MISSING, name_key, tidy
from rapa_io.tables.numbers import decimal_mark, is_number, numbers
from rapa_io.tables.sheet import Row
from rapa_io.tables.table import InMemory, Table, read_table


@dataclass(frozen=True, kw_only=True)
class ReachMatrix:
    """The numbers of a file, with rows and columns in one order."""

    values: Floats
    names: list[str] | None
    """None if the file names no nodes."""


def read_reach(source: Source | InMemory) -> ReachMatrix:
    """Read a NumPy `.npy` file, or a square table with names above it, beside it, both or neither."""
    if isinstance(source, Source) and source.suffix == ".npy":
        return ReachMatrix(values=_read_array(source), names=None)
    table = read_table(source, titles=(), is_data=lambda cells: all(map(is_cost, cells)))
    table.check_computed(range(len(table.header)))
    rows = _filled_part(table)
    top = [tidy(cell) for cell in rows[0][1]]
    side = [tidy(cells[0]) for _, cells in rows]
    row_names = None
    column_names = None
    if len(side) == len(top) and _has_both_names(top, side):
        row_names = side[1:]
        column_names = top[1:]
    elif len(side) == len(top) + 1 and _are_names(top):
        column_names = top
    elif len(top) == len(side) + 1 and _are_names(side):
        row_names = side
    elif len(side) != len(top):
        raise source.error(
            f"The table has {len(side):,} rows and {len(top):,} columns, any names included. "
            "A matrix of reach needs one row and one column for each node."
        )
    if column_names:
        rows = rows[1:]
    if row_names:
        rows = [(line, cells[1:]) for line, cells in rows]
    values = _values(table, rows)
    names = row_names or column_names
    if names:
        values = values[:, _column_order(table, names, column_names or names)]
    return ReachMatrix(values=values, names=names)


def _read_array(source: Source) -> Floats:
    source.check_size(MAX_WHOLE_BYTES)
    try:
        # Mapping reads no pickles, and sets aside no memory for the shape that a damaged header claims.
        array = np.lib.format.open_memmap(source.path, mode="r")
    except (ValueError, OverflowError) as error:
        raise source.error("This is no array of numbers. Write one with numpy.save.") from error
    if array.dtype.kind not in "biuf" or array.ndim != 2 or not 0 < array.shape[0] == array.shape[1]:
        raise source.error(f"The array holds {array.dtype} in the shape {array.shape}. Give n × n numbers.")
    check_size(len(array))
    values = np.array(array, dtype=float)
    for row, column in np.argwhere(~((values >= 0) & (values <= 1))):
        raise source.error(f"The entry [{row}, {column}] is {values[row, column]:g}. It must be from 0 to 1.")
    return values


def _filled_part(table: Table) -> list[Row]:
    """Return the header and the rows at one width, without blank rows and columns."""
    rows = [row for row in (table.header_row, *table.rows()) if any(map(tidy, row[1]))]
    width = max(len(cells) for _, cells in rows)
    padded = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    used = [at for at in range(width) if any(tidy(cells[at]) for _, cells in padded)]
    return [(line, [cells[at] for at in used]) for line, cells in padded]


def _are_names(cells: list[str]) -> bool:
    """Whether a row or a column names nodes: it holds text, or whole numbers that all differ."""
    if not all(map(is_cost, cells)):
        return True
    are_distinct_numbers = len(set(cells)) == len(cells) > 0 and all(cell.isdecimal() for cell in cells)
    return are_distinct_numbers and cells != ["1", "0"]  # those two begin an identity matrix


def _has_both_names(top: list[str], side: list[str]) -> bool:
    return not is_number(top[0]) and _are_names(top[1:]) and _are_names(side[1:])


def _values(table: Table, rows: list[Row]) -> Floats:
    check_size(len(rows))
    numbered_cells = ((line, cell) for line, cells in rows for cell in cells)
    decimal = decimal_mark(table.source, table.sheet.separator, numbered_cells)
    values = np.array([numbers(pl.Series(cells), decimal) for _, cells in rows])
    for row, column in np.argwhere(~((values >= 0) & (values <= 1))):
        line, cells = rows[row]
        text = tidy(cells[column])
        if text.lower() in ("true", "false"):  # as a comparison of distances with a radius is saved
            values[row, column] = text.lower() == "true"
        elif text in ("", *MISSING):
            values[row, column] = 0
        else:
            raise table.source.error(
                f"{text!r} is no share of a unit. Give a number from 0 to 1, or leave the cell empty for 0.",
                line,
            )
    return values


def _column_order(table: Table, row_names: list[str], column_names: list[str]) -> list[int]:
    """Return the column of each row's node."""
    in_rows = Counter(map(name_key, row_names))
    in_columns = Counter(map(name_key, column_names))
    unpaired = [
        name
        for name in dict.fromkeys([*row_names, *column_names])
        if in_rows[name_key(name)] != 1 or in_columns[name_key(name)] != 1
    ]
    if unpaired:
        raise table.source.error(
            f"The matrix needs one row and one column for {listed(unpaired)}. Correct the names, or add "
            "what is missing."
        )
    columns = {name_key(name): at for at, name in enumerate(column_names)}
    return [columns[name_key(name)] for name in row_names]
