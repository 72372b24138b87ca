"""Trained policies as agents."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rapa_agents.agent import Agent, BatchAgent
from rapa_agents.binding import Binding
from rapa_agents.learned.bidding import TrainedBidder
from rapa_agents.learned.exporting import export_policy, was_trained_with_reach
from rapa_agents.learned.fitting import (
    WrappedModel,
    missing_wrappers,
    sized_for,
    was_shown_changes,
    without_reach,
)
from rapa_agents.learned.model_file import ALWAYS_DETERMINISTIC, load_model, saved_settings
from rapa_agents.learned.policy_file import TRAINING_ATTRIBUTE, PolicyFile
from rapa_agents.learned.recurrent.strategy import Recurrent
from rapa_agents.learned.shared_network import act
from rapa_agents.learned.stochastic import StochasticPolicy
from rapa_env import split_observation
from rapa_env.basics.arrays import Array
from rapa_env.basics.checks import one_of
from rapa_env.basics.wording import tell
from rapa_env.engine.spaces import MODE_ATTRIBUTE, default_part, looks_unchanged, observation_size
from rapa_env.engine.task import ACTION_MODES
from rapa_env.model.rules import PAPER_RULES, Rule, Rules, assumes

POLICY_FILE = "policy.safetensors"
MODEL_FILE = "model.zip"
SHIPPED = Path(__file__).with_name("ppo.safetensors")


class PolicyAgent:
    """Plays a shared policy from the observation alone, for any number of nodes, always deterministically."""

    knows = "history"

    def __init__(self, policy: PolicyFile, action_mode: str) -> None:
        if (policy.action_mode, action_mode) == ("shares", "coverage"):
            raise ValueError(_other_mode("This policy", policy.action_mode, action_mode))
        self.policy = policy
        self._to_shares = policy.action_mode != action_mode
        self._is_checking = True  # for wrappers that do not declare what they change

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        batch = np.atleast_2d(np.asarray(observation, dtype=np.float32))
        if not self.policy.has_reach:
            batch = default_part(without_reach(batch))
        if self._is_checking and not looks_unchanged(batch):
            self._is_checking = False
            tell("A shared policy was given changed observations, and will misread them.")
        actions = act(self.policy.weights, batch, self.policy.is_squashed)
        if self._to_shares:
            squashed = split_observation(batch)["range"]
            amounts = (actions + 1) * squashed / (1 - squashed)
            actions = 2 * amounts / np.maximum(amounts.max(axis=1, keepdims=True), 1e-30) - 1
        if np.ndim(observation) != 2:
            actions = actions[0]
        return actions, state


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
        if self.is_zip:
            return saved_settings(self.path).get(TRAINING_ATTRIBUTE, {})
        return self._loaded().training

    @property
    def observation(self) -> str:
        """The kind that it was trained on."""
        if not self.is_zip:
            return "default"
        seen = self._loaded().observation_space.shape
        acts = self._loaded().action_space.shape
        is_full = seen and acts and seen[-1] == observation_size(acts[0], "full", self.has_reach)
        return "full" if is_full else "default"

    @property
    def bids(self) -> bool:
        """Whether its actions are bids."""
        if self.is_zip:
            return self.training.get("recipe", {}).get("policy") == "bids"
        return self._loaded().bids

    @property
    def has_reach(self) -> bool:
        """Whether it reads the observation of an environment with reach."""
        if self.is_zip:
            return not self.bids and was_trained_with_reach(self._loaded())
        return self._loaded().has_reach

    @property
    def assumes(self) -> Rules:
        """The paper's rules, less those that its training is known to have lifted. Bids assume them all."""
        lifted = set()
        problems = self.training.get("problems", [])
        is_recurrent = not self.is_zip and self._loaded().is_recurrent
        if self.has_reach or (is_recurrent and any("reach" in each for each in problems)):
            lifted.add(Rule.LOCAL_COVERAGE)
        if not self.bids and any("detection" in each for each in problems):
            lifted.add(Rule.FULL_DETECTION)
        return PAPER_RULES - lifted

    @property
    def policy_class(self) -> type | None:
        """The class of a model's policy, whose code may be the user's and lie outside the file."""
        return type(self._loaded().policy) if self.is_zip else None

    def _loaded(self) -> Any:
        status = self.path.stat()
        load = load_model if self.is_zip else PolicyFile.load
        return _cached(load, self.path, stamp=(status.st_mtime_ns, status.st_size))

    def __call__(
        self,
        env: Any,
        *,
        action_mode: str | None = None,
        vecnormalize: str | Path | None = None,
        padding: str | None = None,
        stochastic: bool = False,
    ) -> Agent:
        """Return an agent that plays as the policy was trained. `docs/training.md` describes the options."""
        return self._agent(env, [], action_mode, vecnormalize, padding, stochastic)

    def _agent(
        self,
        env: Any,
        notes: list[str],
        action_mode: str | None = None,
        vecnormalize: str | Path | None = None,
        padding: str | None = None,
        stochastic: bool = False,
    ) -> Agent:
        binding = Binding(env)
        loaded = self._loaded()
        if self.has_reach and not (binding.has_reach or binding.changes_observations):
            raise ValueError(
                f"{self.path} was trained with reach, and observes more than this environment shows. "
                "Play it with --reach, or reach= in Python."
            )
        if self.is_zip and self.bids:
            loaded = export_policy(loaded, binding.action_mode)
        if isinstance(loaded, PolicyFile):
            if stochastic or vecnormalize or padding:
                remedy = f"Give the {MODEL_FILE} that `rapa train` wrote beside it."
                if loaded.bids or loaded.is_recurrent:
                    remedy = "Leave it out."
                raise ValueError(
                    f"{self.path} holds a plain, deterministic policy, which takes no such option. {remedy}"
                )
            if loaded.bids:
                return bidding_agent(loaded, env)
            if loaded.is_recurrent:
                return recurrent_agent(loaded, env)
            self._trained_mode(loaded.action_mode, action_mode, binding, notes)
            return _shared_agent(loaded, binding)
        if self.observation != binding.observation:
            raise ValueError(
                f"{self.path} was trained on the {self.observation} observation. Make the environment with "
                f'observation="{self.observation}".'
            )
        told = self.training.get("action_mode") or getattr(loaded.action_space, MODE_ATTRIBUTE, None)
        mode = self._trained_mode(told, action_mode, binding, notes)
        model = sized_for(loaded, self.path, binding)
        statistics = None if vecnormalize is None else Path(vecnormalize).expanduser()
        wrappers = missing_wrappers(model, self.path, binding, statistics, padding, notes)
        is_plain = wrappers.is_plain and not (stochastic or was_shown_changes(model))
        if is_plain and (policy := export_policy(model, mode)):
            return _shared_agent(policy, binding)
        if mode != binding.action_mode:
            raise ValueError(_other_mode(str(self.path), mode, binding.action_mode))
        if stochastic and type(model).__name__ in ALWAYS_DETERMINISTIC:
            raise ValueError(
                f"{self.path} is from {type(model).__name__}, which draws nothing. Leave out stochastic."
            )
        agent = model if wrappers.is_plain and not wrappers.hides_reach else WrappedModel(model, wrappers)
        return StochasticPolicy(agent, env) if stochastic else agent

    def assumptions(self, env: Any, **options: Any) -> list[str]:
        """Return what the file cannot tell, and playing it in `env` takes for granted."""
        notes: list[str] = []
        self._agent(env, notes, **options)
        return notes

    def _trained_mode(self, told: str | None, given: str | None, binding: Binding, notes: list[str]) -> str:
        if given and told not in (None, one_of("action_mode", given, ACTION_MODES)):
            raise ValueError(f"{self.path} says that its action mode is {told!r}. Leave out action_mode.")
        if not (told or given):
            notes.append(
                f"{self.path} does not say its action mode, and is taken to be trained with "
                f"{binding.action_mode!r}, as here. If it was not, change --action-mode; to confirm it, "
                f"add the option action_mode={binding.action_mode}."
            )
        return told or given or binding.action_mode


