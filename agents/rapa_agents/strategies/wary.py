"""One defender for every attacker."""

import numpy as np

from rapa_agents.kernels.suspects import CURRENT, OPEN_NOW, PREVIOUS
from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_agents.strategies.watchful import Watchful, incidents_a_strike
from rapa_env.basics.arrays import Floats
from rapa_env.engine.view import Views
from rapa_env.model.damage import damage_rate, shortfall

LASTING = np.array([0.0, 1.25, 1.25, 1.25, 1.25, 5.0, 5.0])
"""For each clue of `kernels.suspects`, how many slots its forecast is taken to hold."""
DETERRENCE = 1.0
STRIDE = 0.15
"""Where cover deters: by how many log-odds, and the share of a move that is made, as its gain bends off."""
BOLDNESS = 1.5
NEGLIGIBLE = 0.05
"""Beliefs are raised to the first, as doubt soon passes, and the second is taken off each."""
SURPRISE_ALLOWED = 1.0
SURPRISE_ALARM = 6.0
"""In nats: what a slot may add unremarked, and the sum from which the models count as wrong."""
LOSS_ALARM = 2.0
"""The loss beyond the guarantee that raises the alarm, in slots of it."""
TOLERANCE = 0.01
PARTS = slice(OPEN_NOW), slice(OPEN_NOW, None)


class Wary(Watchful):
    """Works out what kind of attacker it faces, and bids for each kind as far as it believes in it.

    One that does not react gets Lookahead's bids. One that answers earlier allocations has its next strikes
    covered. One that sees the allocation gets Minimax's move. It falls back on that too when its models
    explain the strikes worse than pure chance does, or when it loses more than Minimax would guarantee.
    """

    def start(self, views: Views) -> None:
        super().start(views)
        self.surprise, self.loss, self.fear = np.zeros((3, len(views.spare)))
        self.first = views.allocation
        self.safe: Floats | None = None

    def learn(self, views: Views) -> None:
        super().learn(views)
        self.surprise = np.clip(
            self.surprise + self.suspicion.surprise - SURPRISE_ALLOWED, 0, 3 * SURPRISE_ALARM
        )
        self.fear = np.clip(
            np.maximum(self.surprise / SURPRISE_ALARM, self._overrun(views) / LOSS_ALARM) - 1, 0, 1
        )

    def _overrun(self, views: Views) -> Floats:
        """Return the recent loss beyond what the minimax allocation guarantees against as many strikes."""
        if self.safe is None:
            price = (views.slots_left + 1) * views.damage_weight * incidents_a_strike(views)[:, 0]
            strikes = np.maximum(self.suspicion.strikes, 1)
            move = hedged_move(
                views, self.first, strikes, price, views.transfer_weight, tolerance=5 * TOLERANCE
            )
            self.safe = damage_rate(views) * shortfall(views, move.allocation)
            self.credit = views.transfer_weight * move.transfer_cost
        damage = ((damage_rate(views) * shortfall(views, views.allocation)) * views.last_attacks).sum(axis=1)
        guarantee = worst_damage(self.safe, views.last_attacks.sum(axis=1))
        price = views.damage_weight * incidents_a_strike(views)[:, 0]
        excess = price * (damage - guarantee) + views.transfer_weight * views.last_transfer_cost
        unit = price * np.maximum(worst_damage(self.safe, self.suspicion.strikes), views.weights.mean(axis=1))
        self.loss = np.clip(self.loss + excess - self.credit, 0, 3 * LOSS_ALARM * unit)
        self.credit = 0.0
        return self.loss / np.where(unit > 0, unit, 1)

    def allocate(self, views: Views) -> Floats:
        suspicion = self.suspicion
        left = views.slots_left
        in_clues = suspicion.in_clues
        trust = np.column_stack([suspicion.calm, in_clues]) ** BOLDNESS
        trust = np.maximum(trust / trust.sum(axis=1, keepdims=True) - NEGLIGIBLE, 0)
        trust *= ((1 - self.fear) / trust.sum(axis=1))[:, None]
        calm = trust[:, :1]
        clues = trust[:, 1:]
        clues[:, CURRENT] += self.fear

        size = incidents_a_strike(views)
        exposure = damage_rate(views) * shortfall(views, views.allocation)
        slots = clues / in_clues * np.minimum(LASTING, left)
        soon, deterred = (
            np.einsum("ec,ecn->en", slots[:, part], suspicion.forecasts[:, part]) for part in PARTS
        )
        # Cover that deters also sends strikes from this node to a typical one.
        typical = (deterred * exposure).sum(axis=1) / np.maximum(deterred.sum(axis=1), 1e-300)
        diverted = (
            DETERRENCE * (exposure - typical[:, None]) / np.where(views.ranges > 0, views.ranges, np.inf)
        )
        rate = self.lookahead.rate
        worth = size * (rate * soon + np.maximum(rate + views.damage_weight * diverted, 0) * deterred)
        bid, ask = (calm * offer + worth for offer in self.lookahead.offers(left))
        # Where a move costs more than covering a strike saves, a foreseeable attacker is no easier than any.
        saving = size[:, 0] * rate.mean(axis=1)
        too_dear = np.clip(self.lookahead.move_cost[:, 0] / np.where(saving > 0, saving, np.inf) - 1, 0, 1)
        feared = clues[:, CURRENT] + too_dear * clues[:, PREVIOUS:OPEN_NOW].sum(axis=1)
        worst_price = views.damage_weight * size[:, 0] * left * feared
        move = hedged_move(
            views,
            views.allocation,
            suspicion.strikes,
            worst_price,
            views.transfer_weight,
            bid,
            ask,
            TOLERANCE,
        )
        held_back = (1 - STRIDE) * clues[:, OPEN_NOW:].sum(axis=1, keepdims=True)
        return move.allocation + held_back * (views.allocation - move.allocation)
