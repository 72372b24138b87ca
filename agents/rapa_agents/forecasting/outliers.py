"""Trimming of outsized amounts, since a few costly incidents say little about where the next will fall."""

from typing import NamedTuple

import numpy as np

from rapa_env.basics.arrays import Array, Floats

OUTLIER = 3.0
"""An amount counts for at most this many times the sum of its node's level and the typical amount."""
REPEATS = 3
"""A node that reaches an amount this many times in the window has shown that it is no outlier."""


class Revision(NamedTuple):
    """Changes to what some slots count for."""

    slots: Array
    """episodes × window: the slots' numbers."""
    changes: Floats
    """episodes × window × nodes: what to add to their amounts."""


class OutlierWindow:
    """The latest slots that had incidents, whose amounts are judged again as each further one arrives.

    An amount's level is the greater of what was expected of its node, and what the node has reached
    REPEATS times in the window. So what was cut from a node that stays busy is given back. Until there have
    been enough slots to fill the window, nothing is known to be unusual, and all amounts count in full.

    Arrays have a row for each episode, and the newest slot comes last.
    """

    def __init__(self, length: int, n_nodes: int, busy_slots: Array) -> None:
        """Start an empty window, after each episode has had `busy_slots` slots with incidents."""
        copies = len(busy_slots)
        self._length = length
        self._busy_slots = busy_slots
        self._slots = np.zeros((copies, length), int)
        self._amounts = np.zeros((copies, length, n_nodes))
        self._expected = np.zeros_like(self._amounts)
        self._counted = np.zeros_like(self._amounts)

    def add(self, slot: int, amounts: Floats, expected: Floats, typical: Floats) -> tuple[Floats, Revision]:
        """Take in a slot, and return its trimmed amounts and a revision of the window.

        Once the trimmed amounts are recorded, the revision makes each slot count for what it should.
        """
        is_busy = amounts.sum(axis=1) > 0
        self._busy_slots = self._busy_slots + is_busy
        _push(self._slots, np.full(len(amounts), slot), is_busy)
        _push(self._amounts, amounts, is_busy)
        _push(self._expected, expected, is_busy)

        levels = np.maximum(self._expected, self._repeated_amounts()[:, None])
        trimmed = np.minimum(self._amounts, OUTLIER * (levels + typical[:, None]))

        has_history = self._busy_slots >= self._length
        counted = np.where(has_history[:, None, None], trimmed, self._amounts)
        newest = np.where(is_busy[:, None], trimmed[:, -1], 0)
        _push(self._counted, newest, is_busy)
        revision = Revision(slots=self._slots.copy(), changes=counted - self._counted)
        self._counted = counted
        return newest, revision

    def _repeated_amounts(self) -> Floats:
        """Return the highest amount that each node has reached REPEATS times in the window."""
        if self._length < REPEATS:
            return np.zeros_like(self._amounts[:, 0])
        return np.sort(self._amounts, axis=1)[:, -REPEATS]


def _push(window: Array, newest: Array, episodes: Array) -> None:
    """Drop the oldest slot of the chosen episodes, and append the newest."""
    window[episodes, :-1] = window[episodes, 1:]
    window[episodes, -1] = newest[episodes]
