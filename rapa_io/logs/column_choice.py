"""Detecting the columns of a log that hold the time, the node and a count.

Titles and a sample of the values give shortlists of columns, the likeliest first. The first shortlist that is
not empty decides: one column on it is taken, and several are a question for the user.
"""

import re
from collections.abc import Collection, Iterable

from rapa_env.basics.wording import listed
from rapa_io.files.origin import interpretation
from rapa_io.options import option
from rapa_io.tables.names import column_key, name_key, title_words
from rapa_io.tables.numbers import is_number, number
from rapa_io.tables.table import Table
from rapa_io.times.formats import TimeReader, is_date
from rapa_io.times.parts import MIDNIGHT, part_of


def _words(text: str) -> set[str]:
    """Split a list of words. An underscore is a space within one entry."""
    return {word.replace("_", " ") for word in text.split()}


TIME_TITLES = _words("timestamp datetime date_time date time when ts epoch slot day t datum fecha")
TIME_WORDS = _words("timestamp datetime date time epoch ts at unix")
START_WORDS = _words("start started starts begin began beginning occur occurred occurrence occ onset")
LATER_WORDS = _words(
    "closed close end ended finish finished resolved restored restoration cleared updated update modified "
    "edited export exported extracted loaded published birth dob due expires expiry"
)
"""A time with such a title is about the record, or about what came after."""
FILING_WORDS = _words("opened created reported received filed logged entered")
"""Such a time may be the incident's, or only its record's."""

NODE_TITLES = _words("node node_name node_id site site_name site_id location place host target")
"""Whole titles that mean the node. The sets below hold single words of titles."""
PLACES = _words("node site location place host hostname station airport port city country region")
AREAS = _words(
    "state province county district borough ward neighborhood neighbourhood area zone precinct beat town "
    "municipality oblast sector facility building branch campus depot store school substation street "
    "standort ort stadt"
)
LABEL_WORDS = _words("name id code no number nr key label of")
"""These say little of what a column holds: "airport code" is about airports."""
ATTRIBUTE_WORDS = _words(
    "type kind category class description desc cause status severity level offense offence note notes "
    "comment comments summary details text reason count total amount cost value size age sex"
)
"""A column with such a title describes the incident, and is no place."""
STATUSES = _words("open closed new active resolved pending done up down ok failed true false yes no")
COORDINATES = _words(
    "lat latitude lon long lng longitude x y easting northing coordinates coords geometry wkt"
)
INCIDENTS = _words(
    "incident event attack crime offense offence case alert accident crash collision call outage "
    "strike report burglary"
)
YEAR_AND_WEEK = re.compile(r"(19|20)\d{4}")


def time_columns(table: Table, named: str | None, is_numeric: bool) -> list[int]:
    """Return the column of times, or the columns of their parts."""
    if named:
        titles = named.split("+") if name_key(named) not in map(name_key, table.header) else [named]
        return [table.column(part, "time_column") for part in titles]
    filled = [at for at in range(len(table.header)) if table.values(at)]
    numbers = [at for at in filled if table.mostly(at, is_number)]
    titled = [at for at in filled if column_key(table.header[at]) in TIME_TITLES]
    titled_numbers = [at for at in titled if at in numbers]
    if is_numeric:
        return [_choose(table, "time", "time_column", [titled_numbers, titled, numbers])]

    dates = [at for at in filled if at not in numbers and table.mostly(at, is_date)]
    # A number may be an epoch, a date such as 20240331, or a week such as 202413, if its title agrees.
    stamps = [at for at in numbers if table.mostly(at, is_date if at in titled else _is_stamp)]
    titled_stamps = [at for at in stamps if at in titled or _title_has(table, at, TIME_WORDS | START_WORDS)]
    weeks = [
        at
        for at in numbers
        if _title_has(table, at, {"week", "yearweek"}) and table.mostly(at, YEAR_AND_WEEK.fullmatch)
    ]
    possible = {*dates, *titled_stamps, *weeks}
    primary = _varying(table, [at for at in sorted(possible) if not _title_has(table, at, LATER_WORDS)])
    if not primary and (parts := _date_parts(table, filled)):
        table.source.note(
            f"the time is joined from the columns {listed([table.header[at] for at in parts])} "
            f"({option('time_column')})."
        )
        return parts
    # The time of filing is a rival, unless the titles of all the others say that the incident began then.
    unfiled = [at for at in primary if not _title_has(table, at, FILING_WORDS)]
    is_unrivalled = unfiled == primary or all(_title_has(table, at, START_WORDS) for at in unfiled)
    if not primary:
        possible.update(at for at in stamps if not _title_has(table, at, LABEL_WORDS))
    shortlists = [
        [at for at in primary if at in titled],
        unfiled if is_unrivalled else [],
        _varying(table, sorted(possible)),
    ]
    shortlists = [each[:1] if _agree(table, each) else each for each in shortlists]
    return [_choose(table, "time", "time_column", [*shortlists, titled_numbers, titled])]


