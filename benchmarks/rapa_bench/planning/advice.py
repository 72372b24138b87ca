"""What a plan consists of."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rapa_bench.inputs.loading import ProblemData
from rapa_bench.measures.results import Results
from rapa_bench.planning.backtest import Backtest
from rapa_bench.setup.problem import Problem
from rapa_env import Instance
from rapa_env.basics.arrays import Floats


@dataclass(frozen=True)
class Basis:
    """What a plan was made from, for its report."""

    loaded: ProblemData
    problem: Problem
    instance: Instance
    expected: Floats
    """Each node's expected incidents in the coming slot."""
    strikes: float
    """How many nodes have incidents in a usual slot, and at least 1."""
    is_placement: bool
    """Whether the units stand nowhere yet, so that nothing is moved."""
    backtest: Backtest | None
    settings: dict[str, Any]
    """All that decides the plan, as JSON values."""


@dataclass(frozen=True, eq=False)
class Advice:
    """Damage is per slot."""

    agent: str
    allocation: pd.DataFrame
    """For each node: its chance of any incident, and its holding and expected damage before and after."""
    transfers: pd.DataFrame
    """`from`, `to`, `amount` and `cost`, on real links. A relayed amount has a row for each link."""
    transfer_cost: float
    damage_before: float
    damage_after: float
    alpha: float
    bound: float
    """The next slot's damage exceeds it with a chance of about `alpha`. A log calibrates it."""
    bound_exceeded: float | None
    """The share of the backtest's slots in which such a bound, made with the slots before, failed."""
    backtest: Results | None
    notes: tuple[str, ...]
    moves: pd.DataFrame
    """The same columns as `transfers`, from each origin to its final destination."""
    worst_before: float
    worst_after: float
    """The damage if a usual slot's incidents strike as many nodes as usual, but those most exposed."""
    basis: Basis
