"""The result of `make_plan`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from rapa_bench.measures.results import Results
from rapa_bench.planning.backtest import Backtest
from rapa_bench.planning.covering.planner import CoverOutcome
from rapa_bench.planning.forecast import IncidentForecast
from rapa_bench.planning.request import Request
from rapa_bench.planning.scene import Scene


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """What to move where for the next slot, and what to expect of it. Damage is per slot."""

    agent: str
    allocation: pd.DataFrame
    """For each node: its chance of any incident, and its holding and expected damage before and after."""
    posts: pd.DataFrame
    """The numbered places that hold cover, with their addresses, and the incidents to expect within reach."""
    moves: pd.DataFrame
    """`from`, `to`, `amount` and `cost`, from each origin to its final destination."""
    transfers: pd.DataFrame
    """The same on real links. A relayed amount has a row for each link."""
    transfer_cost: float
    gap: float
    """It is proven that no plan is better by over this share. It is 0 too if a rule or an agent advised."""
    damage_before: float
    damage_after: float
    worst_before: float
    worst_after: float
    """The damage if a usual slot's incidents strike as many nodes as usual, but those most exposed."""
    alpha: float
    bound: float
    """The next slot's damage exceeds it with a chance of about `alpha`. A log calibrates it."""
    bound_exceeded: float | None
    """The share of the backtest's slots in which such a bound, made with the slots before, failed."""
    backtest: Results | None
    notes: tuple[str, ...]
    """What was read and assumed."""

    # The rest serves the report, and may change between releases.
    scene: Scene = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    files: tuple[Path, ...] = field(repr=False)
    # An agent's plan has the next three, and a covering plan the one after.
    request: Request | None = field(default=None, repr=False)
    forecast: IncidentForecast | None = field(default=None, repr=False)
    backtest_details: Backtest | None = field(default=None, repr=False)
    covering: CoverOutcome | None = field(default=None, repr=False)
    writer: Callable[["Plan", str | Path | None, bool], Path] = field(repr=False)
    """Writes the folder. It is handed in because the report imports this module."""

    def save(self, out: str | Path | None = None, *, overwrite: bool = False) -> Path:
        """Write CSV files and the report into a folder, by default under `rapa-results`, and return it."""
        return self.writer(self, out, overwrite)
