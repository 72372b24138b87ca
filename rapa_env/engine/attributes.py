"""What may be changed in an environment that exists: its attributes, and the options of `reset`."""

from typing import Any

import gymnasium as gym

from rapa_env.basics.wording import listed
from rapa_env.engine.task import Task
from rapa_env.problem.instance import Instance

REPLACES = {
    "instance": ("network", "ranges"),
    "network": ("instance",),
    "ranges": ("instance",),
    "attacker": ("attacks", "incidents"),
    "attacks": ("attacker", "incidents"),
    "incidents": ("attacker", "attacks"),
}
"""Giving one of these arguments a value drops the others that it cannot go with."""


class TaskAttribute:
    """An argument of the task, as an attribute. It reads as what is being played."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if env is None:
            return self
        task = env.batch.task
        if self._name in ("attacks", "incidents"):
            kind_of_record = "incidents" if task.has_counts else "attacks"
            return getattr(task.attacker, "attacks", None) if self._name == kind_of_record else None
        if self._name == "sealed":
            return bool(task.sealed)
        return task.detection_prob if self._name == "detection" else getattr(task, self._name)

    def __set__(self, env: Any, value: Any) -> None:
        env.change(self._name, value)


class TaskAttributes:
    """Gives an environment the arguments of its task as attributes. Assigning to one calls its `change`."""

    n_nodes = TaskAttribute()
    horizon = TaskAttribute()
    action_mode = TaskAttribute()
    damage_weight = TaskAttribute()
    transfer_weight = TaskAttribute()
    observation_kind = TaskAttribute()
    network = TaskAttribute()
    ranges = TaskAttribute()
    attacker = TaskAttribute()
    attacks = TaskAttribute()
    incidents = TaskAttribute()
    planning_horizon = TaskAttribute()
    reach = TaskAttribute()
    detection = TaskAttribute()
    sealed = TaskAttribute()


def changed_task(task: Task, arguments: dict[str, Any], name: str, value: Any) -> tuple[Task, dict[str, Any]]:
    """Return `task` and its `arguments` with one changed, if the spaces can stay as they are."""
    name = "observation" if name == "observation_kind" else name
    fixed = {"n_nodes": task.n_nodes, "action_mode": task.action_mode, "observation": task.observation_kind}
    if name in fixed and value != fixed[name]:
        raise AttributeError(
            f"{name} decides what the spaces mean, and agents and wrappers rely on those, so it cannot be "
            f"changed. Make a new environment with {name}={value!r}."
        )
    replaced = () if value is None else REPLACES.get(name, ())
    kept = {each: old for each, old in arguments.items() if each not in replaced}
    arguments = kept | {"n_nodes": task.n_nodes, name: value}
    changed = Task(**arguments)
    if changed.has_reach != task.has_reach:
        raise AttributeError(
            "Whether there is a reach decides the observation space, so that cannot be changed. "
            "Make a new environment."
        )
    return changed, arguments


def instance_override(task: Task, options: dict[str, Any] | None, *also_known: str) -> Instance | None:
    """Return the instance that the options of `reset` ask for, and warn of those that mean nothing."""
    if not options:
        return None
    known = ("instance", *also_known)
    if unknown := [option for option in options if option not in known]:
        gym.logger.warn("reset() ignores the options %s. It knows %s.", listed(unknown), listed(known))
    return None if options.get("instance") is None else task.admitted(options["instance"])
