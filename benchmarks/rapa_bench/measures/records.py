"""What is kept of an episode."""

from dataclasses import dataclass
from typing import Any

KEY = ("agent", "n_nodes", "horizon", "instance")
MEASURES = ("damage", "expected_damage", "transfer_cost", "cost", "regret")
COLUMNS = (*KEY, *MEASURES, "seconds")


@dataclass(frozen=True)
class Record:
    """A row of `episodes.csv`, and the regret summed over each of `regret.stretches`."""

    row: dict[str, Any]
    curve: list[float]

    @property
    def key(self) -> tuple[Any, ...]:
        return tuple(self.row[column] for column in KEY)
