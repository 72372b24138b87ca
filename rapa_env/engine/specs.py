"""Gymnasium specs whose arguments survive `to_json` and back, so that Minari can recover an environment."""

import dataclasses
import inspect
import json
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from rapa_env.attackers import BUILT_IN, Attacker, Replay
from rapa_env.attackers.patterned import PATTERNED
from rapa_env.attackers.replay import ReplayIncidents
from rapa_env.problem.generator import Ranges
from rapa_env.problem.instance import Instance
from rapa_env.problem.instance_file import instance_fields, instance_of, network_fields, network_of
from rapa_env.problem.network import Network

ATTACKERS: dict[str, Any] = BUILT_IN | PATTERNED | {"replay": Replay, "replay-incidents": ReplayIncidents}


def to_json(value: Any) -> Any:
    """Return an argument of the environments as JSON values. `from_json` undoes it."""
    if isinstance(value, Instance | Network):
        fields = instance_fields(value) if isinstance(value, Instance) else network_fields(value)
        return fields | {"costs": list(fields["costs"])}
    if isinstance(value, Ranges):
        return {name: list(ends) for name, ends in dataclasses.asdict(value).items()}
    if isinstance(value, type) and issubclass(value, Attacker):
        value = value()
    if isinstance(value, Attacker):
        return _attacker_to_json(value)
    if isinstance(value, list | tuple):
        return list(map(to_json, value))
    if isinstance(value, AutoresetMode):
        return value.value
    if hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def _attacker_to_json(attacker: Attacker) -> dict[str, Any]:
    kind = type(attacker)
    name = next((name for name, built_in in ATTACKERS.items() if built_in is kind), None)
    if name is None:
        raise TypeError(
            f"JSON cannot hold the code of the attacker {kind.__name__}. Register an environment whose "
            "entry point makes it, and store that one's spec."
        )
    options = inspect.signature(kind).parameters
    return {"name": name, **{option: to_json(getattr(attacker, option)) for option in options}}


def from_json(argument: str, value: Any) -> Any:
    """Return the object that an argument's JSON form stands for. Other values pass unchanged."""
    if not isinstance(value, dict):
        return value
    try:
        if argument == "attacker":
            options = dict(value)
            return ATTACKERS[options.pop("name")](**options)
        if argument == "ranges":
            return Ranges(**value)
        return network_of(value) if argument == "network" else instance_of(value, Instance)
    except (KeyError, TypeError, ValueError) as error:
        kind = f"rapa_env.{argument.capitalize()}"
        raise TypeError(f"{argument} must be a {kind}, or a dict from a spec's JSON ({error!r}).") from None


class Spec(EnvSpec):
    """Keeps the objects in `kwargs` until JSON is asked for, as an instance can be large."""

    def to_json(self) -> str:
        kwargs = {name: to_json(value) for name, value in self.kwargs.items()}
        return EnvSpec.to_json(dataclasses.replace(self, kwargs=kwargs))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EnvSpec):
            return NotImplemented
        try:
            return vars(self) is vars(other) or json.loads(self.to_json()) == json.loads(other.to_json())
        except (TypeError, ValueError):
            return vars(self) == vars(other)


class StoredSpec:
    """An environment's `spec` attribute, which turns what `gym.make` assigns into a `Spec`."""

    def __get__(self, env: Any, owner: type | None = None) -> EnvSpec | None:
        return None if env is None else vars(env).get("spec")

    def __set__(self, env: Any, spec: EnvSpec | None) -> None:
        if type(spec) is EnvSpec:
            spec = Spec(
                **{each.name: getattr(spec, each.name) for each in dataclasses.fields(spec) if each.init}
            )
        vars(env)["spec"] = spec
