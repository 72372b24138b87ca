"""The state from which a run of the recurrent policy goes on. It is safetensors, with no pickle."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from rapa_env.basics.arrays import Array
from rapa_env.basics.atomic import replacing

FORMAT_VERSION = 1
HEADER_KEY = "rapa_checkpoint"


@dataclass(kw_only=True)
class Checkpoint:
    """How far a run has come."""

    batches: int = 0
    steps: int = 0
    curve: list[dict[str, float]] = field(default_factory=list)
    found_traps: list[dict[str, Any]] = field(default_factory=list)
    """The options of the traps that the exploitability search has found so far."""
    arrays: dict[str, Array] = field(default_factory=dict)
    """The learner's state."""

    def save(self, path: Path) -> None:
        header = {name: value for name, value in vars(self).items() if name != "arrays"}
        metadata = {HEADER_KEY: json.dumps({"format_version": FORMAT_VERSION} | header)}
        with replacing(path) as partial:
            partial.write_bytes(save(self.arrays, metadata))

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with safe_open(path, "numpy") as file:
                header = json.loads(file.metadata()[HEADER_KEY])
                arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            if (version := header.pop("format_version")) > FORMAT_VERSION:
                raise ValueError(
                    f"{path} has format {version}, newer than {FORMAT_VERSION}. Upgrade rapa-env."
                )
            return cls(arrays=arrays, **header)
        except (SafetensorError, KeyError, TypeError, json.JSONDecodeError):
            raise ValueError(f"{path} is damaged. Start the run again with --overwrite.") from None
