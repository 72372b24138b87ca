"""Addresses and names of areas for the nodes, from a log's columns of text."""

import re
from collections.abc import Collection, Container

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array, Floats
from rapa_env.problem.geography import KM_PER_DEGREE
from rapa_io.logs import column_choice
from rapa_io.logs.choosing import rules
from rapa_io.logs.choosing.evidence import columns_of
from rapa_io.logs.incidents import Incidents, LogNodes
from rapa_io.options import option
from rapa_io.places.coordinates import nearest_sites
from rapa_io.tables.names import tidy
from rapa_io.tables.sheet import SEVERAL
from rapa_io.tables.table import Table
from rapa_io.tables.vocabulary import Vocabulary

NO_ADDRESS = re.compile(r"(?i)on or near|offset to protect privacy|.*\bnk_loc\b.*|0")
"""What police forces publish in place of an address, besides the usual placeholders."""
NEAR_SIDES = 1.5
NEAR_KM = 0.3
"""A cell is near another if it is within NEAR_SIDES cells, and so touches it, or within this distance."""


class TextColumn:
    """A column of text, of which each node gets the commonest value."""

    def __init__(self, at: int, missing: Container[str]) -> None:
        self.at = at
        self._missing = missing
        self._texts = Vocabulary()

    def codes(self, block: pl.DataFrame) -> Array:
        """Return a number for each row's text."""
        return self._texts.codes(block[str(self.at)])

    def commonest(self, codes: Array, incidents: Incidents, n_nodes: int) -> list[str]:
        """Return each node's commonest text, given those numbers, or "" if it has only placeholders."""
        texts = ["" if self._is_placeholder(text) else text for text in map(tidy, self._texts.words)]
        return commonest_texts(texts, codes, incidents, n_nodes)

    def _is_placeholder(self, text: str) -> bool:
        return text in self._missing or text.startswith(SEVERAL) or bool(NO_ADDRESS.fullmatch(text))


def commonest_texts(texts: list[str], codes: Array, incidents: Incidents, n_nodes: int) -> list[str]:
    """Return the text that most of each node's incidents have, and of equals the first in the alphabet.

    `codes` has each incident's index into `texts`. Empty texts and letter case are ignored.
    """
    rows = pl.DataFrame({"node": incidents["node"], "text": pl.Series(texts, dtype=pl.String).gather(codes)})
    amounts = pl.Series(incidents["count"]) if "count" in incidents.arrays else pl.lit(1.0)
    spellings = rows.with_columns(amount=amounts).filter(pl.col("text") != "").group_by("node", "text").sum()
    in_any_case = pl.col("amount").sum().over("node", pl.col("text").str.to_lowercase())
    ranked = spellings.sort(in_any_case, "amount", "text", descending=[True, True, False])
    best = dict(ranked.unique("node", keep="first").select("node", "text").iter_rows())
    return [best.get(node, "") for node in range(n_nodes)]


def label_column(table: Table, named: str | None, taken: Collection[int], may_detect: bool) -> int | None:
    """Return the column of addresses. As they only name the nodes, a close choice is no reason to ask."""
    if named == "none":
        return None
    if named:
        at = table.column(named, "label_column")
        table.check_computed([at])
        return at
    if not may_detect:
        return None
    candidates = [each for each in columns_of(table, taken) if each.can_be_label]
    best = rules.leaders(rules.ranked(rules.LABEL, candidates))
    if not best:
        return None
    finest = max(best, key=lambda each: each.n_distinct)
    table.source.note(
        f"addresses are taken from the column {finest.title!r} ({option('label_column')}, or none)."
    )
    return finest.at


def area_column(table: Table, taken: Collection[int]) -> int | None:
    """Return the column that would be the nodes if there were no cells, and if it is plain which that is."""
    best = column_choice.named_places(table, taken)
    if len(best) > 1:
        best = [each for each in best if not each.is_numeric]
    if len(best) != 1:
        return None
    table.source.note(f"each cell's area is taken from the column {best[0].title!r}.")
    return best[0].at


def with_labels_of_neighbours(labels: list[str], cells: LogNodes) -> list[str]:
    """Give each cell that has no label that of the nearest one with a label, if it is near."""
    has_label = np.array(list(map(bool, labels)))
    if cells.positions is None or cells.cell_sides is None or has_label.all() or not has_label.any():
        return labels
    labelled: Floats = np.where(has_label[:, None], cells.positions, np.nan)
    nearest, distances = nearest_sites(cells.positions, labelled, cells.is_geographic)
    side = cells.cell_sides[0, 1] * (KM_PER_DEGREE if cells.is_geographic else 1)
    limit = max(NEAR_SIDES * side, NEAR_KM / (cells.unit_km or 1))
    return [
        labels[other] if is_near else "" for other, is_near in zip(nearest, distances <= limit, strict=True)
    ]
