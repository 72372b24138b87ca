"""Node tables."""

import difflib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rapa_env.basics.arrays import Floats, frozen
from rapa_env.basics.wording import counted, listed
from rapa_env.problem.network import MAX_NODES
from rapa_io.files.origin import FileFormat, Origin, interpretation
from rapa_io.options import Interface, current_interface, option
from rapa_io.places.coordinates import GEOGRAPHIC, kind_of, looks_swapped
from rapa_io.tables.names import (
    MISSING,
    TOTAL,
    column_key,
    name_key,
    tidy,
    title_words,
    with_nearest,
)
from rapa_io.tables.numbers import decimal_mark, is_number, number
from rapa_io.tables.sheet import Row
from rapa_io.tables.table import Readable, Table, origin_of, read_table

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
    "x": ("longitude", "lon", "long", "lng", "x", "easting"),
    "y": ("latitude", "lat", "y", "northing"),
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
    is_geographic: bool = False
    """Whether the positions are longitudes and latitudes."""


def rows_of(table: NodeTable, rows: list[int]) -> NodeTable:
    """Return the table with only these rows."""
    columns: Any = {name: each[rows] for name, each in vars(table).items() if isinstance(each, np.ndarray)}
    return replace(table, names=tuple(table.names[row] for row in rows), **columns)


def read_nodes(
    path: Readable,
    *,
    file_format: FileFormat | None = None,
    columns: Mapping[str, str] | None = None,
    keep_totals: bool = False,
) -> NodeTable:
    """Read a table with a row for each node: a file, a DataFrame, or the nodes of a NetworkX graph.

    It needs a `name` column, and may have `weight`, `r_min`, `r_max`, `holding`, `probability`,
    `longitude` and `latitude`. Usual other titles, such as `site`, `min` and `x`, are understood.

    Args:
        path: The table.
        file_format: Settles an unclear encoding, separator, decimal mark or sheet.
        columns: From any of those names to the column that holds it, or to "none".
        keep_totals: Take a row for a node even if it is the sum of others.
    """
    source = origin_of(path, file_format)
    named = dict(columns or {})
    titles = {title for group in (NAME_TITLES, *TITLES.values()) for title in group}
    table = read_table(source, titles | set(map(column_key, named.values())), lambda cells: False)
    name_at, fields = _choose_columns(table, named)
    table.check_computed([name_at, *fields.values()])
    rows, units = _node_rows(table, name_at, list(fields.values()))
    cells_in_use = ((line, cells[at]) for line, cells in rows for at in fields.values())
    decimal = decimal_mark(source, table.sheet.separator, cells_in_use)
    values = {
        field: np.array([_value(table, row, at, decimal) for row in rows]) for field, at in fields.items()
    }
    if "attack_probs" in fields:
        at = fields["attack_probs"]
        if "%" in table.header[at] + units[at] and not any("%" in cells[at] for _, cells in rows):
            values["attack_probs"] /= 100

    summed = [column for field, column in values.items() if field not in ("x", "y")]
    keep = list(range(len(rows))) if keep_totals else _without_totals(source, rows, name_at, summed)
    names = _names(source, [rows[at] for at in keep], name_at)
    found = {
        field: frozen(column[keep]) for field, column in values.items() if not np.isnan(column[keep]).all()
    }
    x = found.pop("x", None)
    y = found.pop("y", None)
    if (x is None) != (y is None):
        source.note("there is only one coordinate, so the nodes have no positions.")
    source.note(f"{counted(len(names), 'node')}.")
    positions = None if x is None or y is None else np.column_stack([x, y])
    is_geographic = positions is not None and _are_degrees(table, positions, fields["x"])
    return NodeTable(
        names=names,
        weights=found.get("weights"),
        r_min=found.get("r_min"),
        r_max=found.get("r_max"),
        holdings=found.get("holdings"),
        attack_probs=found.get("attack_probs"),
        positions=None if positions is None else frozen(positions),
        is_geographic=is_geographic,
        notes=tuple(source.notes),
    )


