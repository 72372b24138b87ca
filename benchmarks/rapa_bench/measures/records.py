"""What is kept of an episode."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

KEY = ("agent", "n_nodes", "horizon", "instance")
MEASURES = ("damage", "expected_damage", "transfer_cost", "cost", "regret")
COLUMNS = (*KEY, *MEASURES, "seconds")
MINIMAX_REGRET = "minimax_regret"
"""A last column, in runs against an attacker that adapts."""


@dataclass(frozen=True)
class Record:
    """A row of `episodes.csv`, and the regret summed over each stretch of slots."""

    row: dict[str, Any]
    curve: list[float]

    @functools.cached_property
    def curve_text(self) -> str:
        return " ".join(map(repr, self.curve))

    @functools.cached_property
    def key(self) -> tuple[Any, ...]:
        return tuple(self.row[column] for column in KEY)


def columns_of(records: Iterable[Record]) -> tuple[str, ...]:
    """Return the columns of `episodes.csv` for these records."""
    if any(MINIMAX_REGRET in record.row for record in records):
        return (*COLUMNS, MINIMAX_REGRET)
    return COLUMNS
