"""What a plan consists of."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from rapa_bench.lineup.problem import Problem
from rapa_bench.measures.results import Results


class Basis(NamedTuple):
    """What a plan was made from, for its report."""

    problem: Problem
    settings: dict[str, Any]
    """All that decides the plan, as JSON values."""


@dataclass(frozen=True, eq=False)
class Advice:
    """Damage is per slot."""

    agent: str
    allocation: pd.DataFrame
    """For each node: its probability of attack, and its holding and expected damage before and after."""
    transfers: pd.DataFrame
    """`from`, `to`, `amount` and `cost`, on real links. A relayed amount has a row for each link."""
    transfer_cost: float
    damage_before: float
    damage_after: float
    alpha: float
    bound: float
    """The chance of more damage is at most `alpha`, if attacks are independent with these probabilities."""
    bound_exceeded: float | None
    """The share of the log's slots in which such a bound, made with the slots before, would have failed."""
    backtest: Results | None
    notes: tuple[str, ...]
    basis: Basis