def _shared_agent(policy: PolicyFile, binding: Binding) -> PolicyAgent:
    binding.check_actions()
    if binding.changes_observations:
        raise ValueError(
            "A wrapper changes the observations, but a shared policy reads them by their meaning. "
            "Let it play the environment without that wrapper."
        )
    return PolicyAgent(policy, binding.action_mode)


def bidding_agent(policy: PolicyFile, env: Any) -> Agent:
    """Return an agent that plays a policy whose actions are bids."""
    return BatchAgent(functools.partial(TrainedBidder, policy.weights), env)


def recurrent_agent(policy: PolicyFile, env: Any) -> Agent:
    """Return an agent that plays a recurrent policy."""
    return BatchAgent(functools.partial(Recurrent, policy.weights), env)


@assumes(PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION})
def recurrent(env: Any) -> Agent:
    """The policy with a learnt memory that comes with the package. It plays any attacker, under any rule."""
    return Trained(SHIPPED.with_name("recurrent.safetensors"))(env)


@assumes(PAPER_RULES)
def generalist(env: Any) -> Agent:
    """The policy that comes with the package and bids on `wary`'s filter."""
    return Trained(SHIPPED.with_name("generalist.safetensors"))(env)


@assumes(PAPER_RULES)
def shipped_ppo(env: Any) -> Agent:
    """The policy that comes with the package for the paper's task. It was learnt by imitation."""
    return Trained(SHIPPED)(env)


@functools.lru_cache(maxsize=16)
def _cached(load: Any, path: Path, stamp: tuple[int, int]) -> Any:
    """Load a file once. `stamp` is part of the key, so that a changed file is loaded again."""
    return load(path)


def _other_mode(what: str, trained: str, asked: str) -> str:
    return (
        f"{what} was trained with action mode {trained!r}, so it does not fit {asked!r}. "
        f"Play it with --action-mode {trained}, or action_mode={trained!r} in Python."
    )
