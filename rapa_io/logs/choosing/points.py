"""Finding the columns of a log that hold coordinates."""

import itertools

from rapa_io.files.origin import interpretation
from rapa_io.logs.choosing import rules, words
from rapa_io.logs.choosing.evidence import Column, Pair, columns_of
from rapa_io.options import option
from rapa_io.places.coordinates import GEOGRAPHIC, PointColumns, is_angle, is_angle_pair, is_point
from rapa_io.tables.names import title_words
from rapa_io.tables.numbers import is_number
from rapa_io.tables.table import Table


def point_columns(table: Table, x: str | None, y: str | None) -> PointColumns | None:
    """Return the columns that were named, or else the plainest pair that the titles show."""
    if x or y:
        return _named_points(table, x, y)
    columns = columns_of(table)
    pairs = [pair for pair in _titled_pairs(columns) if pair.is_readable]
    if not pairs:
        pairs = [
            Pair(x=each, y=each, is_geographic=each.mostly(is_angle_pair))
            for each in columns
            if each.has_points
        ]
    best = rules.leaders(rules.ranked(rules.POINTS, pairs))
    if not best:
        return None
    # Several plain pairs are one position, written in several ways.
    if len(best) > 1 and not best[0].is_plain and best[0].x is not best[0].y:
        raise _question(table, "There are several pairs of coordinates. Name one", best)
    return _as_points(table, best[0])


def points_by_values(table: Table) -> PointColumns | None:
    """Return two columns whose values look like degrees, whatever their titles."""
    columns = [column for column in columns_of(table) if column.degrees is not None]
    pairs = [
        Pair(x=x, y=y, is_geographic=True)
        for x, y in itertools.permutations(columns, 2)
        if abs(y.degrees or 0) <= 90 and not x.says(GEOGRAPHIC[1]) and not y.says(GEOGRAPHIC[0])
    ]
    if len(pairs) > 1:
        doubt = "Some columns look like degrees, but nothing tells which is the longitude. Name them"
        raise _question(table, doubt, pairs[:8])
    if not pairs:
        return None
    table.source.note(f"{pairs[0].x.title!r} and {pairs[0].y.title!r} look like a longitude and a latitude.")
    return _as_points(table, pairs[0])


def unreadable_points(table: Table) -> str | None:
    """Return a message about columns that are titled as coordinates but cannot be read, if there are any."""
    columns = columns_of(table)
    pairs = [pair for pair in _titled_pairs(columns) if pair.is_geographic]
    suspects = [column for pair in pairs for column in (pair.x, pair.y) if not column.has_readable_axis]
    suspects += [column for column in columns if column.head in words.GEOMETRY and not column.has_points]
    for column in suspects:
        if example := next((text for text in column.values if not _is_readable(text)), None):
            return _unreadable(column.title, example)
    return None


def _is_readable(text: str) -> bool:
    return is_number(text) or is_angle(text) or is_point(text)


def _unreadable(title: str, example: str) -> str:
    return (
        f"The coordinates in {title!r} cannot be read, such as {example[:40]!r}. Write them as -75.1556 or "
        "as 75°09'20\"W."
    )


def _named_points(table: Table, x: str | None, y: str | None) -> PointColumns:
    if not (x and y):
        raise ValueError(
            f"Give {option('x_column')} and {option('y_column')} together. They may name the same column."
        )
    x_at = table.column(x, "x_column")
    y_at = table.column(y, "y_column")
    for at in (x_at, y_at):
        values = table.values(at)
        if len(set(values)) > 1 and not any(map(_is_readable, values)):
            raise table.source.error(_unreadable(table.title(at), values[0]))
    titles = {*title_words(table.header[x_at]), *title_words(table.header[y_at])}
    is_geographic = not titles.isdisjoint(GEOGRAPHIC[0] | GEOGRAPHIC[1])
    return PointColumns(table=table, x=x_at, y=y_at, is_named=True, is_titled_geographic=is_geographic)


def _titled_pairs(columns: list[Column]) -> list[Pair]:
    """Pair the columns by the other words of their titles, as "start x" with "start y"."""
    pairs = []
    for axes in (GEOGRAPHIC, words.LENGTH_AND_WIDTH, words.PROJECTED):
        xs = _by_other_words(columns, axes[0])
        ys = _by_other_words(columns, axes[1])
        for rest, x in xs.items():
            if rest not in ys or ys[rest] is x:
                continue
            if axes is words.LENGTH_AND_WIDTH and None in (x.degrees, ys[rest].degrees):
                continue
            pairs.append(Pair(x=x, y=ys[rest], is_geographic=axes is not words.PROJECTED, other_words=rest))
    return pairs


def _by_other_words(columns: list[Column], axis: set[str]) -> dict[frozenset[str], Column]:
    """Of two columns with the same words, one of numbers is kept."""
    titled = sorted((column for column in columns if column.says(axis)), key=lambda column: column.is_numeric)
    return {frozenset(column.title_words) - axis: column for column in titled}


def _as_points(table: Table, pair: Pair) -> PointColumns:
    return PointColumns(
        table=table, x=pair.x.at, y=pair.y.at, is_named=False, is_titled_geographic=pair.is_geographic
    )


def _question(table: Table, doubt: str, pairs: list[Pair]) -> ValueError:
    return table.source.ambiguity(
        f"{doubt} with {option('x_column')} and {option('y_column')}.",
        [
            interpretation(
                f"The longitude, or x, is such as {table.examples(pair.x.at)}",
                x_column=pair.x.title,
                y_column=pair.y.title,
            )
            for pair in pairs
        ],
    )
