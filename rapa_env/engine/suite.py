"""The tasks of `rapa suite`. An edition never changes: other tasks get another."""

from typing import Any

from rapa_env.attackers.patterned import PATTERNED
from rapa_env.problem.generator import Ranges

VERSION = 0
TASKS: dict[str, dict[str, Any]] = {
    "paper": {},
    "scale": {"n_nodes": 200},
    "drift": {"attacker": "drift", "horizon": 60},
    "bursts": {"attacker": "burst", "horizon": 40},
    "counts": {"attacker": "poisson"},
    "sparse": {"network": "sparse", "n_nodes": 40},
    "dear": {"transfer_weight": 8.0},
    **{
        name: {"attacker": name}
        for name in ("best-response", "quantal", "surveillance", "displaced", "stackelberg", "ambush")
    },
}
"""The tasks of edition 0."""

_AMPLE: dict[str, Any] = {"ranges": Ranges(budget=(0.6, 0.8))}
_SPARSE: dict[str, Any] = {"network": "sparse", "n_nodes": 40, "horizon": 40}
# No name may be one of edition 0, or Gymnasium would warn that the earlier task is out of date.
_TASKS_1: dict[str, dict[str, Any]] = {
    "anchor": {},
    "mixed": {"attacker": "mixed"},
    "ample-mixed": _AMPLE | {"attacker": "mixed"},
    "ample-response": _AMPLE | {"attacker": "best-response"},
    "ample-surveillance": _AMPLE | {"attacker": "surveillance"},
    "sparse-mixed": _SPARSE | {"attacker": "mixed"},
    "sparse-bursts": _SPARSE | {"attacker": "burst"},
    "reach": _SPARSE | {"ranges": Ranges(budget=(0.05, 0.2)), "reach": 0.5},
    "detection": {"horizon": 160, "ranges": Ranges(budget=(0.1, 0.5)), "detection": 0.0},
    "rota": {"horizon": 40, "attacker": "rota"},
    "echo": {"horizon": 40, "attacker": "echo"},
    "raider": _SPARSE | {"attacker": "raider"},
}

EDITIONS: dict[int, dict[str, dict[str, Any]]] = {
    0: TASKS,
    1: {name: arguments | {"sealed": True} for name, arguments in _TASKS_1.items()},
}
"""For each edition, the arguments of the environment in each of its tasks."""

HELD_OUT = frozenset(name for name, arguments in _TASKS_1.items() if arguments.get("attacker") in PATTERNED)
"""The tasks of edition 1 whose attackers no shipped agent may be trained or tuned on."""


def environment_id(task: str, edition: int = 0) -> str:
    """Return the id under which Gymnasium knows a task."""
    return f"RapaSuite/{task}-v{edition}"
