"""An agent with its options, under the label that it has in results."""

import contextlib
import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import rapa_agents
from rapa_agents import guard, registry
from rapa_agents.learned.fitting import statistics_beside
from rapa_agents.learned.loading import Trained
from rapa_bench.setup.fingerprints import Identity, identity
from rapa_bench.setup.problem import Problem, code_digest
from rapa_env.basics.wording import listed, tell
from rapa_env.engine.spaces import OBSERVATIONS
from rapa_env.engine.task import Task
from rapa_env.model.rules import Rule, broken_assumptions
from rapa_env.views.snapshots import refusal
from rapa_io.files.origin import WARNING

LIFTED_BY = {Rule.LOCAL_COVERAGE: "reach", Rule.FULL_DETECTION: "detection"}
"""The option that lifts each of the paper's rules. Results use these words."""


@dataclass(frozen=True)
class AgentSpec:
    """How to make an agent, and what it is called in results."""

    label: str
    factory: registry.Factory
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_built_in(self) -> bool:
        module = getattr(self.factory, "__module__", "")
        return module.startswith("rapa_agents.") and not isinstance(self.factory, Trained)

    @property
    def is_team(self) -> bool:
        return registry.is_team(self.factory)

    @property
    def plays_batches(self) -> bool:
        """Whether one agent can play several episodes at once, and each just as it would alone."""
        if isinstance(self.factory, Trained):
            return not self.factory.is_zip
        return (self.is_built_in and not self.is_team) or registry.is_batched(self.factory)

    def with_own_observation(self, problem: Problem) -> Problem:
        """Return the problem with the observation that this agent was trained on, if it says which."""
        wanted = getattr(self.factory, "observation", None)
        is_other = (
            isinstance(wanted, str) and wanted in OBSERVATIONS and wanted != problem.task.observation_kind
        )
        return problem.replace(observation=wanted) if is_other else problem

    @property
    def knows(self) -> str:
        own_knowledge = getattr(self.factory, "knows", "history")
        return "strikes" if self.is_guarded and own_knowledge == "history" else own_knowledge

    @property
    def told(self) -> tuple[str, ...]:
        """All that the agent is told. A guard adds the number of strikes."""
        own_knowledge = getattr(self.factory, "knows", "history")
        return tuple(dict.fromkeys([own_knowledge, "strikes"] if self.is_guarded else [own_knowledge]))

    @property
    def is_guarded(self) -> bool:
        margin, _ = registry.split_guard(self.factory, self.options)
        return margin is not None

    @property
    def has_known_rules(self) -> bool:
        """Whether we know which rules the agent assumes: it is built in, or declares them in `assumes`."""
        return self.is_built_in or isinstance(getattr(self.factory, "assumes", None), frozenset)

    def refusal(self, task: Task) -> str | None:
        """Return why the agent has no meaning in this task, if it has none."""
        guards_reason = guard.refusal(task.attacker, task.planning_horizon) if self.is_guarded else None
        return guards_reason or refusal(task, self.knows)

    def make(self, env: Any) -> rapa_agents.Agent:
        return rapa_agents.make(self.factory, env, **self.options)

    def describe(self) -> dict[str, Any]:
        """Return what decides this agent's results, with a digest of a user's code."""
        description: dict[str, Any] = {"options": {name: repr(value) for name, value in self.options.items()}}
        if isinstance(self.factory, Trained):
            description["sha256"] = hashlib.sha256(self.factory.path.read_bytes()).hexdigest()
            description["training"] = self.factory.training
        return description | code_digest(self.factory)

    def identity(self) -> Identity:
        """Return what tells this agent from any other with the same description."""
        if isinstance(self.factory, Trained):  # its content is described, so it may be moved
            files = [self.factory.path, *statistics_beside(self.factory.path)]
            digests = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files]
            return Identity(
                definition=identity(self.options)["definition"],
                behaviour=identity(self.options, digests, self.factory.policy_class)["behaviour"],
            )
        return identity(self.factory, self.options)

    def assumptions(self, problem: Problem) -> list[str]:
        """Return what is taken for granted about a trained policy. One that does not fit is an error."""
        if self.is_team:
            problem.make_for_team()
        if not isinstance(self.factory, Trained):
            return []
        _, options = registry.split_guard(self.factory, self.options)
        return self.factory.assumptions(self.with_own_observation(problem).make(), **options)


