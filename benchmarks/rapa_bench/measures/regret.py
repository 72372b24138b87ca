"""Regret: what an agent pays beyond a yardstick that suits the attacker."""

from typing import Any

import numpy as np

from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_bench.measures.records import Record
from rapa_env.basics.arrays import Floats, Ints
from rapa_env.engine.task import Task
from rapa_env.engine.view import Views
from rapa_env.model.damage import exposure
from rapa_env.problem.moves import single_move

CURVE_POINTS = 100


def stretches(horizon: int) -> Ints:
    """Return the edges of at most CURVE_POINTS even runs of slots, so that records do not grow with T."""
    count = min(horizon, CURVE_POINTS)
    return -(-np.arange(count + 1) * horizon // count)


def has_whole_curve(record: Record) -> bool:
    row = record.row
    return len(record.curve) == (0 if np.isnan(row["regret"]) else min(row["horizon"], CURVE_POINTS))


def regret_note(task: Task) -> str:
    if task.is_adaptive:
        return (
            "Regret has no meaning here: the attacker adapts. Minimax regret is the cost above "
            "what minimax "
            "guarantees against the usual number of strikes, per slot. Below 0, the attacker was exploited."
        )
    if task.has_fixed_probs:
        return "Regret is expected cost minus that of the optimal policy for known probabilities, per slot."
    return (
        "The attacks have no fixed probabilities, so regret is realised cost minus that of the best single "
        "move in hindsight, per slot. It is negative for an agent that follows changes well."
    )


class RegretMeter:
    """Adds up the slots of a batch of episodes by stretch. `regret_note` says what is measured."""

    def __init__(self, task: Task, env: Any) -> None:
        knows = "strikes" if task.is_adaptive else "probabilities" if task.has_fixed_probs else "history"
        self._task = task
        self._slot = 0
        self._start: Views = env.brief(knows, batched=True).views
        lengths = np.diff(stretches(task.horizon))
        self._costs = np.zeros((len(self._start.spare), len(lengths)))
        self._attacks = np.zeros((*self._costs.shape, 0 if task.is_adaptive else task.n_nodes))
        if moments := self._start.incident_moments:
            self._attacks += lengths[:, None] * moments[0][:, None]

    def add(self, info: dict[str, Any]) -> None:
        task = self._task
        stretch = self._slot * self._costs.shape[1] // task.horizon
        damage = info["expected_damage" if task.has_fixed_probs else "damage"]
        self._costs[:, stretch] += task.damage_weight * damage + task.transfer_weight * info["transfer_cost"]
        if not (task.has_fixed_probs or task.is_adaptive):
            self._attacks[:, stretch] += info["incidents"]
        self._slot += 1

    def curves(self) -> Floats:
        """Return each episode's regret in each stretch. Against an attacker that adapts there are none."""
        task = self._task
        start = self._start
        if task.is_adaptive:
            return self._costs[:, :0]
        move = single_move(
            start, start.initial, self._attacks.sum(axis=1), task.damage_weight, task.transfer_weight
        )
        yardstick = task.damage_weight * (self._attacks * exposure(start, move.allocation)[:, None]).sum(
            axis=2
        )
        yardstick[:, 0] += task.transfer_weight * move.transfer_cost
        return self._costs - yardstick

    def guarantees(self) -> Floats:
        """Return the most that Minimax can pay per slot against the usual number of strikes."""
        task = self._task
        start = self._start
        price = task.horizon * task.damage_weight
        move = hedged_move(start, start.initial, start.strikes, price, task.transfer_weight)
        worst = worst_damage(exposure(start, move.allocation), start.strikes)
        return (price * worst + task.transfer_weight * move.transfer_cost) / task.horizon
