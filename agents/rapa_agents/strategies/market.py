"""The hand-made team."""

from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.checks import non_negative
from rapa_env.kernels.observation import SLOT_SCALE
from rapa_env.model.rules import PAPER_RULES
from rapa_env.problem.neighbourhoods import LOG_LIMIT, logarithm, split_node_observation

PRIOR_SLOTS = 6.0
"""A node's record is shrunk toward its neighbourhood's, which counts as this many slots."""
PRIOR_FREQUENCY = 0.25
"""The neighbourhood's record is in turn shrunk toward this frequency."""
PATIENCE = 0.5
"""margin = PATIENCE · (t − 1) / (t + 5) · ∛(variance of the worth · link cost), with t slots left."""
MOST_HOPS = 8
"""The most links that a message can count."""
RELAYED_WORTH = 0.75
"""A bid is passed on at this share of its worth, as others may serve it first."""
RELAYED_AMOUNT = 0.4
"""It is passed on for this share of its unmet amount, for the same reason."""
NEGLIGIBLE = 1e-4
"""A smaller share of a range or of a bid counts as nothing."""


class Bids(NamedTuple):
    """Bids for resource, with a row for each node that knows of them. A message holds one bid."""

    worth: Floats
    """What a unit saves the bidder in a slot."""
    path_cost: Floats
    """The cost of the links to the bidder."""
    hops: Floats
    """The number of those links."""
    amount: Floats


class Market:
    """Each node values a unit from its own record, and sells to the neighbours that pay more than that.

    It posts the best bid that it could not serve, a neighbour's or one that it heard: a unit's worth, the
    cost and the number of the links to the bidder, and the amount. So a bid travels one link a slot, and
    resource comes back along that way through nodes that want none. Each row is decided from that row alone.

    Args:
        relay: How many links a bid may be passed on.
    """

    is_team = True
    assumes = PAPER_RULES

    def __init__(self, env: Any = None, relay: int = 4) -> None:
        self.relay = min(non_negative("relay", relay), MOST_HOPS)

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        parts = split_node_observation(np.asarray(observation, float))
        links = parts.pop("links")
        own = {name: values[:, None] for name, values in parts.items()}
        left = np.maximum(_slots(own["slots_left"]), 1)
        link_cost = np.where(links["can_send"] > 0, np.exp(links["log_cost"]), np.inf)
        neighbour_worth, ask = _prices(own, links, left)
        bids = _best_bids(own, links, neighbour_worth, left)

        offers = np.where(bids.amount > 0, _value(bids, left) - link_cost, -np.inf)
        is_profitable = offers > left * ask
        stock = np.exp(own["log_range"]) * own.get("holding", own["coverage"])
        shares = _fill(offers, np.where(is_profitable, bids.amount, 0), stock)

        can_relay = (bids.hops < self.relay) & is_profitable
        unmet = (bids.amount - shares * stock) * can_relay
        relayed = Bids(
            worth=RELAYED_WORTH * bids.worth,
            path_cost=bids.path_cost + np.where(unmet > 0, link_cost, 0),
            hops=bids.hops + 1,
            amount=RELAYED_AMOUNT * unmet,
        )
        best = np.where(unmet > NEGLIGIBLE * bids.amount, offers, -np.inf).argmax(axis=1)[:, None]
        posted = Bids._make(np.take_along_axis(field, best, axis=1) for field in relayed)
        return np.hstack([shares, _encode(posted)]).astype(np.float32), state


def _slots(squashed: Floats) -> Floats:
    """Undo the observation's `slots / (slots + SLOT_SCALE)`."""
    return np.rint(SLOT_SCALE * squashed / np.maximum(1 - squashed, 1e-7))


def _value(bids: Bids, left: Floats) -> Floats:
    """Return what a unit saves in the slots after it reaches the bidder, less the cost of the way there."""
    return (left - bids.hops) * bids.worth - bids.path_cost


