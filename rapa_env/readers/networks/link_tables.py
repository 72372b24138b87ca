"""Networks as tables: edge lists and cost matrices."""

import re
from collections import Counter

import numpy as np

from rapa_env.basics.wording import listed
from rapa_env.files.source import Source
from rapa_env.problem.network import check_size
from rapa_env.readers.networks.graph import COST_TITLES, LENGTH_TITLES, Graph
from rapa_env.readers.tables.names import MISSING, TOTAL, column_key, name_key, tidy
from rapa_env.readers.tables.numbers import decimal_mark, is_number, number
from rapa_env.readers.tables.rows import Row
from rapa_env.readers.tables.table import Table, open_table

ORIGIN_TITLES = (
    "source",
    "from",
    "src",
    "origin",
    "start",
    "node1",
    "node 1",
    "node a",
    "site a",
    "from node",
    "from site",
)
END_TITLES = (
    "target",
    "to",
    "dst",
    "destination",
    "end",
    "node2",
    "node 2",
    "node b",
    "site b",
    "to node",
    "to site",
)


def read_link_table(source: Source) -> Graph:
    titles = {*ORIGIN_TITLES, *END_TITLES, *COST_TITLES, *LENGTH_TITLES, "weight"}
    with open_table(source, titles, lambda cells: False) as table:
        return _tabular(table)


def _tabular(table: Table) -> Graph:
    """Tell an edge list from a cost matrix. Either may have a header or not."""
    origin, end = table.find(ORIGIN_TITLES), table.find(END_TITLES)
    rows = [
        (line, cells)
        for line, cells in table
        if any(map(tidy, cells)) and not cells[0].lstrip().startswith("#")
    ]
    if origin is not None and end is not None:
        return _edge_list(table, rows, origin, end)
    first = table.header_row
    rows = [
        (line, cells)
        for line, cells in rows
        if sum(bool(tidy(cell)) for cell in cells) > 1 or len(cells) == len(first[1])
    ]
    if matrix := _bare_matrix(table, [first, *rows]) or _labelled_matrix(table, [first, *rows]):
        return matrix
    if len(table.header) < 2:
        raise table.source.error('This is no network. An edge list needs the columns "source" and "target".')
    ends = {name_key(cell) for _, cells in rows for cell in cells[:2]}
    has_header = (
        not is_number(table.header[2])
        if len(table.header) > 2
        else not ends & set(map(name_key, table.header))
    )
    if has_header:
        table.source.note(f"links go from {table.header[0]!r} to {table.header[1]!r}.")
    else:
        rows, table.header = (
            [first, *rows],
            ["source", "target", "cost", *map(str, range(4, len(table.header) + 1))][: len(table.header)],
        )
    return _edge_list(table, rows, 0, 1)


def _is_free(text: str) -> bool:
    return tidy(text) in ("", *MISSING) or number(text.replace(",", "."), ".") in (0, np.inf)


def _bare_matrix(table: Table, rows: list[Row]) -> Graph | None:
    """Read a square of numbers with nothing on its diagonal. The nodes are called 0, 1 and so on."""
    is_square = len(rows) == len(table.header) and all(map(_is_cost, table.header))
    if is_square and all(_is_free(table.padded(cells)[at]) for at, (_, cells) in enumerate(rows)):
        return _matrix(table, [str(at) for at in range(len(rows))], rows)
    return None


def _labelled_matrix(table: Table, rows: list[Row]) -> Graph | None:
    """Read a table in which a column repeats the names of one of the first rows."""
    for top, (_, titles) in enumerate(rows[:3]):
        body = [(line, cells + [""] * (len(titles) - len(cells))) for line, cells in rows[top + 1 :]]
        for names_at in dict.fromkeys([0, *(at for at, title in enumerate(titles) if not tidy(title))]):
            columns = {
                key: at for at, title in enumerate(titles) if at != names_at and (key := name_key(title))
            }
            named = {name_key(row[1][names_at]): row for row in body if name_key(row[1][names_at]) in columns}
            has_corner = len(titles) > 2 and not tidy(titles[names_at])
            has_diagonal = all(_is_free(cells[columns[key]]) for key, (_, cells) in named.items())
            if 2 * len(named) < max(len(columns), 3) or not (has_corner or has_diagonal):
                continue
            priced = {
                key: at
                for key, at in columns.items()
                if key in named or any(is_number(row[1][at]) for row in body)
            }
            labels = [
                tidy(cells[names_at])
                for _, cells in body
                if any(is_number(cells[at]) for at in priced.values())
            ]
            strays = [tidy(titles[at]) for key, at in priced.items() if key not in named]
            strays += [
                label for label, count in Counter(labels).items() if name_key(label) not in named or count > 1
            ]
            if strays := [name for name in strays if not TOTAL.fullmatch(name)]:
                raise table.source.error(
                    f"The matrix needs one row and one column for {listed(strays)}. Correct the names."
                )
            places = [at for key, at in columns.items() if key in named]
            ordered = (named[name_key(titles[at])] for at in places)
            costs = [(line, [cells[at] for at in places]) for line, cells in ordered]
            return _matrix(table, [tidy(titles[at]) for at in places], costs)
    return None


def _is_cost(text: str) -> bool:
    return tidy(text) in ("", *MISSING) or is_number(text)


def _edge_list(table: Table, rows: list[Row], origin: int, end: int) -> Graph:
    graph, source = Graph(is_directed=None), table.source
    others = [at for at, title in enumerate(table.header) if at not in (origin, end) and title]
    for line, raw in rows:
        cells = table.padded(raw)
        names = tidy(cells[origin]), tidy(cells[end])
        is_units = (
            not graph.links
            and others
            and not any(map(_is_cost, (cells[at] for at in others)))
            and re.match(r"$|[-(\[]", names[0])
        )
        if is_units or list(map(tidy, cells)) == table.header or not all(names):
            if (
                any(names)
                and not is_units
                and not all(names)
                and any(is_number(cells[at]) for at in others)
                and not TOTAL.fullmatch("".join(names))
            ):
                raise source.error("The link has only one end. Complete the row, or remove it.", line)
            source.note(f"line {line} is no link, and was skipped.")
            continue
        if any(map(tidy, cells[len(table.header) :])):
            raise source.error(
                "The row has more cells than the header. Put names and decimal commas in quotes.", line
            )
        for name in names:
            graph.nodes.setdefault(name_key(name), {"label": name})
        check_size(len(graph.nodes))
        graph.links.append(
            (name_key(names[0]), name_key(names[1]), {table.header[at]: cells[at] for at in others})
        )
    priced = [
        at for at in others if column_key(table.header[at]) in (*COST_TITLES, *LENGTH_TITLES, "weight")
    ] or others
    graph.decimal = decimal_mark(
        source, table.separator, ((line, table.padded(cells)[at]) for line, cells in rows for at in priced)
    )
    return graph


def _matrix(table: Table, names: list[str], rows: list[Row]) -> Graph:
    source, n = table.source, check_size(len(names))
    decimal = decimal_mark(source, table.separator, ((line, cell) for line, cells in rows for cell in cells))
    costs = np.full((n, n), np.inf)
    for at, (line, cells) in enumerate(rows):
        for column, text in enumerate(cells[:n]):
            if (value := number(text, decimal)) is not None:
                costs[at, column] = value
            elif tidy(text) not in ("", *MISSING):
                raise source.error(
                    f"{text!r} is not a cost. Give a number, or leave the cell empty for no link.", line
                )
    return Graph({name: {} for name in names}, is_directed=None, matrix=costs)
