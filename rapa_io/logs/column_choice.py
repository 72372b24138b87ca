"""Choosing the columns of a log that hold the time, the node and a count, by `choosing/rules.py`."""

import re
from collections.abc import Collection, Sequence

from rapa_env.basics.wording import listed
from rapa_io.files.origin import interpretation
from rapa_io.logs.choosing import rules
from rapa_io.logs.choosing.evidence import FEW, Column, columns_of
from rapa_io.logs.choosing.points import point_columns, points_by_values, unreadable_points
from rapa_io.logs.choosing.words import ATTRIBUTE_WORDS, LATER_WORDS, STREETS
from rapa_io.options import option
from rapa_io.places.coordinates import PointColumns
from rapa_io.tables.names import name_key
from rapa_io.tables.table import Table
from rapa_io.times.formats import TimeReader
from rapa_io.times.parts import MIDNIGHT, PARTS, part_of


def time_columns(table: Table, named: str | None, is_numeric: bool) -> list[int]:
    """Return the column of times, or the columns of their parts."""
    if named:
        titles = named.split("+") if name_key(named) not in map(name_key, table.header) else [named]
        return [table.column(part, "time_column") for part in titles]
    columns = columns_of(table)
    if is_numeric:
        ranking = rules.ranked(rules.NUMERIC_TIME, columns)
        return [_choose(table, "time", "time_column", rules.leaders(ranking))]

    dated = [each for each in columns if each.is_dated and not each.says(LATER_WORDS)]
    parts = _date_parts(table, [each.at for each in columns if part_of(each.title)])
    # One date throughout, beside parts that vary, is the date of the export.
    parts_vary = any(len(set(table.values(at))) > 1 for at in parts)
    if parts and all(parts_vary and each.n_distinct == 1 for each in dated):
        table.source.note(
            f"the time is joined from the columns {listed([table.header[at] for at in parts])} "
            f"({option('time_column')})."
        )
        return parts
    ranking = rules.ranked(rules.TIME, columns)
    if not ranking:  # reading a column with a time's title will show what is wrong with it
        ranking = rules.ranked(rules.NUMERIC_TIME, [each for each in columns if each.has_time_title])
    best = rules.leaders(ranking)
    if len(best) > 1 and _agree(table, [each.at for each in best]):
        best = best[:1]
    return [_choose(table, "time", "time_column", best, ranking=ranking)]


def _date_parts(table: Table, filled: list[int]) -> list[int]:
    """Return the columns that make a date together, such as a year, a month and a day."""
    found: dict[str | None, list[int]] = {}
    for at in filled:
        part = part_of(table.header[at])
        if table.mostly(at, str.isdecimal) or part in ("month", "week", "quarter"):
            found.setdefault(part, []).append(at)
    for parts in (
        ("year", "month", "day"),
        ("year", "week"),
        ("year", "month"),
        ("year", "day"),
        ("year", "quarter"),
    ):
        if all(len(found.get(part, ())) == 1 for part in parts):
            return [found[part][0] for part in parts]
    return []


def _agree(table: Table, columns: list[int]) -> bool:
    """Whether these columns give the same moments, so that the choice among them cannot matter."""
    reader = TimeReader()
    return len({tuple(str(reader(text)[:3]) for text in table.sample[str(at)][:200]) for at in columns}) == 1


def clock_column(table: Table, times: list[int]) -> list[int]:
    """Return the column with times of day, if the dates have none themselves."""
    dates = table.values(times[0])
    if any(re.search(r":|^\d{5}[.,]\d|^\d{9}", MIDNIGHT.sub("", text)) for text in dates):
        return []
    if len(times) > 1 and part_of(table.header[times[-1]]) != "day":
        return []
    others = [each for each in columns_of(table, times) if not each.says(LATER_WORDS | {"duration"})]
    clocks = [each for each in others if each.mostly(re.compile(r"(18|19)(99|00)-\S+T\d|\d\d?:\d\d").match)]
    titled = [each for each in others if each.key in {"time", "hhmm", "time of day", *PARTS["hour"]}]
    best = (
        [each for each in clocks if each in titled] or clocks or [each for each in titled if each.is_numeric]
    )
    if not best:
        return []
    named = "+".join(map(table.title, times))
    return [_choose(table, "time of day", "time_column", best, prefix=f"{named}+")]


