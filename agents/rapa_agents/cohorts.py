"""Plays a `BatchStrategy` in copies that need not begin their episodes together.

A strategy expects all its episodes to be at one slot. So the copies are grouped into cohorts that began
together, each with a strategy of its own. Usually one cohort holds them all.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Bools, Floats, Ints
from rapa_env.engine.spaces import as_action
from rapa_env.views.view import Snapshot, Views


class Cohort:
    """Copies that began together, and their strategy.

    A copy that is reset early leaves, but keeps its row: the strategy sees it stand still, with no attacks.

    Attributes:
        members: The numbers of its copies.
        is_present: Which of them are still playing the episode that they joined with.
        is_whole_batch: Whether those are all the copies that there are.
        views: What the strategy was shown last.
    """

    def __init__(self, strategy: BatchStrategy, members: Ints, snapshot: Snapshot) -> None:
        self.strategy = strategy
        self.members = members
        self.is_present: Bools = np.ones(len(members), bool)
        self.is_whole_batch = len(members) == len(snapshot.episodes)
        self._episodes = snapshot.episodes[members]
        self.views = self._own_views(snapshot)
        self._slot = self.views.slot
        strategy.start(self.views)

    def follow(self, snapshot: Snapshot) -> bool:
        """Learn from the last slot, if one was played. Return whether any member is still present."""
        if self.is_whole_batch and snapshot.episodes.tobytes() == self._episodes.tobytes():
            views = snapshot.views  # no copy was reset, so all are still at one slot
        else:
            views = self._after_departures(snapshot)
        # A strategy that has missed a slot must start again.
        if views is None or views.slots_left == 0 or not 0 <= views.slot - self._slot <= 1:
            return False
        self.views = views
        if views.slot > self._slot:
            self._slot = views.slot
            self.strategy.learn(views)
        return True

    def _after_departures(self, snapshot: Snapshot) -> Views | None:
        """Take note of the members that were reset. Return the cohort's views, or None if all were."""
        self.is_present &= snapshot.episodes[self.members] == self._episodes
        if not self.is_present.any():
            return None
        views = self._own_views(snapshot)
        if self.is_present.all():
            return views
        self.is_whole_batch = False
        standing_still = _arrays_of(self.views) | {"last_incidents": 0.0}
        for name, now in _arrays_of(views).items():
            if name not in ("distances", "reach"):  # any will do for those that stand still
                by_row = self.is_present.reshape(-1, *[1] * (now.ndim - 1))
                setattr(views, name, np.where(by_row, now, standing_still[name]))
        return views

    def _own_views(self, snapshot: Snapshot) -> Views:
        """Return the members' rows of the snapshot's views, at the slot of those present."""
        views = snapshot.views
        if self.is_whole_batch and self.is_present.all():
            return views
        members = self.members
        own: dict[str, Any] = {
            name: rows[members] if len(rows) > 1 else rows for name, rows in _arrays_of(views).items()
        }
        own["distances"].flags.writeable = False
        own["networks"] = tuple(views.networks[copy] for copy in members)
        if views.incident_moments:
            own["incident_moments"] = tuple(moment[members] for moment in views.incident_moments)
        first_present = members[self.is_present.argmax()]
        own["slot"] = snapshot.slots.item(first_present)
        own["slots_left"] = snapshot.slots_left.item(first_present)
        return dataclasses.replace(views, **own)

    def actions(self) -> Floats:
        """Return a row for each member."""
        return as_action(self.views, self.strategy.allocate(self.views), self.views.action_mode)


def _arrays_of(views: Views) -> dict[str, Any]:
    values = {field.name: getattr(views, field.name) for field in dataclasses.fields(views)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


class Cohorts:
    """All the cohorts of one batch."""

    def __init__(self, build: Callable[[], BatchStrategy]) -> None:
        self._build = build
        self.playing: list[Cohort] = []

    def actions(self, snapshot: Snapshot) -> Floats:
        """Let the strategies learn from the last slot, and return a row of actions for each copy.

        A copy whose episode is over gets zeros, as a vector environment is about to reset it.
        """
        self.playing = [cohort for cohort in self.playing if cohort.follow(snapshot)]
        if not (self.playing and self.playing[0].is_whole_batch):
            self._enrol_newcomers(snapshot)
        if self.playing and self.playing[0].is_whole_batch:
            return self.playing[0].actions()
        actions = np.zeros(snapshot.views.r_min.shape)
        for cohort in self.playing:
            actions[cohort.members[cohort.is_present]] = cohort.actions()[cohort.is_present]
        return actions

    def _enrol_newcomers(self, snapshot: Snapshot) -> None:
        """Form a cohort for each slot at which there are running copies that have none."""
        is_waiting = snapshot.slots_left > 0
        for cohort in self.playing:
            is_waiting[cohort.members[cohort.is_present]] = False
        for slot in dict.fromkeys(snapshot.slots[is_waiting].tolist()):
            (members,) = (is_waiting & (snapshot.slots == slot)).nonzero()
            self.playing.append(Cohort(self._build(), members, snapshot))
