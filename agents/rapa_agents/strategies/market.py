"""The hand-made team."""

from typing import Any

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.checks import non_negative
from rapa_env.kernels.features import SLOT_SCALE
from rapa_env.problem.neighbourhoods import LOG_LIMIT, logarithm, split_node_observation

PRIOR_SLOTS = 6.0
PRIOR_FREQUENCY = 0.25
"""A node's record is shrunk toward its neighbourhood's, which counts as this many slots."""
MARGIN = 0.5
MOST_HOPS = 8
TRUST = 0.75
PORTION = 0.4
"""A bid is passed on at these shares of its worth and amount, as others may serve it first."""
EMPTY = 1e-4


class Market:
    """Each node values a unit from its own record, and sells to the neighbours that pay more than that.

    It posts the best bid that it could not serve, a neighbour's or one that it heard: a unit's worth, the
    cost and the number of the links to the bidder, and the amount. So a bid travels one link a slot, and
    resource comes back along that way through nodes that want none. Each row is decided from that row alone.

    Args:
        relay: How many links a bid may be passed on.
    """

    is_team = True

    def __init__(self, env: Any = None, relay: int = 4) -> None:
        self.relay = min(non_negative("relay", relay), MOST_HOPS)

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        own = split_node_observation(np.asarray(observation, float))
        links = own.pop("links")
        own = {name: values[:, None] for name, values in own.items()}
        left = np.maximum(_count(own["slots_left"]), 1)
        cost = np.where(links["can_send"] > 0, np.exp(links["log_cost"]), np.inf)
        bids, ask = _prices(own, links, left)
        stock = np.exp(own["log_range"]) * own["coverage"]
        rooms = np.exp(links["log_range"]) * (1 - links["coverage"])
        rooms *= links["coverage"] < 1 - EMPTY

        worth, way, hops, amount = _heard(links["message"])
        # A neighbour that repeats what this node said has nothing new to tell.
        is_echo = (hops > _heard(own["message"])[2]) & np.isclose(
            worth, TRUST * _heard(own["message"])[0], 1e-3, 0
        )
        is_relayed = (amount > 0) & ~is_echo & ((left - hops) * worth - way > left * bids)
        direct = bids, 0, 0, rooms
        worth, way, hops, amount = (
            np.where(is_relayed, *pair)
            for pair in zip((worth, way, hops, np.minimum(amount, rooms)), direct, strict=True)
        )
        offers = np.where(amount > 0, (left - hops) * worth - way - cost, -np.inf)
        shares = _fill(offers, np.where(offers > left * ask, amount, 0), stock)

        unmet = (amount - shares * stock) * ((hops < self.relay) & (offers > left * ask))
        best = np.where(unmet > EMPTY * amount, offers, -np.inf).argmax(axis=1)[:, None]
        passed = TRUST * worth, way + np.where(unmet > 0, cost, 0), hops + 1, PORTION * unmet
        message = _posted(*(np.take_along_axis(each, best, axis=1) for each in passed))
        return np.hstack([shares, message]).astype(np.float32), state


def _count(squashed: Floats) -> Floats:
    return np.rint(SLOT_SCALE * squashed / np.maximum(1 - squashed, 1e-7))


def _prices(own: dict[str, Floats], links: dict[str, Floats], left: Floats) -> tuple[Floats, Floats]:
    """Return what each neighbour pays per slot for one more unit, and what this node asks for one."""
    records = np.expm1(np.hstack([own["log_incidents"], links["log_incidents"]]))
    rates = np.exp(np.hstack([own["log_rate"], links["log_rate"]]))
    past = _count(own["slots_past"])
    seen, ways = (links[name].sum(axis=1, keepdims=True) for name in ("is_neighbour", "can_send"))
    usual = (past * records.sum(axis=1, keepdims=True) + PRIOR_SLOTS * PRIOR_FREQUENCY) / (
        past * (1 + seen) + PRIOR_SLOTS
    )
    means = (past * records + PRIOR_SLOTS * usual) / (past + PRIOR_SLOTS)
    cost = (np.exp(links["log_cost"]) * links["can_send"]).sum(axis=1, keepdims=True) / np.maximum(ways, 1)
    margins = MARGIN * (left - 1) / (left + 5) * np.cbrt((rates / (past + PRIOR_SLOTS)) ** 2 * means * cost)
    return np.maximum(rates * means - margins, 0)[:, 1:], (rates * means + margins)[:, :1]


def _fill(offers: Floats, wanted: Floats, stock: Floats) -> Floats:
    """Return the shares of `stock` that serve the best offers first."""
    order = np.argsort(-offers, axis=1, kind="stable")
    served = np.minimum(np.take_along_axis(wanted, order, axis=1).cumsum(axis=1), stock)
    shares = np.empty_like(wanted)
    np.put_along_axis(shares, order, np.diff(served, prepend=0) / np.where(stock > 0, stock, 1), axis=1)
    return shares


def _posted(worth: Floats, way: Floats, hops: Floats, amount: Floats) -> Floats:
    worth, way, amount = (logarithm(each) / LOG_LIMIT for each in (worth, way, amount))
    return np.hstack([worth, way, (hops + 1) / (MOST_HOPS + 1), amount])


def _heard(messages: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    worth, way, _, amount = np.moveaxis(np.exp(messages * LOG_LIMIT) * (messages > -1), -1, 0)
    hops = np.rint(messages[..., 2] * (MOST_HOPS + 1)) - 1
    return worth, way, hops, amount * (hops >= 0)