def _are_degrees(table: Table, positions: Floats, x_at: int) -> bool:
    """Whether the positions are on the globe. If so, those that cannot be right are mended in place."""
    is_titled = not GEOGRAPHIC[0].isdisjoint(title_words(table.header[x_at]))
    if kind_of(positions, is_titled, None) != "degrees":
        return False
    if looks_swapped(positions[np.isfinite(positions).all(axis=1)], None, True):
        positions[:] = positions[:, ::-1].copy()
        table.source.note("the latitudes lie beyond a pole, so the two axes were swapped back.")
    # (0, 0) stands for an unknown place, unless the others are near it.
    is_origin = ~positions.any(axis=1) & (np.nanmedian(np.abs(positions).max(axis=1)) > 5)
    if (wrong := is_origin | (np.abs(positions) > (360, 90)).any(axis=1)).any():
        positions[wrong] = np.nan
        table.source.note(f"{counted(int(wrong.sum()), 'node')} at (0, 0) or off the globe get no position.")
    if not is_titled:
        remedy = option("coordinates", "metres")
        if current_interface() is Interface.READER:  # read_nodes itself has no such option
            remedy = f"rapa_bench.Inputs({remedy})"
        table.source.note(f"x and y look like degrees, and are taken so. If they are not, give {remedy}.")
    return True


def _choose_columns(table: Table, named: dict[str, str]) -> tuple[int, dict[str, int]]:
    """Return the column of names, and those of the other fields that the table has."""
    groups = {"name": NAME_TITLES, **TITLES}
    roles = {title: field for field, group in groups.items() for title in group}
    chosen: dict[str, int | None] = {}
    for role, title in named.items():
        if column_key(role) not in roles:
            raise ValueError(
                f"{option('table_column')} knows no {role!r}. Choose from: {', '.join(_role_names(groups))}."
            )
        chosen[roles[column_key(role)]] = None if title == "none" else table.column(title, "table_column")
    declined = set(chosen)
    taken = set(chosen.values()) - {None}
    for field, group in groups.items():
        if field not in chosen and (at := table.find(group)) not in taken:
            chosen[field] = at
            rivals = [
                each
                for each in range(len(table.header))
                if column_key(table.header[each]) in group and each not in taken
            ]
            if at is not None and (len(rivals) > 1 or column_key(table.header[at]) != group[0]):
                role = group[0].replace(" ", "_")
                table.source.note(
                    f"the {role} is taken from the column {table.title(at)!r} "
                    f"({option('table_column', {role: 'TITLE'})})."
                )
    fields = {field: at for field, at in chosen.items() if at is not None}
    if "name" not in fields:
        fields["name"] = _name_column(table, set(fields.values()))
    _note_unused(
        table,
        set(fields.values()),
        {field: group for field, group in TITLES.items() if field not in fields and field not in declined},
    )
    return fields.pop("name"), fields


def _role_names(groups: Mapping[str, tuple[str, ...]]) -> list[str]:
    return [group[0].replace(" ", "_") for group in groups.values()]


def _name_column(table: Table, taken: set[int]) -> int:
    """With no usual title, the names are in the one column whose texts all differ."""
    distinct = [
        at
        for at in range(len(table.header))
        if at not in taken
        and 0 < len(set(table.values(at))) == len(table.values(at)) >= len(table.sample) / 2
    ]
    texts = [at for at in distinct if not all(map(is_number, table.values(at)))]
    if len(texts) == 1 and taken:
        table.source.note(
            f"the name is taken from the column {table.title(texts[0])!r} "
            f"({option('table_column', {'name': 'TITLE'})})."
        )
        return texts[0]
    raise table.source.ambiguity(
        f"No column holds the nodes' names, as far as the titles tell: {table.titles}. Name it with "
        f"{option('table_column')}.",
        [
            interpretation(f"Nodes such as {table.examples(at)}", table_column={"name": table.title(at)})
            for at in (texts or distinct)[:8]
        ],
    )


def _note_unused(table: Table, used: set[int], lacking: dict[str, tuple[str, ...]]) -> None:
    if unused := [title for at, title in enumerate(table.header) if title and at not in used]:
        usual = [group[0] for group in lacking.values()]
        if misspelt := [
            title for title in unused if difflib.get_close_matches(column_key(title), usual, cutoff=0.75)
        ]:
            role = difflib.get_close_matches(column_key(misspelt[0]), usual)[0].replace(" ", "_")
            raise table.source.ambiguity(
                f"Unknown column {with_nearest(misspelt, usual)}. Correct its title, or say what it is.",
                [
                    interpretation(f"It is the {role}", table_column={role: misspelt[0]}),
                    interpretation("It is not", table_column={role: "none"}),
                ],
            )
        hint = f" With {option('table_column')}, one can be the {', '.join(_role_names(lacking))}."
        table.source.note(f"ignored the columns {listed(unused)}.{hint if lacking else ''}")


