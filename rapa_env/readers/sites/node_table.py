"""Node tables."""

import difflib
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rapa_env.basics.arrays import Floats, frozen
from rapa_env.basics.wording import counted, listed
from rapa_env.files.source import FileFormat, Source
from rapa_env.problem.network import MAX_NODES
from rapa_env.readers.tables.names import MISSING, TOTAL, column_key, name_key, tidy, with_nearest
from rapa_env.readers.tables.numbers import decimal_mark, is_number, number
from rapa_env.readers.tables.rows import Row
from rapa_env.readers.tables.table import Table, open_table

HINTS_AT_TOTAL = re.compile(r"(?i)total|\b(sum|summe|gesamt|all|overall)\b")
NAME_TITLES = (
    "name",
    "node",
    "site",
    "node name",
    "site name",
    "label",
    "location",
    "id",
    "node id",
    "site id",
)
TITLES = {
    "weights": ("weight", "weights", "importance", "criticality", "value", "w"),
    "r_min": ("r min", "rmin", "min", "minimum", "lower", "lower bound", "min resource"),
    "r_max": ("r max", "rmax", "max", "maximum", "upper", "upper bound", "max resource", "capacity"),
    "holdings": ("holding", "holdings", "current", "current holding", "initial", "stock", "allocation"),
    "attack_probs": ("probability", "attack probability", "attack prob", "attack probs", "prob", "p"),
    "x": ("longitude", "lon", "long", "lng", "x"),
    "y": ("latitude", "lat", "y"),
}


@dataclass(frozen=True, eq=False)
class NodeTable:
    """The result of `read_nodes`. A column that the file lacks is None, and an empty cell NaN."""

    names: tuple[str, ...]
    weights: Floats | None
    r_min: Floats | None
    r_max: Floats | None
    holdings: Floats | None
    attack_probs: Floats | None
    positions: Floats | None
    notes: tuple[str, ...]


def rows_of(table: NodeTable, rows: list[int]) -> NodeTable:
    """Return the table with only these rows."""
    columns: Any = {name: each[rows] for name, each in vars(table).items() if isinstance(each, np.ndarray)}
    return replace(table, names=tuple(table.names[row] for row in rows), **columns)


def read_nodes(path: str | Path, *, file_format: FileFormat | None = None) -> NodeTable:
    """Read a table with a row for each node, from CSV, TSV, XLSX or JSON.

    It needs a `name` column, and may have `weight`, `r_min`, `r_max`, `holding`, `probability`,
    `longitude` and `latitude`. Usual other titles, such as `site`, `min` and `x`, are understood.
    """
    source = Source(Path(path), file_format or FileFormat())
    titles = {title for group in (NAME_TITLES, *TITLES.values()) for title in group}
    with open_table(source, titles, lambda cells: False) as table:
        name_at = table.find(NAME_TITLES)
        if name_at is None:
            raise source.error(f'No column holds the nodes\' names. Call one of {table.titles} "name".')
        columns = {field: at for field, group in TITLES.items() if (at := table.find(group)) is not None}
        _note_unused(
            table,
            {name_at, *columns.values()},
            [TITLES[field][0] for field in TITLES if field not in columns],
        )
        rows, units = _node_rows(table, name_at, list(columns.values()))
    decimal = decimal_mark(
        source, table.separator, ((line, cells[at]) for line, cells in rows for at in columns.values())
    )
    values = {
        field: np.array([_value(table, row, at, decimal) for row in rows]) for field, at in columns.items()
    }
    if "attack_probs" in columns:
        at = columns["attack_probs"]
        if "%" in table.header[at] + units[at] and not any("%" in cells[at] for _, cells in rows):
            values["attack_probs"] /= 100

    keep = _without_totals(
        source, rows, name_at, [values[field] for field in values if field not in ("x", "y")]
    )
    names = _names(source, [rows[at] for at in keep], name_at)
    found = {
        field: frozen(column[keep]) for field, column in values.items() if not np.isnan(column[keep]).all()
    }
    x, y = found.pop("x", None), found.pop("y", None)
    source.note(f"{counted(len(names), 'node')}.")
    return NodeTable(
        names,
        **{field: found.get(field) for field in ("weights", "r_min", "r_max", "holdings", "attack_probs")},
        positions=None if x is None or y is None else frozen(np.column_stack([x, y])),
        notes=tuple(source.notes),
    )


