"""What an agent is told."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from rapa_env.basics.arrays import Array, Bools, Floats, Ints
from rapa_env.problem.instance import Instance
from rapa_env.problem.network import Network

Knowledge = Literal["history", "strikes", "probabilities", "next-attack"]


@dataclass(slots=True)
class View:
    """One episode, just before a slot. It holds copies, and nothing that leads back to the environment."""

    instance: Instance
    """Without its `attack_probs`."""
    horizon: int
    damage_weight: float
    transfer_weight: float
    action_mode: str
    episode: int
    """Changes with every reset."""
    slot: int
    """The number of slots played."""
    allocation: Floats
    last_attacks: Bools
    attack_counts: Floats
    strikes: int | None = None
    """The attacker's usual number of strikes in a slot, for those who know "strikes"."""
    attack_probs: Floats | None = None
    """The true chances in the coming slot, for those who know "probabilities"."""
    next_attacks: Bools | None = None
    """The attacks of the coming slot, for those who know "next-attack"."""
    _: KW_ONLY
    has_counts: bool = False
    """Whether a node can suffer any number of incidents in a slot. If not, an attack is one incident."""
    last_incidents: Floats = None  # type: ignore[assignment]
    incident_counts: Floats = None  # type: ignore[assignment]
    incident_moments: tuple[Floats, Floats] | None = None
    """The true mean and variance in the coming slot, for those who know "probabilities"."""
    next_incidents: Floats | None = None
    """For those who know "next-attack"."""
    detection: float = 1.0
    """The chance of observing an incident at an uncovered node. The past above is what was observed."""

    def __post_init__(self) -> None:
        if self.last_incidents is None:
            self.last_incidents = np.asarray(self.last_attacks, float)
            self.incident_counts = self.attack_counts

    @property
    def slots_left(self) -> int:
        return self.horizon - self.slot


@dataclass(slots=True)
class Views:
    """Several episodes, all just before the same slot.

    Each array has a row for each episode. The fields mean what those of `View` and `Instance` do.
    """

    weights: Floats
    r_min: Floats
    r_max: Floats
    ranges: Floats
    initial: Floats
    cost_in: Floats
    """The mean distance from the other nodes."""
    allocation: Floats
    last_incidents: Floats
    attack_counts: Floats
    incident_counts: Floats
    spare: Floats
    """One number for each episode: the budget above the minima."""
    last_transfer_cost: Floats
    """One number for each episode."""
    distances: Floats
    """episodes × n × n shortest paths, or 1 × n × n if all share them.

    Read-only, and valid for this episode.
    """
    networks: tuple[Network | None, ...]
    """Those that were given. A random one is None."""
    slot: int
    slots_left: int
    damage_weight: float
    transfer_weight: float
    action_mode: str
    has_counts: bool
    threads: int
    """How many the environment uses."""
    strikes: Ints | None = None
    incident_moments: tuple[Floats, Floats] | None = None
    next_incidents: Floats | None = None
    reach: Floats | None = None
    """episodes × n × n or 1 × n × n, as with `distances`. None if a unit protects only its own node."""
    detection: float = 1.0

    @property
    def last_attacks(self) -> Bools:
        return self.last_incidents > 0

    @property
    def n_nodes(self) -> int:
        return self.weights.shape[1]


def single_view(views: Views, row: int, instance: Instance, episode: int, slot: int, slots_left: int) -> View:
    """Return one row of `views` as a `View`. `instance` must be without its probabilities."""
    last_incidents = views.last_incidents[row]
    view = View(
        instance=instance,
        horizon=slot + slots_left,
        damage_weight=views.damage_weight,
        transfer_weight=views.transfer_weight,
        action_mode=views.action_mode,
        episode=episode,
        slot=slot,
        allocation=views.allocation[row],
        last_attacks=last_incidents > 0,
        attack_counts=views.attack_counts[row],
        has_counts=views.has_counts,
        last_incidents=last_incidents,
        incident_counts=views.incident_counts[row],
        detection=views.detection,
    )
    if views.incident_moments:
        means, variances = views.incident_moments
        view.incident_moments = means[row], variances[row]
        view.attack_probs = -np.expm1(-means[row]) if views.has_counts else means[row]
    if views.strikes is not None:
        view.strikes = int(views.strikes[row])
    if views.next_incidents is not None:
        view.next_incidents = views.next_incidents[row]
        view.next_attacks = views.next_incidents[row] > 0
    return view


@dataclass(slots=True)
class Snapshot:
    """What an environment's `snapshot` method returns, which is all that `rapa_agents` asks of it.

    Each array has a row for each copy. Only the views are copies: the next step overwrites the rest.
    """

    views: Any
    """A list with a `View` for each copy or, if batched, one `Views` whose slot is the first copy's."""
    observations: Array
    """The latest, by which an agent makes sure that it plays this environment."""
    keys: Array
    """A number that the seed and the episode decide. It seeds a policy's draws, and no agent sees it."""
    episodes: Ints
    """How many episodes the copy has begun."""
    slots: Ints
    """How many slots it has played in this one."""
    slots_left: Ints
    """As agents are told. It is 0 once the episode is over."""
