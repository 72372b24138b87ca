"""Hands an agent what it may know of a batch, and nothing else."""

from typing import get_args

import numpy as np

from rapa_env.attackers.strategic import Player
from rapa_env.basics.checks import one_of
from rapa_env.engine.batch import Batch
from rapa_env.engine.task import Task
from rapa_env.engine.view import Briefing, Knowledge, Views, single_view
from rapa_env.kernels.state import NEXT_ATTACK, PROB, PUBLIC_ROWS

KNOWLEDGE = get_args(Knowledge)


def refusal(task: Task, knows: str) -> str | None:
    """Return why an agent that `knows` this has no meaning against the task's attacker, if it has none."""
    name = type(task.attacker).__name__
    remedy = "Choose an agent that learns from history."
    if knows == "probabilities" and task.is_adaptive:
        return f"{name} adapts to the defender, so it has no true probabilities to hand over. {remedy}"
    if knows == "next-attack" and isinstance(task.attacker, Player):
        return "The attacking player has not moved yet, so there is no next attack to foresee."
    if knows == "next-attack" and task.sees_allocation:
        return (
            f"{name} may choose after the defender has moved, so there is no next attack to foresee. {remedy}"
        )
    return None


def brief(batch: Batch, knows: Knowledge, batched: bool) -> Briefing:
    task = batch.task
    ledger = batch.state.ledger
    clocks = np.empty((batch.copies, 3), np.int64)
    clocks[:, 0], clocks[:, 1], clocks[:, 2] = (
        ledger["episode"],
        ledger["slot"],
        task.horizon - ledger["slot"],
    )
    if task.planning_horizon:
        clocks[:, 2] = task.planning_horizon * (clocks[:, 2] > 0)
    batch.check_begun(int(clocks[:, 0].argmin()))
    views = _views(batch, knows, *clocks[0, 1:].tolist())
    told = (
        views
        if batched
        else [
            single_view(views, copy, batch.blind_instance(copy), *clock)
            for copy, clock in enumerate(clocks.tolist())
        ]
    )
    return Briefing(told, batch.observations, ledger["key"].copy(), clocks)


def _views(batch: Batch, knows: Knowledge, slot: int, slots_left: int) -> Views:
    task = batch.task
    state = batch.state
    weights, r_min, r_max, initial, cost_in, _, *past = state.nodes[:, :PUBLIC_ROWS].transpose(1, 0, 2).copy()
    distances = state.distances.view()
    distances.flags.writeable = False
    views = Views(
        weights, r_min, r_max, r_max - r_min, initial, cost_in, *past,  # type: ignore[call-arg]
        state.ledger["spare"].copy(), state.ledger["transfer_cost"].copy(), distances, batch.given_networks(),
        slot, slots_left, task.damage_weight, task.transfer_weight, task.action_mode, task.has_counts,
        batch.threads,
    )  # fmt: skip
    if knows == "history":
        return views
    if reason := refusal(task, one_of("knowledge", knows, KNOWLEDGE)):
        raise ValueError(reason)
    if knows == "probabilities":
        means = state.nodes[:, PROB].copy()
        views.incident_moments = means, batch.opposition.variances(means)
    elif knows == "strikes":
        views.strikes = batch.opposition.strikes(state)
    else:
        views.next_incidents = state.nodes[:, NEXT_ATTACK].copy()
    return views
