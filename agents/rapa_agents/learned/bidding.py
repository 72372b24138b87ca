"""A policy whose actions are bids, which the flow solver turns into a move.

Its network sees a summary of the situation that is free of units and of n. It chooses what a unit at a node
is worth, as a sum of terms, and how to trade on that. Stored policies depend on every line here, and on the
forecasts behind it. To change them, add a version to the policy format.
"""

from collections.abc import Mapping

import numpy as np

from rapa_agents.kernels.suspects import MEAN, MODELS, OLDER, OPEN_NOW, PREVIOUS
from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_agents.strategies.watchful import Watchful, incidents_a_strike
from rapa_env.basics.arrays import Array, Floats, relative
from rapa_env.engine.view import Views
from rapa_env.model.damage import uncovered

TERMS = 14
CONTROLS = 6
SITUATION_SIZE = MODELS + 23
CHOICES = TERMS + CONTROLS
LARGEST_CHOICE = 3.0
TOLERANCE = 0.01


class Bidder(Watchful):
    """Describes the situation, and carries out what was chosen for it."""

    def start(self, views: Views) -> None:
        super().start(views)
        self.weights = relative(views.weights)
        rooms = relative(views.ranges)
        self.per_unit = 1 / np.where(rooms > 0, np.maximum(rooms, 0.02), np.inf)
        self.remoteness = relative(views.cost_in)
        mean_room, self.mean_weight = (each.mean(axis=1) for each in (views.ranges, views.weights))
        self.unit = views.damage_weight * self.mean_weight / np.where(mean_room > 0, mean_room, np.inf)
        self.budget = views.spare / np.where(mean_room > 0, mean_room * views.n_nodes, np.inf)

    def situation(self, views: Views) -> Array:
        """Return what the network sees, and prepare the terms that `move` will weigh."""
        suspicion = self.suspicion
        left = views.slots_left
        n = views.n_nodes
        size = incidents_a_strike(views)
        weights = self.weights
        per_unit = self.per_unit
        in_clues = suspicion.in_clues
        bare = uncovered(views, views.allocation)
        soon, deterred = (
            suspicion.forecasts[:, part].sum(axis=1)
            / np.maximum(in_clues[:, part].sum(axis=1, keepdims=True), 0.05)
            for part in (slice(PREVIOUS, OPEN_NOW), slice(OPEN_NOW, None))
        )
        exposure = weights * bare
        rate = weights * per_unit
        typical = (deterred * exposure).sum(axis=1, keepdims=True) / (
            deterred.sum(axis=1, keepdims=True) + 1e-9
        )
        main = (
            2 * rate * soon,
            rate * soon**2,
            4 * rate * deterred,
            4 * deterred * (exposure - typical) * per_unit,
        )
        minor = (
            rate, per_unit, weights, exposure * per_unit, bare, rate * suspicion.seen[:, MEAN],
            rate * suspicion.seen[:, OLDER], rate * views.last_attacks, 2 * soon * per_unit, self.remoteness,
        )  # fmt: skip
        self.terms = np.stack([*main, *minor], axis=1)
        self.terms[:, len(main) :] *= 0.3
        self.price = self.unit * size[:, 0]

        def share(amount: Floats, scale: Floats) -> Floats:
            return amount / np.where(amount + scale > 0, amount + scale, 1)

        moved = views.transfer_weight * views.last_transfer_cost
        damages = (self.lookahead.forecast.mean / size, soon, deterred, views.last_attacks, 0.25)
        columns = (
            *np.sqrt(suspicion.beliefs).T, *in_clues.T,
            *(4 * (chances * exposure).mean(axis=1) for chances in damages),
            4 * worst_damage(exposure, suspicion.strikes) / n,
            share(self.lookahead.move_cost[:, 0], self.price) * 4 - 1,
            share(moved, 0.03 * n * views.damage_weight * self.mean_weight),
            2 * self.budget - 1, 4 * suspicion.strikes / n - 1, np.tanh(suspicion.surprise * 10 / n),
            1 / (views.slot + 1), views.slot / (views.slot + 10), 1 / left, left / (left + 5),
            min(left / 20, 1),
        )  # fmt: skip
        seen = np.empty((len(weights), SITUATION_SIZE), np.float32)
        for at, column in enumerate(columns):
            seen[:, at] = column
        return np.clip(seen, -5, 5)

    def move(self, views: Views, choices: Array) -> Floats:
        """Return the allocations for `choices`. All zeros bid nothing, and so hold."""
        choices = np.clip(choices, -LARGEST_CHOICE, LARGEST_CHOICE).astype(float)
        calm, worst, margin, friction, restraint, strikes = choices[:, TERMS:].T[..., None]
        worth = (choices[:, :TERMS, None] * self.terms).sum(axis=1) * self.price[:, None]
        low, high = (np.maximum(calm, 0) * offer for offer in self.lookahead.offers(views.slots_left))
        spread = (high - low) / 2 * np.exp(margin) + self.lookahead.move_cost * np.maximum(friction, 0)
        bid = worth + (low + high) / 2 - spread
        bid -= bid.min(axis=1, keepdims=True)  # only differences matter, and the solver takes none below 0
        worst_price = (
            views.slots_left * views.damage_weight * incidents_a_strike(views) * np.maximum(worst, 0)
        )
        count = self.suspicion.strikes * np.exp(strikes[:, 0] / 2)
        after = hedged_move(
            views,
            views.allocation,
            count,
            worst_price[:, 0],
            views.transfer_weight,
            bid,
            bid + 2 * spread,
            TOLERANCE,
        ).allocation
        return after + 0.9 * np.clip(restraint, 0, 1) * (views.allocation - after)


def shapes(width: int) -> dict[str, tuple[int, ...]]:
    layers = {"embed": (width, SITUATION_SIZE), "hidden": (width, width), "head": (CHOICES, width)}
    weights = {f"{name}.weight": shape for name, shape in layers.items()}
    return weights | {f"{name}.bias": shape[:1] for name, shape in layers.items()}


class TrainedBidder(Bidder):
    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.network = weights

    def allocate(self, views: Views) -> Floats:
        values = self.situation(views)[:, None]  # a product for each row, so that none depends on the others
        for name in ("embed", "hidden", "head"):
            values = values @ self.network[f"{name}.weight"].T + self.network[f"{name}.bias"]
            values = values if name == "head" else np.tanh(values)
        return self.move(views, values[:, 0])
