"""An agent's views of a plain history, with no environment."""

from collections.abc import Iterator

import numpy as np

from rapa_env.basics.arrays import Array
from rapa_env.engine.task import Task
from rapa_env.kernels.flow.paths import mean_distances
from rapa_env.problem.instance import Instance
from rapa_env.problem.network import kernel_distances
from rapa_env.views.view import Views


def history_views(instance: Instance, task: Task, history: Array) -> Iterator[Views]:
    """Yield what a defender who never moves would see before each slot of `history`, and after the last.

    Args:
        instance: The nodes. They hold `instance.initial` throughout.
        task: Gives the prices, the action mode, the detection and the horizon. With a planning horizon,
            that many slots are left in every view, the last included.
        history: slots × nodes, as the defender observed them: truth values for attacks, or numbers for
            counts and severities. It may have no slots.
    """
    n_nodes = instance.n_nodes
    paths = kernel_distances(instance.network)
    cost_in = np.empty(n_nodes)
    cost_out = np.empty(n_nodes)
    mean_distances(paths, cost_in, cost_out)
    distances = paths[None]
    distances.flags.writeable = False

    last_incidents = np.zeros(n_nodes)
    attack_counts = np.zeros(n_nodes)
    incident_counts = np.zeros(n_nodes)
    for slot in range(len(history) + 1):
        if slot > 0:
            last_incidents = history[slot - 1]
            attack_counts += last_incidents > 0
            incident_counts += last_incidents
        yield Views(
            weights=_as_row(instance.weights),
            r_min=_as_row(instance.r_min),
            r_max=_as_row(instance.r_max),
            ranges=_as_row(instance.ranges),
            initial=_as_row(instance.initial),
            cost_in=_as_row(cost_in),
            allocation=_as_row(instance.initial),
            last_incidents=_as_row(last_incidents),
            attack_counts=_as_row(attack_counts),
            incident_counts=_as_row(incident_counts),
            spare=np.array([instance.spare]),
            last_transfer_cost=np.zeros(1),
            distances=distances,
            networks=(instance.network,),
            slot=slot,
            slots_left=task.planning_horizon or task.horizon - slot,
            damage_weight=task.damage_weight,
            transfer_weight=task.transfer_weight,
            action_mode=task.action_mode,
            has_counts=history.dtype != bool,
            threads=1,
            reach=None if instance.reach is None else instance.reach[None],
            detection=task.detection_prob,
        )


def _as_row(values: Array) -> Array:
    """Return a batch of one. It is a copy, as an agent may write to what it is given."""
    return np.array([values], dtype=float)