def _node_rows(table: Table, name_at: int, columns: list[int]) -> tuple[list[Row], list[str]]:
    """Return the rows that describe nodes, and the row of units if there is one."""
    rows: list[Row] = []
    units = [""] * len(table.header)
    is_apart = False
    for line, cells in table.rows():
        filled = [text for cell in cells if (text := tidy(cell))]
        has_digits = any(is_number(cells[at]) or re.match(r"\d", tidy(cells[at])) for at in columns)
        if not filled:
            is_apart = bool(rows)
        elif list(map(tidy, cells[:-1])) == table.header:
            table.source.note(f"line {line} repeats the header, and is skipped.")
        elif not rows and not has_digits and any(tidy(cells[at]) not in ("", *MISSING) for at in columns):
            units = cells
            table.source.note(f"line {line} is taken for units, and skipped.")
        elif not has_digits and (
            re.match(r"#(?!\d)|\W+$", filled[0])
            or (columns and (is_apart or re.search(r": |^\*", filled[0])))
        ):
            table.source.note(f"line {line} ({filled[0][:30]!r}) is taken for a remark, and skipped.")
        elif tidy(cells[-1]):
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
    line = row[0]
    text = row[1][column]
    if tidy(text) in ("", *MISSING):
        return math.nan
    if (value := number(text, decimal)) is None:
        raise table.source.error(
            f"{text!r} in the column {table.header[column]!r} is not a number with the decimal mark "
            f"{decimal!r}. Correct it.",
            line,
        )
    return value


def _without_totals(source: Origin, rows: list[Row], name_at: int, columns: list[Floats]) -> list[int]:
    """Return the rows that are no totals. A site may be called Total, so the numbers must agree too."""
    keep: list[int] = []
    run_start = 0
    values = np.array(columns).reshape(len(columns), len(rows))

    def adds_up(at: int) -> bool:
        """Whether a row is the sum of the nodes above it, of those since the last total, or of all others."""
        others = [each for each in range(len(rows)) if each != at]
        fewest_summands = 1 if at == len(rows) - 1 else 2
        parts = [part for part in (keep, keep[run_start:], others) if len(part) >= fewest_summands]
        agreed = (np.isclose(values[:, at], np.nansum(values[:, part], axis=1), 1e-3).sum() for part in parts)
        return any(count > 0 and 2 * count >= np.isfinite(values[:, at]).sum() for count in agreed)

    def exceeds_all(at: int) -> bool:
        """A sum that is out of date is still above each of its parts, as an ordinary node need not be."""
        own = values[:, at]
        largest = np.nanmax(values[:, :at], axis=1, initial=0)
        return bool(
            len(values)
            and at > 1
            and not (own <= largest).any()
            and (np.isnan(own).all() or (own > 0.8 * np.nansum(values[:, :at], axis=1)).any())
        )

    for at, (line, cells) in enumerate(rows):
        name = tidy(cells[name_at])
        is_last_total = at == len(rows) - 1 and TOTAL.fullmatch(name or tidy(cells[0])) and exceeds_all(at)
        if is_last_total or ((not name or HINTS_AT_TOTAL.search(f"{name} {cells[0]}")) and adds_up(at)):
            source.note(
                f"line {line} ({name!r}) is taken for a total, and skipped. If it is a node, give "
                f"{option('keep_totals', True)}."
            )
            run_start = len(keep)
        else:
            keep.append(at)
            if TOTAL.fullmatch(name):
                source.note(
                    f"line {line} ({name!r}) is no sum of the others, so it is a node. If not, remove it."
                )
    return keep


def _names(source: Origin, rows: list[Row], name_at: int) -> tuple[str, ...]:
    lines: dict[str, int] = {}
    for line, cells in rows:
        if not (key := name_key(cells[name_at])):
            raise source.error("The row has values but no name. Name the node, or remove the row.", line)
        if lines.setdefault(key, line) != line:
            raise source.error(
                f"{tidy(cells[name_at])!r} is also on line {lines[key]}. Give each node one row.", line
            )
    return tuple(tidy(cells[name_at]) for _, cells in rows)
