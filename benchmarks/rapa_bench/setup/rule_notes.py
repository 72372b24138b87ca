"""What reach and detection mean in one task, in sentences for the terminal and the reports."""

import numpy as np

from rapa_bench.setup.seeds import tuning_seed
from rapa_env import random_instance
from rapa_env.attackers import Replay
from rapa_env.basics.arrays import Floats
from rapa_env.engine.task import Task
from rapa_env.problem.reach import reach_matrix
from rapa_io.files.origin import WARNING


def rule_notes(task: Task) -> list[str]:
    """Return a note on each rule that is not the paper's, and a warning if its value looks like a mistake."""
    notes = []
    if isinstance(task.reach, np.ndarray):
        notes += _matrix_notes(task.reach)
    elif task.reach is not None:
        notes += _radius_notes(task, task.reach)
    if task.detection is not None:
        notes.append(_detection_note(task))
    return notes


def _matrix_notes(reach: Floats) -> list[str]:
    n_nodes = len(reach)
    others = np.count_nonzero(reach[~np.eye(n_nodes, dtype=bool)]) / n_nodes
    notes = [
        f"Reach: a matrix says how much a unit counts for each node. On average it counts for {others:.1f} "
        f"of the {n_nodes - 1:,} others."
    ]
    if not reach.diagonal().any():
        notes.append(
            f"{WARNING}The diagonal of the matrix of reach is 0, so no unit protects the node that holds it. "
            "If it should, put 1 there."
        )
    return notes


def _radius_notes(task: Task, radius: float) -> list[str]:
    network = task.network
    where = ""
    if network is None:
        network = random_instance(task.n_nodes, tuning_seed(0, 0), ranges=task.ranges).network
        where = " in a sample instance"
    is_other = ~np.eye(task.n_nodes, dtype=bool)
    costs = network.distances[is_other]
    is_reached = reach_matrix(radius, network)[is_other] > 0
    notes = [
        f"Reach: a unit also protects every node to which it could move for {radius:g} or less. On average "
        f"those are {is_reached.sum() / task.n_nodes:.1f} of the {task.n_nodes - 1:,} others{where}."
    ]
    if costs.size and not 0 < is_reached.sum() < costs.size:
        effect = "no other node, so it changes nothing"
        if is_reached.all():
            effect = "every node from every other, so it hardly matters where units stand"
        notes.append(
            f"{WARNING}A radius of {radius:g} reaches {effect}. It is in units of the cost of a move, "
            f"and moves cost {costs.min():.3g} to {costs.max():.3g}{where}."
        )
    return notes


def _detection_note(task: Task) -> str:
    note = (
        f"Detection: an incident is observed with a chance of {task.detection_prob:g} at a node with no "
        "coverage, rising to 1 at full coverage. Agents learn from the observed ones, and costs count all."
    )
    if isinstance(task.attacker, Replay):
        note += " The log is taken to hold all that happened."
    return note
