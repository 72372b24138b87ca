"""An instance's fields as JSON. Floats are written in full, so nothing is lost."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.files.atomic import replacing
from rapa_env.files.source import Source
from rapa_env.problem.network import Network, check_size

Built = TypeVar("Built")

FORMAT, FORMAT_VERSION = "rapa-instance", 1
MAX_BYTES = 10**9  # a full matrix of 5,000 nodes takes half of this
PER_NODE = ("weights", "r_min", "r_max", "attack_probs", "initial")


def _with_nulls(values: Floats | None) -> Any:
    """JSON has no infinity or NaN, so null stands for a missing link or coordinate."""
    return None if values is None else np.ma.masked_invalid(values).tolist()


def write_instance(path: Path, arguments: dict[str, Any], network: Network) -> None:
    """Write the `arguments` that make an instance, and what else its network knows."""
    fields = {"format": FORMAT, "format_version": FORMAT_VERSION}
    fields |= {name: arguments[name] for name in ("names", "budget")}
    fields |= {name: _with_nulls(arguments[name]) for name in PER_NODE}
    fields |= {"positions": _with_nulls(network.positions), "notes": network.notes}
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write("{\n")
        file.writelines(f' "{name}": {json.dumps(value)},\n' for name, value in fields.items())
        file.write(' "costs": [')
        for at, row in enumerate(network.costs):
            file.write(f"{',' if at else ''}\n  {json.dumps(_with_nulls(row))}")
        file.write("\n ]\n}\n")


def read_instance(path: Path, build: Callable[..., Built]) -> Built:
    """Return what `build` makes of the stored arguments. Its errors are given the file's name."""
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
        return build(data["weights"], data["r_min"], data["r_max"], data["budget"], network, **optional)
    except KeyError as error:
        raise source.error(f"The field {error} is missing. Add it, or save the instance again.") from None
    except (ValueError, TypeError) as error:
        raise source.error(str(error)) from None
