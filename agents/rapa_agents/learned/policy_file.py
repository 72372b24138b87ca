"""Policies on disk: safetensors, with no pickle, and a JSON header."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from rapa_agents.learned import bidding, shared_network
from rapa_env.basics.arrays import Array
from rapa_env.basics.atomic import replacing

FORMAT_VERSION = 3
"""Version 2 adds policies that bid, and 3 shared ones with reach. Each is written as the lowest that fits."""
HEADER_KEY = "rapa_policy"
TRAINING_ATTRIBUTE = "rapa_training"
"""Stable-Baselines3 saves a model's attributes, so `rapa train` keeps its record in this one."""


@dataclass(frozen=True)
class PolicyFile:
    """A trained network's weights, and what it takes to play them."""

    weights: dict[str, Array]
    is_squashed: bool
    action_mode: str
    training: dict[str, Any]
    """The recipe, problems, seed and steps that made it."""
    bids: bool = False
    has_reach: bool = False
    """Whether it reads the observation of an environment with reach."""

    def save(self, path: Path) -> None:
        header: dict[str, Any] = {"format_version": 1}
        if self.bids:
            header = {"format_version": 2, "bids": True}
        elif self.has_reach:
            header = {"format_version": 3, "has_reach": True}
        header |= {
            "is_squashed": self.is_squashed,
            "action_mode": self.action_mode,
            "training": self.training,
        }
        with replacing(path) as partial:
            partial.write_bytes(save(self.weights, {HEADER_KEY: json.dumps(header)}))

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with safe_open(path, "numpy") as file:
                header = json.loads(file.metadata()[HEADER_KEY])
                weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            if (version := header["format_version"]) > FORMAT_VERSION:
                raise ValueError(
                    f"{path} has policy format {version}, newer than {FORMAT_VERSION}. Upgrade rapa-env."
                )
            policy = cls(
                weights=weights,
                is_squashed=header["is_squashed"],
                action_mode=header["action_mode"],
                training=dict(header["training"]),
                bids=bool(header.get("bids")),
                has_reach=bool(header.get("has_reach")),
            )
            width = len(weights["embed.bias"])
            expected = (
                bidding.shapes(width) if policy.bids else shared_network.shapes(width, policy.has_reach)
            )
            is_sound = {name: array.shape for name, array in weights.items()} == expected
        except (SafetensorError, KeyError, TypeError, json.JSONDecodeError):
            is_sound = False
        if not is_sound or not all(np.isfinite(array).all() for array in weights.values()):
            raise ValueError(
                f"{path} is not a policy from `rapa train`, or is damaged. Give its policy.safetensors."
            )
        return policy
