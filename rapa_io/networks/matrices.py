"""Cost matrices: with names on both sides, on one, beside the numbers, or with none."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from rapa_env.basics.wording import listed
from rapa_env.problem.network import check_size
from rapa_io.networks.graph import Graph
from rapa_io.options import option
from rapa_io.tables.names import MISSING, TOTAL, name_key, tidy
from rapa_io.tables.numbers import decimal_mark, is_number, number, numbers
from rapa_io.tables.sheet import Row
from rapa_io.tables.table import Table


def is_cost(text: str) -> bool:
    return tidy(text) in ("", *MISSING) or is_number(text)


def _is_free(text: str) -> bool:
    return tidy(text) in ("", *MISSING) or number(text.replace(",", "."), ".") in (0, np.inf)


def matrix_in(table: Table, rows: list[Row]) -> Graph | None:
    """Return the matrix that the rows hold, or None if they look like links. The header is the first."""
    first = list(map(tidy, rows[0][1][:-1]))
    # Numbered nodes under an empty corner look like a first row of costs, but the diagonal tells.
    has_corner = (
        not first[0] and len(rows) > 1 and (tidy(rows[1][1][1]) or first[1:3] in (["0", "1"], ["1", "2"]))
    )
    found = None if has_corner else _square(table, rows, None)
    found = found or _labelled(table, rows) or _square(table, rows[1:], rows[0][1])
    if not found:
        _refuse_oblong(table, rows if is_cost(rows[0][1][-2]) else rows[1:])
    return found


def _labelled(table: Table, rows: list[Row]) -> Graph | None:
    """Read a table in which a column repeats the names of one of the first rows."""
    for top, (_, titles) in enumerate(rows[:3]):
        if top and 2 * sum(map(is_number, titles)) >= len(titles) - 1:
            break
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
            unmatched = [tidy(titles[at]) for key, at in priced.items() if key not in named]
            unmatched += [
                label for label, count in Counter(labels).items() if name_key(label) not in named or count > 1
            ]
            if unmatched := [name for name in unmatched if not TOTAL.fullmatch(name)]:
                raise table.source.error(
                    f"The matrix needs one row and one column for {listed(unmatched)}. Correct the "
                    "names, or add what is missing."
                )
            places = [at for key, at in columns.items() if key in named]
            ordered = (named[name_key(titles[at])] for at in places)
            costs = [(line, [cells[at] for at in places]) for line, cells in ordered]
            return _matrix(table, [tidy(titles[at]) for at in places], costs)
    return None


def _square(table: Table, rows: list[Row], titles: list[str] | None) -> Graph | None:
    """Read as many columns of numbers as there are rows, with nothing on their diagonal."""
    n = len(rows)
    width = len(table.header)
    numeric = [at for at in range(width) if rows and is_cost(rows[0][1][at]) and is_cost(rows[-1][1][at])]
    if n <= 2 and n != width:
        return None
    for first in range(len(numeric) - n + 1):
        chosen = numeric[first : first + n]
        if all(_is_free(cells[at]) for at, (_, cells) in zip(chosen, rows, strict=True)):
            block = [(line, [cells[at] for at in chosen]) for line, cells in rows]
            beside = sorted(set(range(width)) - set(chosen))
            columns = ([tidy(cells[at]) for _, cells in rows] for at in beside)
            named = (
                names for names in columns if len(set(names) - {""}) == n and not any(map(is_cost, names))
            )
            names = next(named, None) or (titles and [tidy(titles[at]) for at in chosen]) or []
            graph = _matrix(table, names if len(set(names) - {""}) == n else list(map(str, range(n))), block)
            for attributes, (_, cells) in zip(graph.nodes.values(), rows, strict=True):
                attributes |= {
                    titles[at]: cells[at]
                    for at in beside
                    if titles and titles[at].lower() not in ("name", "label")
                }
            table.source.note(
                f"read as a matrix of {n} × {n} costs, with nodes such as {listed(list(graph.nodes), 2)}."
            )
            return graph
    return None


def _refuse_oblong(table: Table, rows: list[Row]) -> None:
    """Zeros along the diagonal show a matrix that has lost a row or a column."""
    costs = [at for at in range(len(table.header)) if rows and all(is_cost(cells[at]) for _, cells in rows)]
    fewest_rows = 2 if len(costs) > 2 else 3
    if len(rows) < fewest_rows or len(costs) < 2 or not 0 < abs(len(rows) - len(costs)) <= 2:
        return
    zeros = [[at for at, column in enumerate(costs) if number(cells[column], ".") == 0] for _, cells in rows]
    near = [found[0] for row, found in enumerate(zeros) if len(found) == 1 and abs(found[0] - row) <= 2]
    shortest_diagonal = 2 if len(costs) == len(table.header) == 2 else 3
    diagonal = min(len(rows), len(costs))
    if near == sorted(set(near)) and len(near) == diagonal and diagonal >= shortest_diagonal:
        raise table.source.error(
            f"This looks like a cost matrix, but has {len(rows)} rows and {len(costs)} columns of numbers. "
            f"Add what is missing. If it is a list of links, name their ends with {option('source_column')} "
            f"and {option('target_column')}."
        )


def _matrix(table: Table, names: list[str], rows: list[Row]) -> Graph:
    source = table.source
    n = check_size(len(names))
    decimal = decimal_mark(
        source, table.sheet.separator, ((line, cell) for line, cells in rows for cell in cells)
    )
    costs = np.array([numbers(pl.Series(cells), decimal) for _, cells in rows])
    for at, column in np.argwhere(np.isnan(costs)):
        line, cells = rows[at]
        if cells[column] and tidy(cells[column]) not in ("", *MISSING):
            raise source.error(
                f"{cells[column]!r} is not a cost. Give a number, or leave the cell empty for no link.", line
            )
    return Graph(
        {name: {} for name in names},
        is_directed=None,
        matrix=np.where(np.isnan(costs), np.inf, costs).reshape(n, n),
    )


def routing_table(data: dict[str, Any], chosen: str | None, source: Any) -> Graph | None:
    """Read a routing service's answer, such as OSRM's: square lists, and the places that they are between."""
    squares = {
        key: rows
        for key, rows in data.items()
        if isinstance(rows, list)
        and rows
        and all(isinstance(row, list) and len(row) == len(rows) for row in rows)
    }
    if not squares or not {"durations", "distances", "matrix", "costs"} & squares.keys():
        return None
    key = chosen or next(key for key in ("costs", "matrix", "durations", "distances") if key in squares)
    if key not in squares:
        raise source.error(
            f"There is no matrix {key!r}. Choices for {option('link_cost')}: {listed(list(squares))}."
        )
    n = check_size(len(squares[key]))
    try:
        costs = np.array(squares[key], float)
        places = data.get("sources") or data.get("names") or [{}] * n
        places = [place if isinstance(place, dict) else {"name": place} for place in places]
        spots = [
            [place.get("location") for place in data.get(end) or places if isinstance(place, dict)]
            for end in ("sources", "destinations")
        ]
        if len(places) != n or (spots[0] != spots[1] and all(spots)):
            raise ValueError("its sources and destinations are not the same places")
    except (ValueError, TypeError) as error:
        raise source.error(f"{key!r} is no matrix of costs ({error}). Ask for all places to all.") from error
    names = [tidy(str(place.get("name") or "")) for place in places]
    nodes = {
        at: {"label": name, **dict(zip(("longitude", "latitude"), place.get("location") or (), strict=False))}
        for at, (name, place) in enumerate(zip(names, places, strict=True))
    }
    source.note(f"links cost their {key!r} ({option('link_cost')}).")
    return Graph(nodes, is_directed=True, matrix=np.where(np.isnan(costs), np.inf, costs))
