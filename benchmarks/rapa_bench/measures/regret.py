"""Regret: what an agent pays beyond a reference cost that suits the attacker.

Each reference cost declares the rules that it assumes. Where one of them does not hold, regret is left empty.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_bench.measures.records import Record
from rapa_env.basics.arrays import Floats, Ints
from rapa_env.engine.task import Task
from rapa_env.model.damage import exposure
from rapa_env.model.rules import PAPER_RULES, Rule, Rules, assumes, broken_assumptions
from rapa_env.problem.moves import single_move
from rapa_env.views.view import Views

CURVE_POINTS = 100


def stretches(horizon: int) -> Ints:
    """Return the edges of at most CURVE_POINTS even runs of slots, by which regret is recorded."""
    count = min(horizon, CURVE_POINTS)
    return (np.arange(count + 1) * horizon + count - 1) // count  # rounded up


def has_whole_curve(record: Record) -> bool:
    """Whether a record has its regret for every stretch. One with no regret has no curve."""
    if np.isnan(record.row["regret"]):
        return not record.curve
    return len(record.curve) == min(record.row["horizon"], CURVE_POINTS)


@assumes(PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION})
def optimal_costs(task: Task, start: Views) -> Floats:
    """Return the optimal policy's expected cost in each stretch, for known probabilities."""
    assert start.incident_moments
    means = start.incident_moments[0]
    lengths = np.diff(stretches(task.horizon))
    return _single_move_costs(task, start, lengths[:, None] * means[:, None])


@assumes(PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION})
def hindsight_costs(task: Task, start: Views, incidents: Floats) -> Floats:
    """Return the cost in each stretch of the single move that is best for all incidents, seen or not."""
    return _single_move_costs(task, start, incidents)


@assumes(PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION})
def minimax_guarantees(task: Task, start: Views) -> Floats:
    """Return the most that Minimax can pay per slot against the usual number of strikes."""
    price = task.horizon * task.damage_weight
    move = hedged_move(start, start.initial, start.strikes, price, task.transfer_weight)
    worst = worst_damage(exposure(start, move.allocation), start.strikes)
    return (price * worst + task.transfer_weight * move.transfer_cost) / task.horizon


def _single_move_costs(task: Task, start: Views, incidents: Floats) -> Floats:
    """Return episodes × stretches costs of the best first move, kept to the end, for these incidents."""
    move = single_move(start, start.initial, incidents.sum(axis=1), task.damage_weight, task.transfer_weight)
    damage = (incidents * exposure(start, move.allocation)[:, None]).sum(axis=2)
    costs = task.damage_weight * damage
    costs[:, 0] += task.transfer_weight * move.transfer_cost
    return costs


@dataclass(frozen=True, kw_only=True)
class ReferenceCost:
    """A cost against which regret is measured."""

    name: str
    compute: Callable[..., Floats]
    """The function that computes it, and declares what it assumes."""
    knows: str
    """What that function must be told of the attacker, as in an agent's `knows`."""
    meaning: str
    """What the regret then means, for a report."""

    def is_exact(self, task: Task) -> bool:
        return not broken_assumptions(self.compute, task.rules)


OPTIMAL = ReferenceCost(
    name="the optimal policy's cost",
    compute=optimal_costs,
    knows="probabilities",
    meaning="Regret is expected cost minus that of the optimal policy for known probabilities, per slot.",
)
HINDSIGHT = ReferenceCost(
    name="the best single move in hindsight",
    compute=hindsight_costs,
    knows="history",
    meaning="The attacks have no fixed probabilities, so regret is realised cost minus that of the best "
    "single move in hindsight, per slot. It is negative for an agent that follows changes well.",
)
GUARANTEE = ReferenceCost(
    name="minimax's guarantee",
    compute=minimax_guarantees,
    knows="strikes",
    meaning="Regret has no meaning here: the attacker adapts. Minimax regret is the cost above what minimax "
    "guarantees against the usual number of strikes, per slot. Below 0, the attacker was exploited.",
)


def assumption_note(name: str, code: object, holding: Rules) -> str | None:
    """Return a sentence on what an agent or a reference cost wrongly assumes, or None if nothing."""
    broken = broken_assumptions(code, holding)
    if not broken:
        return None
    assumed = " and that ".join(rule.value for rule in broken)
    return f"{name} assumes that {assumed}, which is not so here."


def reference_cost(task: Task) -> ReferenceCost:
    """Return the reference cost that suits the task's attacker."""
    if task.is_adaptive:
        return GUARANTEE
    return OPTIMAL if task.has_fixed_probs else HINDSIGHT


def regret_note(task: Task) -> str:
    """Return what regret means in this task, or why it is left empty."""
    reference = reference_cost(task)
    if reason := assumption_note(reference.name, reference.compute, task.rules):
        return f"Regret is left empty: {reason}"
    return reference.meaning


def damage_measure(task: Task) -> str:
    """Return the name of the damage to judge by: the expected one where the probabilities are fixed."""
    return "expected_damage" if task.has_fixed_probs else "damage"


class RegretMeter:
    """Adds up the costs of a batch of episodes by stretch, and compares them with the reference cost."""

    def __init__(self, task: Task, env: Any) -> None:
        self._task = task
        self._reference = reference_cost(task)
        self._start: Views = env.snapshot(self._reference.knows, batched=True).views
        self._slot = 0
        self._episodes = len(self._start.initial)
        self._stretches = min(task.horizon, CURVE_POINTS)
        self._costs = np.zeros((self._episodes, self._stretches))
        if self._reference is HINDSIGHT:
            self._incidents = np.zeros((self._episodes, self._stretches, task.n_nodes))

    def add(self, info: dict[str, Any]) -> None:
        """Count the next slot."""
        task = self._task
        stretch = self._slot * self._stretches // task.horizon
        damage = info[damage_measure(task)]
        self._costs[:, stretch] += task.damage_weight * damage + task.transfer_weight * info["transfer_cost"]
        if self._reference is HINDSIGHT:
            self._incidents[:, stretch] += info["incidents"]
        self._slot += 1

    def curves(self) -> Floats:
        """Return each episode's regret in each stretch. Where regret is left empty there are no stretches."""
        if self._reference is GUARANTEE or not self._reference.is_exact(self._task):
            return np.empty((self._episodes, 0))
        if self._reference is OPTIMAL:
            return self._costs - optimal_costs(self._task, self._start)
        return self._costs - hindsight_costs(self._task, self._start, self._incidents)

    def guarantees(self) -> Floats:
        """Return Minimax's guarantee per slot for each episode, or NaN if it does not hold in this task."""
        if not GUARANTEE.is_exact(self._task):
            return np.full(self._episodes, np.nan)
        return minimax_guarantees(self._task, self._start)
