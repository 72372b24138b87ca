"""Instances as JSON. Floats are written in full, so nothing is lost."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from rapa_env.arrays import Floats
from rapa_env.atomic import replacing
from rapa_env.instance import Instance
from rapa_env.network import Network, check_size
from rapa_env.readers.files import Source

FORMAT, FORMAT_VERSION = "rapa-instance", 1
MAX_BYTES = 10**9  # a full matrix of 5,000 nodes takes half of this
PER_NODE = ("weights", "r_min", "r_max", "attack_probs", "initial")


def _with_nulls(values: Floats | None) -> Any:
    """JSON has no infinity or NaN, so null stands for a missing link or coordinate."""
    return None if values is None else np.ma.masked_invalid(values).tolist()


def save_instance(instance: Instance, path: Path) -> None:
    fields = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "names": instance.names,
        "budget": instance.budget,
    }
    fields |= {name: _with_nulls(getattr(instance, name)) for name in PER_NODE}
    fields |= {"positions": _with_nulls(instance.network.positions), "notes": instance.network.notes}
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write("{\n")
        file.writelines(f' "{name}": {json.dumps(value)},\n' for name, value in fields.items())
        file.write(' "costs": [')
        for at, row in enumerate(instance.costs):
            file.write(f"{',' if at else ''}\n  {json.dumps(_with_nulls(row))}")
        file.write("\n ]\n}\n")


def load_instance(path: Path) -> Instance:
    source = Source(path)
    data = source.json(source.text(MAX_BYTES))
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise source.error("This is not an instance. Give a file written by Instance.save.")
    try:
        if int(data["format_version"]) > FORMAT_VERSION:
            raise ValueError(
                f"Its format, {data['format_version']}, is newer than {FORMAT_VERSION}. Upgrade rapa-env."
            )
        check_size(len(data["costs"]))
        costs = [[math.inf if cost is None else cost for cost in row] for row in data["costs"]]
        network = Network(costs, data.get("names"), data.get("positions"), data.get("notes") or ())
        optional = {name: data.get(name) for name in ("attack_probs", "initial")}
        return Instance(data["weights"], data["r_min"], data["r_max"], data["budget"], network, **optional)
    except KeyError as error:
        raise source.error(f"The field {error} is missing. Add it, or save the instance again.") from None
    except (ValueError, TypeError) as error:
        raise source.error(str(error)) from None