def _is_stamp(text: str) -> bool:
    """A shorter number is a time only under a title that says so."""
    return len(text) > 7 and is_date(text)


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
    others = [
        at
        for at in range(len(table.header))
        if at not in times and not _title_has(table, at, LATER_WORDS | {"duration"})
    ]
    clocks = [at for at in others if table.mostly(at, re.compile(r"(18|19)(99|00)-\S+T\d|\d\d?:\d\d").match)]
    titled = [at for at in others if column_key(table.header[at]) in ("time", "hour", "hhmm", "time of day")]
    numeric = [at for at in titled if table.mostly(at, is_number)]
    if not (clocks or numeric):
        return []
    named = "+".join(map(table.title, times))
    titled_clocks = [at for at in clocks if at in titled]
    return [
        _choose(table, "time of day", "time_column", [titled_clocks, clocks, numeric], prefix=f"{named}+")
    ]


def node_column(
    table: Table, named: str | None, taken: Collection[int], known: Collection[str], has_points: bool
) -> int | None:
    """Return the column of nodes, or None if the coordinates serve better.

    `known` are the keys of the nodes that other files name.
    """
    if named:
        return table.column(named, "node_column")
    possible, shortlists = _node_candidates(table, taken, known)
    if has_points:
        likeliest = next(filter(None, shortlists), [])
        is_known = any(table.mostly(at, lambda text: name_key(text) in known) for at in likeliest)
        is_too_fine = all(_is_mostly_distinct(table.values(at)) for at in likeliest)
        if not is_known and (known or is_too_fine):
            return None
        if not known:
            table.source.note(
                f"it has coordinates too. For square cells as the nodes, give {option('cell', '1km')} or "
                "another size."
            )
    if not any(shortlists) and len(possible) == 1 and not _title_has(table, possible[0], ATTRIBUTE_WORDS):
        shortlists.append(possible)
    return _choose(table, "node", "node_column", shortlists, fallback=possible)


def _is_mostly_distinct(values: list[str]) -> bool:
    """Whether names repeat too seldom to be nodes, as street addresses do."""
    return len(values) >= 100 and len(set(values)) > len(values) / 2


def _node_candidates(
    table: Table, taken: Collection[int], known: Collection[str]
) -> tuple[list[int], list[list[int]]]:
    """Return the columns that can hold nodes, and lists of those that seem to, the likeliest first."""
    others = [at for at in range(len(table.header)) if at not in taken and table.values(at)]
    matching = [at for at in others if table.mostly(at, lambda text: name_key(text) in known)]
    possible = [at for at in others if at in matching or _can_be_node(table, at)]
    titled = [at for at in possible if column_key(table.header[at]) in NODE_TITLES]
    places = [at for at in possible if _head_word(table.header[at]) in PLACES]
    areas = [at for at in possible if _head_word(table.header[at]) in AREAS]
    # A title such as "location of injury" may name a place, so it is a rival but no candidate.
    worded = [
        at for at in possible if _title_has(table, at, PLACES) and not _title_has(table, at, ATTRIBUTE_WORDS)
    ]
    if len(areas) == 1 and set(worded) - set(places) and not places:
        areas = sorted({*areas, *worded})
    named = [at for at in matching if not table.mostly(at, is_number)]
    shortlists = [
        *([at for at in matching if at in group] for group in (titled, places, areas)),
        named,
        titled,
        matching if not places + areas else [],
        _varying(table, places),
        _varying(table, areas),
    ]
    shortlists = [_named_alike(table, each) for each in shortlists]
    return possible, shortlists


def _head_word(title: str) -> str:
    """Return the word that says what a column holds: "airport" in "Airport Name", "type" in "site type"."""
    words = title_words(title)
    if "of" in words and words[0] not in LABEL_WORDS:
        is_of_incident = words[-1].removesuffix("s") in INCIDENTS | START_WORDS
        return words[words.index("of") - 1] if is_of_incident else ""
    return next((word for word in reversed(words) if word not in LABEL_WORDS), "")


def _is_point(table: Table, at: int) -> bool:
    return table.mostly(at, re.compile(r"-?\d+\.\d+[, ]+-?\d+\.\d+").search)


