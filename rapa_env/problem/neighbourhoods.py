"""The problem as its nodes see it: who is next to whom, what each observes, and how deliveries are settled.

A node has one place for each neighbour, padded to the most that any has. All work grows with those places.
"""

from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.kernels.features import SLOT_SCALE
from rapa_env.model.damage import uncovered
from rapa_env.problem.instance import Instance
from rapa_env.problem.network import Network

MOST_PLACES = 1_000_000
MESSAGE_SIZE = 4
LOG_LIMIT = 240.0
"""Amounts and prices are observed as logarithms, which suit any unit. Zero is minus this."""
SHOWN = ("coverage", "frequency", "last_attack", "log_rate", "log_range", "log_incidents")
OWN = (*SHOWN, "slots_past", "slots_left")
LINK = ("is_neighbour", "can_send", "log_cost", *SHOWN)


class Past(NamedTuple):
    """What the nodes have been through."""

    allocation: Floats
    last_incidents: Floats
    attack_counts: Floats
    incident_counts: Floats
    slot: int
    slots_left: int


def logarithm(values: Any) -> Floats:
    return np.log(np.clip(values, np.exp(-LOG_LIMIT), np.exp(LOG_LIMIT)))


def split_node_observation(observation: Any) -> dict[str, Any]:
    """Name the parts of a node's observation, or of a batch of them, as NumPy arrays or PyTorch tensors.

    "links" is a dictionary too, with a last axis over the node's places. Each "message" has one more.
    """
    width = len(OWN) + MESSAGE_SIZE
    each = len(LINK) + MESSAGE_SIZE
    places, extra = divmod(observation.shape[-1] - width, each)
    if extra or places < 1:
        raise ValueError(
            f"A node's observation has {width} numbers and {each} for each link, not {observation.shape[-1]}."
        )

    def named(values: Any, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: values[..., at] for at, name in enumerate(names)} | {
            "message": values[..., len(names) :]
        }

    links = observation[..., width:].reshape(*observation.shape[:-1], places, each)
    return named(observation[..., :width], OWN) | {"links": named(links, LINK)}


class Neighbourhoods:
    """Two nodes are neighbours if a link runs either way.

    They then see each other, but send only along links.
    """

    def __init__(self, network: Network, most_neighbours: int = MOST_PLACES) -> None:
        has_link = np.isfinite(network.costs) & ~np.eye(network.n_nodes, dtype=bool)
        are_near = has_link | has_link.T
        degrees = are_near.sum(axis=1)
        if degrees.max() > (most := min(most_neighbours, MOST_PLACES // network.n_nodes)):
            raise ValueError(
                f"Node {network.names[degrees.argmax()]!r} has {degrees.max():,} neighbours, but here "
                "a node that "
                f'decides for itself may have at most {most}. Give a sparser network, or "sparse".'
            )
        self.network = network
        self.places = max(int(degrees.max()), 1)
        self.is_neighbour = np.arange(self.places) < degrees[:, None]
        self.neighbours = np.zeros(self.is_neighbour.shape, np.int64)
        self.neighbours[self.is_neighbour] = np.nonzero(are_near)[1]
        costs = np.take_along_axis(network.costs, self.neighbours, axis=1)
        self.can_send = self.is_neighbour & np.isfinite(costs)
        self.costs = np.where(self.can_send, costs, 0)
        self.observation_size = len(OWN) + MESSAGE_SIZE + self.places * (len(LINK) + MESSAGE_SIZE)

    def observe(
        self, instance: Instance, past: Past, messages: Array, damage_weight: float, transfer_weight: float
    ) -> Array:
        """Return a row for each node. It holds nothing of any node that is not a neighbour."""
        rooms = np.where(instance.ranges > 0, instance.ranges, np.inf)
        slots = max(past.slot, 1)
        shown = np.column_stack(
            [
                1 - uncovered(instance, past.allocation),
                past.attack_counts / slots,
                past.last_incidents > 0,
                logarithm(damage_weight * instance.weights / rooms),
                logarithm(instance.ranges),
                np.log1p(past.incident_counts / slots),
            ]
        )
        clock = [count / (count + SLOT_SCALE) for count in (past.slot, past.slots_left)]
        own = np.column_stack([shown, np.broadcast_to(clock, (len(shown), 2)), messages])
        ways = np.stack(
            [self.is_neighbour, self.can_send, logarithm(transfer_weight * self.costs) * self.can_send],
            axis=2,
        )
        links = (
            np.concatenate([ways, np.hstack([shown, messages])[self.neighbours]], axis=2)
            * self.is_neighbour[..., None]
        )
        return np.hstack([own, links.reshape(len(own), -1)], dtype=np.float32)

    def settle(self, instance: Instance, held: Floats, actions: Array) -> tuple[Floats, Floats]:
        """Return the allocation after these actions, and what each node pays for sending.

        A node that is offered more than it has room for takes the same share of each offer, and the rest
        stays with the senders. A second round fills the room that its own deliveries have made.
        """
        shares = np.clip(actions[:, : self.places], 0, 1, dtype=float) * self.can_send
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1)
        offers = shares * np.maximum(held - instance.r_min, 0)[:, None]
        paid = np.zeros(len(held))
        for _ in range(2):
            offered = np.bincount(self.neighbours.ravel(), offers.ravel(), len(held))
            taken = np.minimum(offered, np.maximum(instance.r_max - held, 0))
            sent = offers * (taken / np.where(offered > 0, offered, 1))[self.neighbours]
            held = held + taken - sent.sum(axis=1)
            offers = offers - sent
            paid = paid + (sent * self.costs).sum(axis=1)
        return np.clip(held, instance.r_min, instance.r_max), paid

    def messages(self, actions: Array) -> Array:
        return np.clip(actions[:, self.places :], -1, 1).astype(np.float32)
