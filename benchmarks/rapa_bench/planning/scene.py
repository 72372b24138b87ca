"""What a plan's first page shows, whichever way the plan was made."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from rapa_env import Network
from rapa_env.basics.arrays import Floats

if TYPE_CHECKING:
    from rapa_io.logs.events import Events


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """A plan's nodes, with no n × n matrix unless they have a network."""

    names: tuple[str, ...]
    positions: Floats | None
    is_geographic: bool
    network: Network | None
    log: "Events | None"
    """Its nodes are the first of `names`. Any others are listed sites, which stand among its cells."""


class Reach(NamedTuple):
    """How far a unit covers."""

    name: str
    """As it follows "within", such as "1 km" or "8 minutes"."""
    radius: float | None
    """If it is a straight distance: in km on the globe, and else in the positions' unit."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """Arrays have a value for each node."""

    places: Places
    measure: str
    """What the log is measured in: "count", "severity" or "presence"."""
    weights: Floats
    expected: Floats
    """The incidents to expect in a slot."""
    risk: Floats
    """The expected damage in a slot, with no cover."""
    coverage: Floats
    """The planned coverage, with any cover from afar."""
    covers: Any
    """A sparse holders × nodes matrix of how much a unit counts where. None if it covers only its node."""
    reach: Reach | None
    posts: pd.DataFrame
    """The nodes that hold cover, the most useful first.

    The columns are `index` (the node's), `units`, `is_fixed`, and `expected`: the incidents to expect within
    reach in a slot, each counted for one post only.
    """
    unit_curve: pd.DataFrame | None
    """In whole units: the `share` of the expected damage that is covered with each number of `units`."""
    is_placement: bool
    """Whether the units stand nowhere yet, so that nothing is moved."""
    is_whole: bool
