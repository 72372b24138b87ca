"""What the title and the sampled values of a column show. The rules are written in these terms."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_io.logs.choosing import words
from rapa_io.places.coordinates import GEOGRAPHIC, is_angle, is_point
from rapa_io.tables.names import column_key, name_key, title_words, unaccented
from rapa_io.tables.numbers import is_number, number
from rapa_io.tables.table import Table
from rapa_io.times.formats import DAY, YEAR, TimeReader, is_date
from rapa_io.times.parts import PARTS, part_of

YEAR_AND_PART = re.compile(r"(19|20)\d{4}")
"""A week or a month, such as 202403."""
FINE_DECIMAL = re.compile(r"-?\d{1,3}[.,]\d{3,}")
COMPARED_ROWS = 200
"""Two columns of times are compared in this many rows."""
FEW = 3
"""A column with at most this many values is a category, or the stamps of a few exports."""
BUNCHING = 5
"""The events fall on over this many times as many days as the stamps of their exports."""
REGION_DEGREES = 10
"""Most points of a log lie within this many degrees of each other."""


@dataclass(eq=False)
class Column:
    """One column of a log. Each fact about it is worked out when a rule first asks."""

    table: Table
    at: int
    known: Collection[str]
    """The keys of the nodes that other files name."""
    others: list["Column"] = field(default_factory=list, repr=False)
    """The columns that it competes with."""

    @property
    def title(self) -> str:
        return self.table.title(self.at)

    @property
    def values(self) -> list[str]:
        return self.table.values(self.at)

    @cached_property
    def n_distinct(self) -> int:
        return len(set(self.values))

    @cached_property
    def key(self) -> str:
        return column_key(unaccented(self.table.header[self.at]))

    @cached_property
    def title_words(self) -> list[str]:
        return title_words(unaccented(self.table.header[self.at]))

    @cached_property
    def head(self) -> str:
        """The word that says what the column holds: "airport" in "Airport Name", "type" in "site type"."""
        title = self.title_words
        if "of" in title and title[0] not in words.LABEL_WORDS:
            is_of_incident = title[-1].removesuffix("s") in words.INCIDENTS | words.START_WORDS
            return title[title.index("of") - 1] if is_of_incident else ""
        return next((word for word in reversed(title) if word not in words.LABEL_WORDS), "")

    def says(self, some: set[str]) -> bool:
        """Whether the title has one of these words."""
        return not some.isdisjoint(self.title_words)

    def mostly(self, test: Callable[[str], object]) -> bool:
        return self.table.mostly(self.at, test)

    @cached_property
    def is_numeric(self) -> bool:
        return self.mostly(is_number)

    # Times

    @property
    def has_time_title(self) -> bool:
        return self.key in words.TIME_TITLES

    @cached_property
    def is_dated(self) -> bool:
        """Whether it holds dates. A number may be an epoch, 20240331 or a week, if the title agrees."""
        if self.says({"week", "yearweek"}) and self.mostly(YEAR_AND_PART.fullmatch):
            return True
        if not self.is_numeric or self.has_time_title or self.says(words.DATE_WORDS):
            return self.mostly(is_date)
        is_titled = self.says(words.TIME_WORDS | words.START_WORDS) or self.key in words.FOREIGN_TIME_TITLES
        return is_titled and self.has_long_stamps

    @cached_property
    def has_long_stamps(self) -> bool:
        """Whether it holds numbers that are long enough to be times under any title."""
        return self.is_numeric and self.mostly(lambda text: len(text) > 7 and is_date(text))

    @property
    def is_only_period(self) -> bool:
        """Whether it holds years, or months such as 202403, and no other column has varying dates."""
        titles = words.TIME_TITLES | words.PERIOD_TITLES | PARTS["year"] | PARTS["month"]
        if self.key not in titles and self.title_words[-1:] not in (["year"], ["month"]):
            return False
        if not (self.mostly(YEAR.fullmatch) or self.mostly(YEAR_AND_PART.fullmatch)):
            return False
        is_plain = self.key in titles or self.says(words.EVENT_WORDS | {"report", "fiscal", "calendar"})
        return is_plain and not any(other.is_dated and other.n_distinct > 1 for other in self.others)

    @cached_property
    def moments(self) -> Floats:
        """The seconds in some rows of the sample, in the date order that reads most. NaN if unreadable."""
        reader = TimeReader()
        cells = self.table.sample[str(self.at)]
        step = 1 + len(cells) // COMPARED_ROWS
        by_order = np.array([reader(text)[:3] for text in cells.gather_every(step)])
        return by_order[:, np.isnan(by_order).sum(axis=0).argmin()]

    @property
    def is_titled_as_event(self) -> bool:
        return self.has_time_title or self.says(words.EVENT_WORDS)

    @cached_property
    def time_rivals(self) -> list["Column"]:
        """The other columns that may say when incidents began. Any date rivals a mere "timestamp"."""
        return [
            other
            for other in self.others
            if (other.is_titled_as_event or self.key in words.STAMP_TITLES)
            and not (other.says(words.LATER_WORDS) or part_of(other.title))
            and other.is_dated
            and other.n_distinct > 1
        ]

    @cached_property
    def n_days(self) -> int:
        """On how many days its `moments` fall."""
        return len(np.unique(self.moments[~np.isnan(self.moments)] // DAY))

    def follows(self, other: "Column") -> bool:
        """Whether it is never before the other's time, and mostly a day or more after it."""
        delays = self.moments - other.moments
        delays = delays[~np.isnan(delays)]
        return bool(len(delays) and delays.min() >= 0 and np.median(delays) >= DAY)

    @property
    def trails_another_time(self) -> bool:
        return any(map(self.follows, self.time_rivals))

    @property
    def is_bunched(self) -> bool:
        """Whether it has a few instants, or bursts after the events, where a rival has many days."""
        for other in self.time_rivals:
            if other.n_days <= BUNCHING * self.n_days:
                continue
            has_clock = np.nansum(self.moments % DAY) > 0
            if self.n_distinct <= FEW or (has_clock and other.is_titled_as_event and self.follows(other)):
                return True
        return False

    # Nodes

    @cached_property
    def names_known_nodes(self) -> bool:
        return bool(self.known) and self.mostly(lambda text: name_key(text) in self.known)

    @property
    def has_node_title(self) -> bool:
        return self.key in words.NODE_TITLES

    @property
    def has_foreign_place_title(self) -> bool:
        return self.says(words.FOREIGN_PLACES) and not self.says(words.ATTRIBUTE_WORDS)

    @property
    def is_too_fine(self) -> bool:
        """Whether names repeat too seldom to be nodes, as street addresses do."""
        return len(self.values) >= 100 and self.n_distinct > len(self.values) / 2

    @property
    def rivals_an_area(self) -> bool:
        """Whether a title such as "location of injury" stands beside one area, and no plainer place."""
        if not self.says(words.PLACES) or self.says(words.ATTRIBUTE_WORDS):
            return False
        heads = [other.head for other in self.others if other.can_be_node]
        return (
            words.PLACES.isdisjoint([self.head, *heads]) and sum(head in words.AREAS for head in heads) == 1
        )

    @cached_property
    def can_be_node(self) -> bool:
        """Whether it is none of these: coordinates, a status, a serial number, a time, an amount or prose."""
        if self.names_known_nodes:
            return True
        if self.is_coordinate:
            return False
        if self.head in words.PLACES | words.AREAS or self.has_node_title:
            return not self.mostly(lambda text: text.lower() in words.STATUSES)
        is_distinct = self.n_distinct > 0.9 * len(self.values)
        is_serial = is_distinct and (len(self.values) >= 30 or not self.head or self.head in words.INCIDENTS)
        header = self.table.header[self.at]
        return not (
            (is_serial and not header.isdecimal())
            or part_of(header)
            or self.is_count
            or self.mostly(_is_prose_clock_or_status)
            or self.mostly(lambda text: is_date(text) and not is_number(text))
            or any((number(text.replace(",", "."), ".") or 0) % 1 for text in self.values)
        )

    # Labels

    @property
    def can_be_label(self) -> bool:
        """Whether it has varying words, and is none of these: coordinates, a time, a status or a category."""
        if self.n_distinct == 1 or self.says(words.ATTRIBUTE_WORDS - {"text"} | words.NO_LABEL_WORDS):
            return False
        if self.is_coordinate or self.has_points or self.is_dated:
            return False
        return self.mostly(lambda text: any(map(str.isalpha, text)) and text.lower() not in words.STATUSES)

    # Counts

    @property
    def is_count(self) -> bool:
        """Whether it says how many incidents a row stands for. One of casualties or vehicles does not."""
        title = [re.sub(r"ies$", "y", word).removesuffix("s") for word in self.title_words]
        nouns = [word for word in title if word not in ("count", "total", "num", "n", "number", "of")]
        if not title or len(nouns) > 1 or not self.is_numeric:
            return False
        if 10 * len(self.values) < 9 * len(self.table.sample):
            return False
        if not nouns:
            is_serial = self.n_distinct == len(self.values) > 3
            return title == ["count"] or (
                title in (["n"], ["number"]) and "0" in self.values and not is_serial
            )
        is_plural = self.title_words[-1] != title[-1]
        is_many = is_plural or "count" in title or title[0] in ("total", "num", "n")
        is_of_incidents = nouns[0].removesuffix("e") in {each.removesuffix("e") for each in words.INCIDENTS}
        return title == ["attacked"] or (is_of_incidents and is_many)

    # Coordinates

    @property
    def is_coordinate(self) -> bool:
        """Whether it holds one coordinate or both, readable or not."""
        if self.head in GEOGRAPHIC[0] | GEOGRAPHIC[1] | words.GEOMETRY:
            return True
        if self.head in words.PROJECTED[0] | words.PROJECTED[1] and self.is_numeric:
            return True
        return self.mostly(re.compile(r"-?\d+\.\d+[, ]+-?\d+\.\d+|\d\s?°\s?\d").search)

    @property
    def has_readable_axis(self) -> bool:
        return self.is_numeric or self.mostly(is_angle)

    @property
    def has_points(self) -> bool:
        return self.mostly(is_point)

    @cached_property
    def degrees(self) -> float | None:
        """Its median, if it has many distinct fine decimals, close together and in the range of degrees."""
        if self.n_distinct < 10 or not self.mostly(FINE_DECIMAL.fullmatch):
            return None
        decimals = [float(text.replace(",", ".")) for text in self.values if FINE_DECIMAL.fullmatch(text)]
        low, middle, high = np.quantile(decimals, [0.1, 0.5, 0.9])
        # Shares and measurements vary about as much as they are large. Only near 0° do coordinates.
        is_close = high - low < min(REGION_DEGREES, max(abs(middle), 0.5))
        return float(middle) if is_close and abs(middle) <= 180 else None


