"""Hands an agent what it may know of a batch, and nothing else."""

from typing import get_args

from rapa_env.attackers.strategic import Player
from rapa_env.basics.arrays import frozen
from rapa_env.basics.checks import one_of
from rapa_env.engine.batch import Batch
from rapa_env.engine.task import Task
from rapa_env.kernels import state as layout
from rapa_env.views.view import Knowledge, Snapshot, View, Views, single_view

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


def take_snapshot(batch: Batch, knows: Knowledge, batched: bool) -> Snapshot:
    """Return the batch as an agent that `knows` this much may see it."""
    batch.check_begun()
    episodes = batch.state.episodes
    snapshot = Snapshot(
        views=_public_views(batch),
        observations=batch.observations,
        keys=batch.instances.public_keys,
        episodes=episodes["number"],
        slots=episodes["slot"],
        slots_left=episodes["slots_left"],
    )
    if knows != "history":
        _add_knowledge(snapshot.views, batch, knows)
    if not batched:
        snapshot.views = [_view_of_copy(batch, snapshot, copy) for copy in range(batch.n_copies)]
    return snapshot


def _public_views(batch: Batch) -> Views:
    task = batch.task
    state = batch.state
    episodes = state.episodes
    rows = state.public[:, : layout.VIEW_ROWS].transpose(1, 0, 2).copy()
    distances = state.distances.view()
    distances.setflags(write=False)
    by_holder = state.reach_by_holder
    return Views(
        weights=rows[layout.WEIGHT],
        r_min=rows[layout.R_MIN],
        r_max=rows[layout.R_MAX],
        ranges=rows[layout.RANGE],
        initial=rows[layout.INITIAL],
        cost_in=rows[layout.COST_IN],
        allocation=rows[layout.ALLOCATION],
        last_incidents=rows[layout.LAST_OBSERVED],
        attack_counts=rows[layout.ATTACK_COUNT],
        incident_counts=rows[layout.INCIDENT_COUNT],
        spare=episodes["spare"].copy(),
        last_transfer_cost=episodes["transfer_cost"].copy(),
        distances=distances,
        networks=batch.instances.given_networks(),
        slot=episodes["slot"].item(0),
        slots_left=episodes["slots_left"].item(0),
        damage_weight=task.damage_weight,
        transfer_weight=task.transfer_weight,
        action_mode=task.action_mode,
        has_counts=task.has_counts,
        threads=batch.threads,
        reach=None if by_holder is None else frozen(by_holder.swapaxes(1, 2)),
        detection=task.detection_prob,
    )


def _add_knowledge(views: Views, batch: Batch, knows: Knowledge) -> None:
    """Add the one hidden thing that the agent is entitled to."""
    if reason := refusal(batch.task, one_of("knowledge", knows, KNOWLEDGE)):
        raise ValueError(reason)
    if knows == "probabilities":
        means = batch.state.hidden[:, layout.NEXT_MEAN].copy()
        views.incident_moments = means, batch.attackers.variances(means)
    elif knows == "strikes":
        views.strikes = batch.attackers.strikes(batch.state)
    else:
        views.next_incidents = batch.state.hidden[:, layout.NEXT_INCIDENTS].copy()


def _view_of_copy(batch: Batch, snapshot: Snapshot, copy: int) -> View:
    return single_view(
        snapshot.views,
        row=copy,
        instance=batch.instances.without_probs(copy),
        episode=snapshot.episodes.item(copy),
        slot=snapshot.slots.item(copy),
        slots_left=snapshot.slots_left.item(copy),
    )