def ignored_rules(specs: Iterable[AgentSpec], problems: Iterable[Problem]) -> dict[str, list[str]]:
    """Return, for each agent that is known to ignore any, which of "reach" and "detection" it ignores."""
    holding = frozenset.intersection(*(problem.task.rules for problem in problems))
    ignored = {}
    for spec in specs:
        if spec.has_known_rules and (broken := broken_assumptions(spec.factory, holding)):
            ignored[spec.label] = [LIFTED_BY[rule] for rule in broken]
    return ignored


AgentLike = str | Path | registry.Factory | AgentSpec


def parse_agent(
    spec: AgentLike, label: str | None = None, shared: Mapping[str, Any] | None = None
) -> AgentSpec:
    """Read a factory, or `NAME[:OPTION=VALUE...]`. `shared` options apply if the agent takes them."""
    if isinstance(spec, AgentSpec):
        return spec
    agent, options = split_options(spec) if isinstance(spec, str) else (spec, {})
    factory = registry.find(agent)
    registry.check_options(agent, options)
    defaults = {name: value for name, value in (shared or {}).items() if registry.takes(factory, name)}
    return AgentSpec(label=label or _default_label(spec), factory=factory, options=defaults | options)


def _default_label(spec: AgentLike) -> str:
    if isinstance(spec, str | Path):
        return str(spec).strip()
    return getattr(spec, "__name__", type(spec).__name__)


def parse_agents(
    agents: Iterable[AgentLike] | Mapping[str, AgentLike], shared: Mapping[str, Any] | None = None
) -> list[AgentSpec]:
    """Read a list of agents, the same as one string with commas, or a mapping from labels to agents."""
    if isinstance(agents, str):
        agents = [spec for spec in agents.split(",") if spec.strip()]
    if isinstance(agents, Mapping):
        specs = [parse_agent(agent, label, shared) for label, agent in agents.items()]
    else:
        specs = [parse_agent(each, shared=shared) for agent in agents for each in _each_training_seed(agent)]
    labels = [each.label for each in specs]
    if not labels:
        raise ValueError(f"No agent was given. Choose from {', '.join(rapa_agents.names())}.")
    if repeated := sorted({label for label in labels if labels.count(label) > 1}):
        raise ValueError(
            f"The agents list has {listed(repeated)} twice. Remove one, or give it other options."
        )
    if unused := [name for name in shared or {} if not any(name in each.options for each in specs)]:
        taker = "a trained policy" if unused == [registry.STOCHASTIC] else "un-mean"
        raise ValueError(
            f"None of the agents takes the option {listed(unused)}. Leave it out, or add {taker}."
        )
    return specs


def split_options(spec: str) -> tuple[str, dict[str, Any]]:
    """Split `NAME[:OPTION=VALUE...]`, where the name may hold colons itself."""
    parts = spec.strip().split(":")
    options = dict[str, Any]()
    while len(parts) > 1 and "=" in parts[-1] and not Path(":".join(parts)).exists():
        name, value = option_of(parts.pop())
        if options.get(name, value) != value:
            tell(f"{WARNING}{spec!r} gives {name} two values. Only the last counts.")
        options = {name: value} | options
    return ":".join(parts), options


def option_of(text: str) -> tuple[str, Any]:
    """Read `NAME=VALUE`. The value is a number or a truth value if it can be, and else text."""
    name, equals, value = text.partition("=")
    name = name.strip()
    value = value.strip()
    if not (name and equals):
        raise ValueError(f"{text!r} is not of the form NAME=VALUE.")
    for parse in (json.loads, float):
        with contextlib.suppress(ValueError):
            return name.replace("-", "_"), parse(value.lower() if value in ("True", "False") else value)
    return name.replace("-", "_"), value


def _each_training_seed(spec: AgentLike) -> list[AgentLike]:
    """Return the policy of each seed, if `spec` is a folder where several were trained. Else just `spec`."""
    if (
        isinstance(spec, str | Path)
        and spec not in rapa_agents.names()
        and (folders := sorted(Path(spec).glob("seed-*/")))
    ):
        return [str(folder) for folder in folders]
    return [spec]