@dataclass(frozen=True, kw_only=True)
class Pair:
    """Two columns whose titles differ only in the axis, or one twice if its cells hold both numbers."""

    x: Column
    y: Column
    is_geographic: bool
    """Whether it is known to be a longitude and a latitude."""
    other_words: frozenset[str] = frozenset()
    """What the titles say besides the axis."""

    @property
    def is_plain(self) -> bool:
        """Whether it is the incident's own position, and not that of its end or of something else."""
        is_of_incident = not self.other_words.isdisjoint({"start", "begin", "incident"})
        return self.x is not self.y and (is_of_incident or self.other_words <= words.PLAIN_POINT_WORDS)

    @property
    def is_readable(self) -> bool:
        return self.x is self.y or (self.x.has_readable_axis and self.y.has_readable_axis)


def columns_of(table: Table, taken: Collection[int] = (), known: Collection[str] = ()) -> list[Column]:
    """Return the columns that have values and are not `taken`. `known` are the keys of known nodes."""
    free = [at for at in range(len(table.header)) if at not in taken and table.values(at)]
    columns = [Column(table=table, at=at, known=known) for at in free]
    for column in columns:
        column.others = [other for other in columns if other is not column]
    return columns


def _is_prose_clock_or_status(text: str) -> bool:
    return len(text) > 60 or bool(re.match(r"\d\d?:\d\d", text)) or text.lower() in words.STATUSES