def _prices(own: dict[str, Floats], links: dict[str, Floats], left: Floats) -> tuple[Floats, Floats]:
    """Return what each neighbour pays per slot for one more unit, and what this node asks for one."""
    # The first column is the node itself, and the others are its neighbours.
    records = np.expm1(np.hstack([own["log_incidents"], links["log_incidents"]]))
    rates = np.exp(np.hstack([own["log_rate"], links["log_rate"]]))
    past = _slots(own["slots_past"])
    n_neighbours = links["is_neighbour"].sum(axis=1, keepdims=True)
    pooled_incidents = past * records.sum(axis=1, keepdims=True) + PRIOR_SLOTS * PRIOR_FREQUENCY
    pooled_mean = pooled_incidents / (past * (1 + n_neighbours) + PRIOR_SLOTS)
    means = (past * records + PRIOR_SLOTS * pooled_mean) / (past + PRIOR_SLOTS)

    n_links = links["can_send"].sum(axis=1, keepdims=True)
    link_costs = np.exp(links["log_cost"]) * links["can_send"]
    mean_cost = link_costs.sum(axis=1, keepdims=True) / np.maximum(n_links, 1)
    variances = (rates / (past + PRIOR_SLOTS)) ** 2 * means
    margins = PATIENCE * (left - 1) / (left + 5) * np.cbrt(variances * mean_cost)
    worth = rates * means
    return np.maximum(worth - margins, 0)[:, 1:], (worth + margins)[:, :1]


def _best_bids(
    own: dict[str, Floats], links: dict[str, Floats], neighbour_worth: Floats, left: Floats
) -> Bids:
    """Return, for each neighbour, the better of its own bid and the one that it passes on."""
    rooms = np.exp(links["log_range"]) * (1 - links["coverage"])
    rooms *= links["coverage"] < 1 - NEGLIGIBLE
    heard = _decode(links["message"])
    posted = _decode(own["message"])
    # A neighbour that repeats what this node said has nothing new to tell.
    has_same_worth = np.isclose(heard.worth, RELAYED_WORTH * posted.worth, rtol=1e-3, atol=0)
    is_echo = (heard.hops > posted.hops) & has_same_worth
    is_relayed = (heard.amount > 0) & ~is_echo & (_value(heard, left) > left * neighbour_worth)
    return Bids(
        worth=np.where(is_relayed, heard.worth, neighbour_worth),
        path_cost=np.where(is_relayed, heard.path_cost, 0),
        hops=np.where(is_relayed, heard.hops, 0),
        amount=np.where(is_relayed, np.minimum(heard.amount, rooms), rooms),
    )


def _fill(offers: Floats, wanted: Floats, stock: Floats) -> Floats:
    """Return the shares of `stock` that serve the best offers first."""
    order = np.argsort(-offers, axis=1, kind="stable")
    served = np.minimum(np.take_along_axis(wanted, order, axis=1).cumsum(axis=1), stock)
    shares = np.empty_like(wanted)
    np.put_along_axis(shares, order, np.diff(served, prepend=0) / np.where(stock > 0, stock, 1), axis=1)
    return shares


def _encode(bids: Bids) -> Floats:
    """Return a message, in [−1, 1], for each row's one bid. A message of zeros holds no bid."""
    scaled = Bids(
        worth=logarithm(bids.worth) / LOG_LIMIT,
        path_cost=logarithm(bids.path_cost) / LOG_LIMIT,
        hops=(bids.hops + 1) / (MOST_HOPS + 1),
        amount=logarithm(bids.amount) / LOG_LIMIT,
    )
    return np.hstack(scaled)


def _decode(messages: Floats) -> Bids:
    """Undo `_encode`."""
    scaled = Bids._make(np.moveaxis(messages, -1, 0))
    hops = np.rint(scaled.hops * (MOST_HOPS + 1)) - 1
    return Bids(
        worth=_from_logarithm(scaled.worth),
        path_cost=_from_logarithm(scaled.path_cost),
        hops=hops,
        amount=_from_logarithm(scaled.amount) * (hops >= 0),
    )


def _from_logarithm(scaled: Floats) -> Floats:
    return np.exp(scaled * LOG_LIMIT) * (scaled > -1)
