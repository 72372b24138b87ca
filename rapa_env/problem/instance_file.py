"""Instances and networks as JSON. Floats are written in full, so nothing is lost."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.basics.atomic import replacing
from rapa_env.problem.network import Network, check_size

Built = TypeVar("Built")

FORMAT = "rapa-instance"
FORMAT_VERSION = 2
"""Version 2 adds `reach`. An instance with none is written as version 1, which earlier releases can read."""
MAX_BYTES = 10**9  # a full matrix of 5,000 nodes takes half of this
PER_NODE = ("weights", "r_min", "r_max", "attack_probs", "initial")


def _with_nulls(values: Floats | None) -> Any:
    """JSON has no infinity or NaN, so null stands for a missing link or coordinate."""
    return None if values is None else np.ma.masked_invalid(values).tolist()


def _entries(matrix: Floats) -> list[list[float]]:
    """Return [row, column, value] for each cell that is not 0."""
    return [[row, column, float(matrix[row, column])] for row, column in np.argwhere(matrix).tolist()]


def _matrix_of(entries: Any, n_nodes: int) -> Floats:
    matrix = np.zeros((n_nodes, n_nodes))
    nodes = range(n_nodes)
    for entry in entries if isinstance(entries, list) else [entries]:
        if not (isinstance(entry, list) and len(entry) == 3 and entry[0] in nodes and entry[1] in nodes):
            raise ValueError(f"reach must list [node, holder, share], with nodes from 0, not {entry!r:.60}.")
        matrix[int(entry[0]), int(entry[1])] = entry[2]
    return matrix


def network_fields(network: Network) -> dict[str, Any]:
    """Return a network as JSON values. Its `costs` come one row after another, as they can be many."""
    positions = _with_nulls(network.positions)
    costs = map(_with_nulls, network.costs)
    return {
        "names": list(network.names),
        "positions": positions,
        "notes": list(network.notes),
        **({"is_geographic": True} if network.is_geographic else {}),
        "costs": costs,
    }


def network_of(fields: dict[str, Any]) -> Network:
    check_size(len(fields["costs"]))
    costs = [[math.inf if cost is None else cost for cost in row] for row in fields["costs"]]
    return Network(
        costs,
        fields.get("names"),
        fields.get("positions"),
        fields.get("notes") or (),
        is_geographic=fields.get("is_geographic") is True,
    )


def instance_fields(instance: Any) -> dict[str, Any]:
    """Return an instance as JSON values, with `costs` last and as in `network_fields`."""
    names = list(instance.names)
    version = 1 if instance.reach is None else FORMAT_VERSION
    fields = {"format": FORMAT, "format_version": version, "names": names, "budget": instance.budget}
    fields |= {name: _with_nulls(getattr(instance, name)) for name in PER_NODE}
    if instance.reach is not None:
        fields["reach"] = _entries(instance.reach)
    return fields | network_fields(instance.network) | {"names": names}


def instance_of(fields: Any, build: Callable[..., Built]) -> Built:
    """Return what `build`, the class, makes of `instance_fields`."""
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError("This is not an instance. Give a file written by Instance.save.")
    try:
        if int(fields["format_version"]) > FORMAT_VERSION:
            raise ValueError(
                f"Its format, {fields['format_version']}, is newer than {FORMAT_VERSION}. Upgrade rapa-env."
            )
        needed = [fields[name] for name in ("weights", "r_min", "r_max", "budget")]
        network = network_of(fields)
        reach = None if fields.get("reach") is None else _matrix_of(fields["reach"], network.n_nodes)
        return build(*needed, network, fields.get("attack_probs"), fields.get("initial"), reach=reach)
    except KeyError as error:
        raise ValueError(f"The field {error} is missing. Add it, or save the instance again.") from error


def write_instance(path: Path, instance: Any) -> None:
    fields = instance_fields(instance)
    rows = fields.pop("costs")
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write("{\n")
        file.writelines(f' "{name}": {json.dumps(value)},\n' for name, value in fields.items())
        file.write(' "costs": [')
        file.writelines(f"{',' if at else ''}\n  {json.dumps(row)}" for at, row in enumerate(rows))
        file.write("\n ]\n}\n")


def read_instance(path: Path, build: Callable[..., Built]) -> Built:
    """Read a saved instance, which may be packed or in any encoding, as any file of a user may."""
    from rapa_io.files.source import Source

    source = Source(path)
    fields = source.json(source.text(MAX_BYTES))
    try:
        return instance_of(fields, build)
    except (ValueError, TypeError, OverflowError) as error:
        raise source.error(str(error)) from error
