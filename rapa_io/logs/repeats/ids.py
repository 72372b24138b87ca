"""Counting the rows that share an id as one incident: the option `id_column`."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array
from rapa_env.basics.wording import counted
from rapa_io.logs.incidents import Incidents
from rapa_io.logs.repeats.overlaps import repeats_across_files
from rapa_io.options import option
from rapa_io.tables.names import name_key, title_words
from rapa_io.tables.numbers import EXACT
from rapa_io.tables.table import Table

NO_ID = 0
"""The key of a row whose id is blank."""
HASH_MULTIPLIER = 1_000_003
"""Combines the hashes of an id's parts so that their order matters."""
ID_WORDS = {"id", "key", "no", "nr", "num", "nbr", "number", "ref", "reference", "uid", "uuid"}
INCIDENT_WORDS = {
    *("incident", "inc", "event", "attack", "crime", "offense", "offence", "case", "alert", "accident"),
    *("crash", "collision", "call", "outage", "strike", "report", "burglary", "complaint", "cmplnt"),
    *("occurrence", "ticket", "request", "service", "cad", "unique", "master"),
}
MAX_ROWS_PER_ID = 10
"""A column whose values repeat more often, on average, holds categories whatever its title says."""


@dataclass(frozen=True, kw_only=True)
class IdColumns:
    """The column that holds the incidents' ids, or several that hold them together."""

    table: Table
    columns: list[int]
    is_named: bool
    """Rows are merged only if the user named the column. Otherwise repeats are just pointed out."""
    blanks: list[str]
    """The texts that stand for no id."""

    @property
    def title(self) -> str:
        return "+".join(map(self.table.title, self.columns))

    def keys(self, block: pl.DataFrame) -> Array:
        """Return a 64-bit hash of each row's id, or NO_ID if any part of it is blank."""
        blank_hashes = pl.Series(self.blanks).hash().to_numpy()
        keys = np.zeros(len(block), np.uint64)
        is_blank = np.zeros(len(block), bool)
        for at in self.columns:
            cells = block[str(at)].cast(pl.String).fill_null("")
            if self.is_named:  # pointing out repeats is not worth the time that this takes
                cells = cells.str.strip_chars(f" \t\xa0{EXACT}").str.replace(r"^(\d+)\.0$", "$1")
            hashes = cells.hash().to_numpy()
            is_blank |= np.isin(hashes, blank_hashes)
            keys = keys * HASH_MULTIPLIER + hashes
        keys[is_blank] = NO_ID
        return keys


def find_ids(table: Table, named: str | None, missing: Iterable[str]) -> IdColumns | None:
    """Return the columns that the user named, or else one whose title and values suggest ids."""
    if named == "none":
        return None
    blanks = ["", missing] if isinstance(missing, str) else ["", *missing]
    if named:
        titles = [named] if name_key(named) in map(name_key, table.header) else named.split("+")
        columns = [table.column(title, "id_column") for title in titles]
        table.check_computed(columns)
        return IdColumns(table=table, columns=columns, is_named=True, blanks=blanks)

    rows_per_id = {}
    for at, title in enumerate(table.header):
        words = title_words(title)
        if (
            words
            and words[-1] in ID_WORDS
            and set(words[:-1]) <= INCIDENT_WORDS
            and (values := table.values(at))
        ):
            # A title such as "id" or "number" does not say of what, so its values must be mostly distinct.
            limit = MAX_ROWS_PER_ID if len(words) > 1 else 2
            if len(values) < limit * len(set(values)):
                rows_per_id[at] = len(values) / len(set(values))
    if not rows_per_id:
        return None
    most_repeated = max(rows_per_id, key=rows_per_id.__getitem__)
    return IdColumns(table=table, columns=[most_repeated], is_named=False, blanks=blanks)


def note_repeated_ids(ids: IdColumns, incidents: Incidents) -> None:
    """Point out repeats, as a log may have a row for each victim, offence or vehicle of one incident."""
    source = ids.table.source
    has_id = incidents["id"] != NO_ID
    keys = incidents["id"][has_id]
    ordered = np.sort(keys)
    n_repeats = np.count_nonzero(ordered[1:] == ordered[:-1])
    if not n_repeats:
        return
    message = f"{n_repeats:,} of {len(incidents):,} rows repeat another's {ids.title!r}"
    n_across, example = repeats_across_files(source, keys, incidents["line"][has_id])
    if n_across:
        message += f", {n_across:,} of them from another file (such as {example})"
    source.warn(
        f"{message}, and each counts as an incident. To count each id once, give "
        f"{option('id_column', ids.title, quoted=True)}. If the rows are separate incidents, give "
        f"{option('id_column', 'none')}."
    )


def merge_repeated_ids(ids: IdColumns, incidents: Incidents) -> None:
    """Keep the earliest row of each id, with the largest count and severity among the id's rows."""
    source = ids.table.source
    keys = incidents["id"]
    with_id = np.flatnonzero(keys != NO_ID)
    # These rows are in the order of their ids, and those of one id in the order of their times.
    rows = with_id[np.lexsort((incidents["time"][with_id], keys[with_id]))]
    is_earliest = np.ones(len(rows), bool)
    is_earliest[1:] = keys[rows[1:]] != keys[rows[:-1]]
    starts = np.flatnonzero(is_earliest)
    merged = rows[~is_earliest]
    merged_into = rows[starts][np.cumsum(is_earliest) - 1][~is_earliest]

    note = f"each {ids.title!r} counts once, which merges {counted(len(merged), 'row')} into others"
    n_across, example = repeats_across_files(source, keys[rows], incidents["line"][rows])
    if n_across:
        note += f", {n_across:,} of them across files (such as {example})"
    note += "."
    if n_blank := len(keys) - len(with_id):
        note += f" Each row without an id is an incident of its own, and the log has {n_blank:,}."
    source.note(note)
    if not len(merged):
        return

    _warn_of_disagreement(ids, incidents, merged, merged_into)
    for role in ("count", "severity"):
        if role in incidents.arrays:
            values = incidents[role]
            values[rows[starts]] = np.maximum.reduceat(values[rows], starts)
            source.note(f"an incident with several rows takes the largest {role} among them, not their sum.")
    is_kept = np.ones(len(keys), bool)
    is_kept[merged] = False
    incidents.keep(is_kept)


def _warn_of_disagreement(ids: IdColumns, incidents: Incidents, merged: Array, merged_into: Array) -> None:
    """Warn if the rows `merged` differ in time or node from those that they are merged into."""
    source = ids.table.source
    delays = incidents["time"][merged] - incidents["time"][merged_into]
    is_elsewhere = incidents["node"][merged] != incidents["node"][merged_into]
    differences = []
    for what, sizes in (("time", delays), ("place", is_elsewhere)):
        if count := int(np.count_nonzero(sizes)):
            worst = sizes.argmax()
            first = source.position(incidents["line"][merged_into[worst]])
            second = source.position(incidents["line"][merged[worst]])
            differences.append(f"{counted(count, 'row')} with another {what} (such as {first} and {second})")
    if differences:
        source.warn(
            f"rows with one {ids.title!r} disagree, and only the earliest counts. That leaves out "
            f"{' and '.join(differences)}. If ids are used again, as when they restart each year or in each "
            "file, these are separate incidents. Then join the id with a column that tells them apart, as in "
            f"{option('id_column', f'{ids.title}+COLUMN', quoted=True)}."
        )
