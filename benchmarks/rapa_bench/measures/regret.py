"""Regret: what an agent pays beyond a yardstick that suits the attacker."""

from typing import Any

import numpy as np

from rapa_bench.measures.records import Record
from rapa_env import Instance
from rapa_env.basics.arrays import Ints
from rapa_env.engine.task import Task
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
    if task.attacker.adaptive:
        return (
            "Regret has no meaning here: another policy would have met other attacks. Compare with minimax."
        )
    if task.has_fixed_probs:
        return "Regret is expected cost minus that of the optimal policy for known probabilities, per slot."
    return (
        "The attacks have no fixed probabilities, so regret is realised cost minus that of the best single "
        "move in hindsight, per slot. It is negative for an agent that follows changes well."
    )


class RegretMeter:
    """Adds up an episode's slots by stretch. `regret_note` says what is measured."""

    def __init__(self, task: Task, instance: Instance) -> None:
        self._task, self._instance, self._is_expected = task, instance, task.has_fixed_probs
        self._lengths = np.diff(stretches(task.horizon))
        self._costs, self._slot = [0.0] * len(self._lengths), 0
        self._attacks = np.zeros((len(self._lengths), instance.n_nodes))
        if self._is_expected:
            self._attacks += np.outer(self._lengths, np.asarray(instance.attack_probs))

    def add(self, info: dict[str, Any]) -> None:
        task = self._task
        stretch = self._slot * len(self._costs) // task.horizon
        damage = info["expected_damage" if self._is_expected else "damage"]
        self._costs[stretch] += task.damage_weight * damage + task.transfer_weight * info["transfer_cost"]
        if not self._is_expected:
            self._attacks[stretch] += info["incidents"]
        self._slot += 1

    def curve(self) -> list[float]:
        """Return the regret of each stretch, or nothing where regret has no meaning."""
        task, instance = self._task, self._instance
        if task.attacker.adaptive:
            return []
        move = single_move(
            instance, instance.initial, self._attacks.sum(axis=0), task.damage_weight, task.transfer_weight
        )
        yardstick = task.damage_weight * self._attacks @ instance.exposure(move.allocation)
        yardstick[0] += task.transfer_weight * move.transfer_cost
        return (self._costs - yardstick).tolist()