def node_or_points(
    table: Table, taken: Collection[int], known: Collection[str], allows_points: bool
) -> int | PointColumns:
    """Return the column of nodes, or the coordinates if they serve better.

    Args:
        table: The log.
        taken: The columns that hold something else.
        known: The keys of the nodes that other files name.
        allows_points: Whether coordinates could be turned into nodes.
    """
    columns = columns_of(table, taken, known)
    possible = [each for each in columns if each.can_be_node]
    points = point_columns(table, x=None, y=None) if allows_points else None
    ranking = rules.ranked(rules.NODE if points else rules.NODE_WITHOUT_POINTS, possible)
    best = _named_alike(table, rules.leaders(ranking))

    if points and not any(each.names_known_nodes for each in best):
        if len(best) > 1:
            best = [each for each in best if each.n_distinct > FEW]
        if known or all(each.is_too_fine for each in best):
            return points
        table.source.note(
            f"it has coordinates too. For square cells as the nodes, give {option('cell', '1km')} or "
            "another size."
        )
    unreadable = unreadable_points(table) if allows_points and not points else None
    if best:
        if unreadable:
            table.source.note(f"its coordinates are not used. {unreadable}")
        return _choose(table, "node", "node_column", best, ranking=ranking)

    # No title and no other file points to a column of nodes.
    if unreadable:
        raise table.source.error(f"{unreadable} Or name a column of places with {option('node_column')}.")
    if any(each.is_coordinate for each in columns):
        possible = [each for each in possible if each.n_distinct > FEW]
    is_alone = len(possible) == 1 and not possible[0].says(ATTRIBUTE_WORDS)
    is_convincing = is_alone and possible[0].n_distinct > FEW
    if allows_points and not is_convincing and (points := points_by_values(table)):
        return points
    if is_alone:
        return _choose(table, "node", "node_column", possible)
    raise _question(table, "node", "node_column", possible)


def named_places(table: Table, taken: Collection[int]) -> list[Column]:
    """Return the columns that would serve best as nodes beside coordinates, other than addresses."""
    possible = [
        each
        for each in columns_of(table, taken)
        if each.can_be_node and each.n_distinct > 1 and not each.is_too_fine and not each.says(STREETS)
    ]
    best = _named_alike(table, rules.leaders(rules.ranked(rules.NODE, possible)))
    return best if len(best) == 1 else [each for each in best if each.n_distinct > FEW]


def _named_alike(table: Table, columns: list[Column]) -> list[Column]:
    """Of a code and a name for the same nodes, keep the name."""
    rows = table.sample.select(str(each.at) for each in columns)
    if len(columns) < 2 or len(rows) < 20 or any(column.n_unique() != rows.n_unique() for column in rows):
        return columns
    return [max(columns, key=lambda each: sum(map(str.isalpha, "".join(each.values))))]


def count_column(table: Table, named: str | None, taken: Collection[int]) -> int | None:
    """Return the column of counts, for a log that is already summed."""
    if named:
        return None if named == "none" else table.column(named, "count_column")
    columns = columns_of(table, taken)
    if best := rules.leaders(rules.ranked(rules.COUNT, columns)):
        return _choose(table, "number of incidents", "count_column", best, hint=", or none for one a row")
    for column in columns:
        if column.says({"count", "counts", "total", "number", "num"}) and "0" in column.values:
            table.source.note(
                f"every row counts as one incident, even where {column.title!r} is 0. If it counts them, "
                f"give {option('count_column', column.title, quoted=True)}."
            )
    return None


def _choose(
    table: Table,
    what: str,
    option_name: str,
    best: list[Column],
    *,
    ranking: Sequence[rules.Scored[Column]] = (),
    prefix: str = "",
    hint: str = "",
) -> int:
    """Return the best column, and note it. None, or more than one, is for the user to settle.

    Args:
        table: The log.
        what: What the column holds, for messages.
        option_name: The option by which the user can name it.
        best: The columns that the rules could not tell apart.
        ranking: All candidates, of which the note names the next best.
        prefix: What must stand before a title in the option's value.
        hint: What the note adds after the option.
    """
    if len(best) != 1:
        raise _question(table, what, option_name, best, prefix)
    note = f"the {what} is taken from the column {best[0].title!r} ({option(option_name)}{hint})."
    if rival := next((each for each in ranking if each.candidate is not best[0]), None):
        note += f" The next best is {rival.candidate.title!r}, which {rival.reason}."
    table.source.note(note)
    return best[0].at


def _question(
    table: Table, what: str, option_name: str, choices: list[Column], prefix: str = ""
) -> ValueError:
    """Return the error that asks which column holds `what`. `_choose` describes the arguments."""
    if not choices:
        table.check_computed(range(len(table.header)))
        return table.source.error(
            f"No column seems to hold the {what}. If one of {table.titles} does, name it with "
            f"{option(option_name)}."
        )
    return table.source.ambiguity(
        f"It is not plain which column holds the {what}. Name it with {option(option_name)}: "
        f"{listed([each.title for each in choices], 30)}.",
        [
            interpretation(
                f"The {what} is such as {table.examples(each.at)}", **{option_name: prefix + each.title}
            )
            for each in choices[:8]
        ],
    )