def _note_unused(table: Table, used: set[int], lacking: list[str]) -> None:
    if unused := [title for at, title in enumerate(table.header) if title and at not in used]:
        slips = [
            title for title in unused if difflib.get_close_matches(column_key(title), lacking, cutoff=0.75)
        ]
        if slips:
            raise table.source.error(
                f"Unknown column {with_nearest(slips, lacking)}. Correct its title, or remove it."
            )
        hint = f" These titles would be read: {', '.join(title.replace(' ', '_') for title in lacking)}."
        table.source.note(f"ignored the columns {listed(unused)}.{hint * bool(lacking)}")


def _node_rows(table: Table, name_at: int, columns: list[int]) -> tuple[list[Row], list[str]]:
    """Return the rows that describe nodes, and the row of units if there is one."""
    rows: list[Row] = []
    units, is_apart = [""] * len(table.header), False
    for line, raw in table:
        cells = table.padded(raw)
        filled = [text for cell in cells if (text := tidy(cell))]
        has_digits = any(is_number(cells[at]) or re.match(r"\d", tidy(cells[at])) for at in columns)
        if not filled:
            is_apart = bool(rows)
        elif list(map(tidy, cells)) == table.header:
            continue
        elif not rows and not has_digits and any(tidy(cells[at]) not in ("", *MISSING) for at in columns):
            units = cells
            table.source.note(f"line {line} is taken for units, and skipped.")
        elif not has_digits and (
            re.match(r"#|\W+$", filled[0]) or (columns and (is_apart or re.search(r": |^\*", filled[0])))
        ):
            table.source.note(f"line {line} ({filled[0][:30]!r}) is taken for a remark, and skipped.")
        elif any(map(tidy, cells[len(table.header) :])):
            raise table.source.error(
                "The row has more cells than the header. Put names and decimal commas in quotes.", line
            )
        else:
            rows.append((line, cells))
            is_apart = bool(TOTAL.fullmatch(tidy(cells[name_at])))
        if len(rows) > MAX_NODES + 100:
            break
    if not 0 < len(rows) <= MAX_NODES + 100:
        raise table.source.error(
            f"The table has {'too many' if rows else 'no'} nodes. It needs from 1 to {MAX_NODES:,} rows "
            "below its header."
        )
    return rows, units


def _value(table: Table, row: Row, column: int, decimal: str) -> float:
    line, text = row[0], row[1][column]
    if tidy(text) in ("", *MISSING):
        return math.nan
    if (value := number(text, decimal)) is None:
        raise table.source.error(
            f"{text!r} in the column {table.header[column]!r} is not a number with the decimal mark "
            f"{decimal!r}. Correct it.",
            line,
        )
    return value


def _without_totals(source: Source, rows: list[Row], name_at: int, columns: list[Floats]) -> list[int]:
    """Return the rows that are no totals. A site may be called Total, so the numbers must agree too."""
    keep: list[int] = []
    run_start, values = 0, np.array(columns).reshape(len(columns), len(rows))

    def adds_up(at: int) -> bool:
        others = [each for each in range(len(rows)) if each != at]
        parts = [part for part in (keep, keep[run_start:], others) if len(part) > (at < len(rows) - 1)]
        agreed = (np.isclose(values[:, at], np.nansum(values[:, part], axis=1), 1e-3).sum() for part in parts)
        return any(count > 0 and 2 * count >= np.isfinite(values[:, at]).sum() for count in agreed)

    for at, (line, cells) in enumerate(rows):
        name = tidy(cells[name_at])
        is_last_total = at == len(rows) - 1 and TOTAL.fullmatch(name or tidy(cells[0]))
        if is_last_total or ((not name or HINTS_AT_TOTAL.search(f"{name} {cells[0]}")) and adds_up(at)):
            source.note(
                f"line {line} ({name!r}) is taken for a total, and skipped. If it is a node, rename it."
            )
            run_start = len(keep)
        else:
            keep.append(at)
    return keep


def _names(source: Source, rows: list[Row], name_at: int) -> tuple[str, ...]:
    lines: dict[str, int] = {}
    for line, cells in rows:
        if not (key := name_key(cells[name_at])):
            raise source.error("The row has values but no name. Name the node, or remove the row.", line)
        if lines.setdefault(key, line) != line:
            raise source.error(
                f"{tidy(cells[name_at])!r} is also on line {lines[key]}. Give each node one row.", line
            )
    return tuple(tidy(cells[name_at]) for _, cells in rows)