def _can_be_node(table: Table, at: int) -> bool:
    values = table.values(at)
    head = _head_word(table.header[at])
    is_placed = head in PLACES | AREAS or column_key(table.header[at]) in NODE_TITLES
    if (head in COORDINATES and table.mostly(at, is_number)) or _is_point(table, at):
        return False
    if is_placed:
        return not table.mostly(at, lambda text: text.lower() in STATUSES)
    is_serial = len(set(values)) > 0.9 * len(values) and (len(values) >= 30 or not head or head in INCIDENTS)
    return not (
        (is_serial and not table.header[at].isdecimal())
        or part_of(table.header[at])
        or is_count(table, at)
        or table.mostly(
            at, lambda text: len(text) > 60 or re.match(r"\d\d?:\d\d", text) or text.lower() in STATUSES
        )
        or table.mostly(at, lambda text: is_date(text) and not is_number(text))
        or any((number(text.replace(",", "."), ".") or 0) % 1 for text in values)
    )


def _named_alike(table: Table, columns: list[int]) -> list[int]:
    """Of a code and a name for the same nodes, keep the name."""
    rows = table.sample.select(map(str, columns))
    if len(columns) < 2 or len(rows) < 20 or any(column.n_unique() != rows.n_unique() for column in rows):
        return columns
    return [max(columns, key=lambda at: sum(map(str.isalpha, "".join(table.values(at)))))]


def is_count(table: Table, at: int) -> bool:
    """Whether a column says how many incidents a row stands for. One of casualties or vehicles does not."""
    words = [re.sub(r"ies$", "y", word).removesuffix("s") for word in title_words(table.header[at])]
    nouns = [word for word in words if word not in ("count", "total", "num", "n", "number", "of")]
    is_plural = title_words(table.header[at])[-1:] != words[-1:]
    values = table.values(at)
    if (
        not words
        or len(nouns) > 1
        or not table.mostly(at, is_number)
        or 10 * len(values) < 9 * len(table.sample)
    ):
        return False
    if not nouns:
        is_serial = len(set(values)) == len(values) > 3
        return words == ["count"] or (words in (["n"], ["number"]) and "0" in values and not is_serial)
    is_many = is_plural or "count" in words or words[0] in ("total", "num", "n")
    return words == ["attacked"] or (
        nouns[0].removesuffix("e") in {each.removesuffix("e") for each in INCIDENTS} and is_many
    )


def count_column(table: Table, named: str | None, taken: Collection[int]) -> int | None:
    """Return the column of counts, for a log that is already summed."""
    if named:
        return None if named == "none" else table.column(named, "count_column")
    others = [at for at in range(len(table.header)) if at not in taken]
    if found := [at for at in others if is_count(table, at)]:
        return _choose(table, "number of incidents", "count_column", [found], hint=", or none for one a row")
    for at in others:
        if _title_has(table, at, {"count", "counts", "total", "number", "num"}) and "0" in table.values(at):
            title = table.title(at)
            table.source.note(
                f"every row counts as one incident, even where {title!r} is 0. If it counts them, "
                f"give {option('count_column', title, quoted=True)}."
            )
    return None


def _title_has(table: Table, at: int, words: set[str]) -> bool:
    return not words.isdisjoint(title_words(table.header[at]))


def _varying(table: Table, columns: list[int]) -> list[int]:
    """Drop the columns that hold one value throughout, unless all do."""
    return [at for at in columns if len(set(table.values(at))) > 1] or columns


def _choose(
    table: Table,
    what: str,
    option_name: str,
    shortlists: list[list[int]],
    *,
    fallback: Iterable[int] = (),
    prefix: str = "",
    hint: str = "",
) -> int:
    """Return the column on the first shortlist that has any. More than one is for the user to settle.

    Args:
        table: The log.
        what: What the column holds, for messages.
        option_name: The option by which the user can name it.
        shortlists: The likeliest first.
        fallback: The columns to offer if all shortlists are empty.
        prefix: What must stand before a title in the option's value.
        hint: What the note adds after the option.
    """
    found = next(filter(None, shortlists), [])
    if len(found) == 1:
        table.source.note(
            f"the {what} is taken from the column {table.title(found[0])!r} ({option(option_name)}{hint})."
        )
        return found[0]
    if not (choices := found or list(fallback)):
        table.check_computed(range(len(table.header)))
        raise table.source.error(
            f"No column seems to hold the {what}. If one of {table.titles} does, name it with "
            f"{option(option_name)}."
        )
    raise table.source.ambiguity(
        f"It is not plain which column holds the {what}. Name it with {option(option_name)}: "
        f"{listed(list(map(table.title, choices)), 30)}.",
        [
            interpretation(
                f"The {what} is such as {table.examples(at)}", **{option_name: prefix + table.title(at)}
            )
            for at in choices[:8]
        ],
    )
