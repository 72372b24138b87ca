"""Trained policies as agents."""

import functools
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rapa_agents.agent import Agent
from rapa_agents.binding import Binding
from rapa_agents.learned.exporting import export_policy
from rapa_agents.learned.policy_file import TRAINING_ATTRIBUTE, PolicyFile
from rapa_agents.learned.shared_network import act
from rapa_env import split_observation
from rapa_env.basics.arrays import Array
from rapa_env.basics.extras import require

POLICY_FILE, MODEL_FILE = "policy.safetensors", "model.zip"
SHIPPED = Path(__file__).with_name("ppo.safetensors")


class PolicyAgent:
    """Plays a shared policy from the observation alone, for any number of nodes, always deterministically."""

    knows = "history"

    def __init__(self, policy: PolicyFile, action_mode: str) -> None:
        if (policy.action_mode, action_mode) == ("shares", "coverage"):
            raise ValueError(_other_mode("This policy", policy.action_mode, action_mode))
        self.policy, self._to_shares = policy, policy.action_mode != action_mode

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        batch = np.atleast_2d(np.asarray(observation, dtype=np.float32))
        actions = act(self.policy.weights, batch, self.policy.is_squashed)
        if self._to_shares:
            squashed = split_observation(batch)["range"]
            amounts = (actions + 1) * squashed / (1 - squashed)
            actions = 2 * amounts / np.maximum(amounts.max(axis=1, keepdims=True), 1e-30) - 1
        return actions if np.ndim(observation) == 2 else actions[0], state


@dataclass(frozen=True)
class Trained:
    """A factory for the policy in a file. It holds the path, so workers must see the same file."""

    path: Path

    @classmethod
    def at(cls, path: Path) -> "Trained":
        """Accept a policy file, a Stable-Baselines3 `.zip`, or a folder from `rapa train`."""
        candidates = [path / POLICY_FILE, path / MODEL_FILE] if path.is_dir() else [path]
        for candidate in candidates:
            if candidate.is_file():
                return cls(candidate.resolve())
        raise ValueError(
            f"There is no policy at {path}. Give a .safetensors or .zip file, or a folder from `rapa train`."
        )

    @property
    def is_zip(self) -> bool:
        """Only the name decides, so that no pickle is ever loaded from a file that claims to hold none."""
        return self.path.suffix.lower() == ".zip"

    @property
    def training(self) -> dict[str, Any]:
        """How `rapa train` made it; empty for other models."""
        return _zip_data(self.path).get(TRAINING_ATTRIBUTE, {}) if self.is_zip else self._loaded().training

    def _loaded(self) -> Any:
        status = self.path.stat()
        return _cached(
            _load_zip if self.is_zip else PolicyFile.load, self.path, (status.st_mtime_ns, status.st_size)
        )

    def __call__(self, env: Any) -> Agent:
        binding, loaded = Binding(env), self._loaded()
        if not self.is_zip:
            return _shared_agent(loaded, binding)
        mode = self.training.get("action_mode")
        if policy := export_policy(loaded, mode or binding.action_mode):
            return _shared_agent(policy, binding)
        if mode not in (None, binding.action_mode):
            raise ValueError(_other_mode(str(self.path), mode, binding.action_mode))
        theirs = loaded.observation_space.shape, loaded.action_space.shape
        ours = binding.spaces
        if theirs != tuple(space.shape for space in ours):
            raise ValueError(
                f"{self.path} does not fit this environment: it maps observations of shape {theirs[0]} "
                f"to actions of shape {theirs[1]}, but {ours[1].shape[0]} nodes need {ours[0].shape} "
                f"and {ours[1].shape}. "
                "Use the size that it was trained on, or train the shared policy, which serves any."
            )
        return loaded


def _shared_agent(policy: PolicyFile, binding: Binding) -> PolicyAgent:
    binding.check_actions()
    if binding.changes_observations:
        raise ValueError(
            "A wrapper changes the observations, but a shared policy reads them by their meaning. "
            "Let it play the environment without that wrapper."
        )
    return PolicyAgent(policy, binding.action_mode)


def shipped_ppo(env: Any) -> Agent:
    """The policy that comes with the package."""
    return Trained(SHIPPED)(env)


@functools.lru_cache(maxsize=16)
def _cached(load: Any, path: Path, stamp: tuple[int, int]) -> Any:
    return load(path)


def _other_mode(what: str, trained: str, asked: str) -> str:
    return f"{what} was trained with action mode {trained!r}, so it does not fit {asked!r}. Use {trained!r}."


def _zip_data(path: Path) -> dict[str, Any]:
    """Read a model's JSON part, which unpickles nothing."""
    try:
        with zipfile.ZipFile(path) as archive:
            return dict(json.loads(archive.read("data")))
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError):
        raise ValueError(
            f"{path} is not a Stable-Baselines3 model. Give a file written by `model.save`."
        ) from None


def _load_zip(path: Path) -> Any:
    data = _zip_data(path)
    sb3 = require("stable_baselines3", "rl", "A Stable-Baselines3 .zip")
    # A file does not name its algorithm, but each algorithm saves a setting that no other has.
    if (
        "top_quantiles_to_drop_per_net" in data
        or "cg_max_steps" in data
        or "lstm" in str(data.get("policy_class"))
    ):
        contrib = require("sb3_contrib", "dev", "A model from SB3-Contrib")
        name = "TQC" if "buffer_size" in data else "TRPO" if "cg_max_steps" in data else "RecurrentPPO"
        algorithm = getattr(contrib, name)
    else:
        signs = {
            "clip_range": sb3.PPO,
            "target_entropy": sb3.SAC,
            "policy_delay": sb3.TD3,
            "exploration_rate": sb3.DQN,
        }
        algorithm = next((each for sign, each in signs.items() if sign in data), sb3.A2C)
    try:
        return algorithm.load(path, device="cpu", **({"buffer_size": 1} if "buffer_size" in data else {}))
    except Exception as error:  # unpickling may raise anything
        raise ValueError(
            f"Cannot load {path} as {algorithm.__name__}: {type(error).__name__}: {error}"
        ) from error
