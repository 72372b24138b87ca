"""The maximal covering problem, with the cost of moving.

    maximise    Σ_i worth_i · min(1, (given_i + Σ_j covers[j, i] · x_j) / need_i) − the cost of moving to x
    subject to  least ≤ x ≤ most,   Σ_j x_j = units

In the classic problem every need is 1, x is 0 or 1, and nothing moves.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Floats, Ints


class Origins(NamedTuple):
    """Where the units stand today."""

    nodes: Ints
    amounts: Floats
    """They add up to at least `units`. What is left over stays where it is, and covers nothing."""
    move_costs: Floats
    """origins × nodes, for one unit, in the unit of `worth`. They obey the triangle inequality."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CoveringProblem:
    """Arrays have a value for each node."""

    covers: Any
    """A `scipy.sparse.csr_array` of holders × nodes, with shares from 0 to 1."""
    worth: Floats
    """What it gains to cover the node fully."""
    need: Floats
    """How many units must reach it for that. It is above 0, and in whole units it may still be a fraction."""
    given: Floats
    """How many reach it whatever the plan, from fixed sites."""
    least: Floats
    most: Floats
    units: float
    """From the sum of `least` to that of `most`."""
    is_whole: bool
    """Whether x is in whole numbers. The bounds, `units` and the origins' amounts then are too."""
    origins: Origins | None = None
    """None if the units are placed at no cost."""

    def coverage(self, amounts: Floats) -> Floats:
        """Return the share of each node's need that these amounts meet."""
        holders = np.flatnonzero(amounts)
        return np.minimum((self.given + amounts[holders] @ self.covers[holders]) / self.need, 1)


class Covering(NamedTuple):
    """The best plan that was found."""

    amounts: Floats
    value: float
    """The worth that is covered, less the cost of moving."""
    bound: float
    """It is proven that no plan has a higher value."""

    @property
    def gap(self) -> float:
        """The most that a better plan could add, as a share of the larger of the two sizes."""
        size = max(abs(self.bound), abs(self.value))
        excess = self.bound - self.value
        return excess / size if excess > 1e-9 * size else 0.0
