"""Plays a `BatchStrategy` in copies that need not begin their episodes together."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from rapa_agents.strategies.interface import BatchStrategy
from rapa_env.basics.arrays import Array, Floats, Ints
from rapa_env.engine.spaces import as_action
from rapa_env.engine.view import Briefing, Views


def _rows_of(views: Views, choose: Callable[[str, Array], Array]) -> Views:
    changed: dict[str, Any] = {
        field.name: choose(field.name, values)
        for field in dataclasses.fields(views)
        if isinstance(values := getattr(views, field.name), np.ndarray)
    }
    return dataclasses.replace(views, **changed)


class Cohort:
    """Copies that began together, and their strategy.

    One that is reset early leaves, but keeps its row: the strategy sees it stand still, with no attacks.
    """

    def __init__(self, strategy: BatchStrategy, members: Ints, briefing: Briefing) -> None:
        self.strategy = strategy
        self.members = members
        self.clocks = briefing.clocks[members]
        self.present = np.ones(len(members), bool)
        self.is_whole = len(members) == len(briefing.clocks)
        self.views = self._own(briefing)
        strategy.start(self.views)

    def follow(self, briefing: Briefing) -> bool:
        """Learn from the last slot, if one was played. Return whether any member is still here."""
        clocks = briefing.clocks[self.members]
        if self.is_whole and (clocks[:, :2] - self.clocks[:, :2] == (0, 1)).all():
            self.clocks, self.views = clocks, briefing.views  # the usual case, in fewer steps
            if self.views.slots_left:
                self.strategy.learn(self.views)
            return self.views.slots_left > 0
        played = clocks[:, 1] - self.clocks[:, 1]
        self.present &= (
            (clocks[:, 0] == self.clocks[:, 0]) & (played >= 0) & (played < 2) & (clocks[:, 2] > 0)
        )
        self.is_whole &= bool(self.present.all())
        if not self.present.any():
            return False
        self.clocks, last, self.views = clocks, self.views, self._own(briefing)
        if not self.present.all():
            last.last_incidents = np.zeros_like(last.last_incidents)
            self.views = _rows_of(self.views, lambda name, now: self._or_last(now, getattr(last, name)))
        if played[self.present.argmax()]:
            self.strategy.learn(self.views)
        return True

    def _or_last(self, now: Array, last: Array) -> Array:
        if now.ndim == 3:  # distances, of which any will do
            return now
        return np.where(self.present.reshape(-1, *[1] * (now.ndim - 1)), now, last)

    def _own(self, briefing: Briefing) -> Views:
        views = briefing.views
        members = self.members
        if len(members) < len(briefing.clocks):
            views = _rows_of(views, lambda _, rows: rows[members] if len(rows) > 1 else rows)
            views.distances.flags.writeable = False
            views.networks = tuple(views.networks[copy] for copy in members)
            if moments := views.incident_moments:
                views.incident_moments = moments[0][members], moments[1][members]
        _, views.slot, views.slots_left = briefing.clocks[members[self.present.argmax()]].tolist()
        return views

    def actions(self) -> Floats:
        views = self.views
        wanted = np.asarray(self.strategy.allocate(views), dtype=np.float64)
        if wanted.shape != views.r_min.shape or not np.isfinite(wanted).all():
            raise ValueError(
                f"allocate must return {views.r_min.shape} finite numbers, a row for each episode, "
                f"not {wanted!r}."
            )
        return as_action(views, wanted, views.action_mode)


class Cohorts:
    """All that play one environment's batch. Usually that is one."""

    def __init__(self, build: Callable[[], BatchStrategy]) -> None:
        self._build = build
        self.playing = list[Cohort]()

    def catch_up(self, briefing: Briefing) -> None:
        self.playing = [cohort for cohort in self.playing if cohort.follow(briefing)]
        if self.playing and self.playing[0].is_whole:
            return
        waiting = briefing.clocks[:, 2] > 0
        for cohort in self.playing:
            waiting[cohort.members[cohort.present]] = False
        while waiting.any():
            together = waiting & (briefing.clocks[:, 1] == briefing.clocks[waiting.argmax(), 1])
            self.playing.append(Cohort(self._build(), np.flatnonzero(together), briefing))
            waiting &= ~together

    def actions(self, briefing: Briefing) -> Floats:
        """A copy whose episode is over gets zeros: a vector environment is about to reset it."""
        if self.playing and self.playing[0].is_whole:
            return self.playing[0].actions()
        actions = np.zeros(briefing.views.r_min.shape)
        for cohort in self.playing:
            actions[cohort.members[cohort.present]] = cohort.actions()[cohort.present]
        return actions
