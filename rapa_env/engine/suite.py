"""The tasks of `rapa suite`. Version 0 never changes: other tasks will get another."""

from typing import Any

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


def environment_id(task: str) -> str:
    return f"RapaSuite/{task}-v{VERSION}"
