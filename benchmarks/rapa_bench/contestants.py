"""An agent with its options, under the label that it has in results."""

import contextlib
import hashlib
import inspect
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import rapa_agents
from rapa_agents import registry
from rapa_env.arrays import listed

AgentSpec = str | registry.Factory


@dataclass(frozen=True)
class Contestant:
    label: str
    factory: registry.Factory
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_built_in(self) -> bool:
        return getattr(self.factory, "__module__", "").startswith("rapa_agents.")

    def make(self, env: Any) -> rapa_agents.Agent:
        return rapa_agents.make(self.factory, env, **self.options)

    def describe(self) -> dict[str, Any]:
        """Return what decides this agent's results, with a digest of a user's code."""
        description: dict[str, Any] = {"options": {name: repr(value) for name, value in self.options.items()}}
        if not self.is_built_in:
            with contextlib.suppress(TypeError, OSError):  # typed at a prompt, so there is no file
                code = Path(inspect.getfile(self.factory)).read_bytes()
                description["sha256"] = hashlib.sha256(code).hexdigest()
        return description


def contestant(
    spec: AgentSpec, label: str | None = None, shared: Mapping[str, Any] | None = None
) -> Contestant:
    """Read a factory, or `NAME[:OPTION=VALUE...]`. `shared` options apply if the agent takes them."""
    options: dict[str, Any] = {}
    agent = spec
    if isinstance(spec, str):
        parts = spec.strip().split(":")
        while len(parts) > 1 and "=" in parts[-1] and not Path(":".join(parts)).exists():
            name, _, value = parts.pop().partition("=")
            options = {name.strip().replace("-", "_"): _value(value.strip())} | options
        agent = ":".join(parts)
    factory = registry.find(agent)
    registry.check_options(agent, options)
    defaults = {name: value for name, value in (shared or {}).items() if registry.takes(factory, name)}
    label = label or (
        spec.strip() if isinstance(spec, str) else getattr(spec, "__name__", type(spec).__name__)
    )
    return Contestant(label, factory, defaults | options)


def line_up(
    agents: Iterable[AgentSpec] | Mapping[str, AgentSpec], shared: Mapping[str, Any] | None = None
) -> list[Contestant]:
    """Read a list of agents, the same as one string with commas, or a mapping from labels to agents."""
    if isinstance(agents, str):
        agents = [spec for spec in agents.split(",") if spec.strip()]
    pairs = agents.items() if isinstance(agents, Mapping) else [(None, spec) for spec in agents]
    contestants = [contestant(spec, label, shared) for label, spec in pairs]
    labels = [each.label for each in contestants]
    if not labels:
        raise ValueError(f"No agent was given. Choose from {', '.join(rapa_agents.names())}.")
    if repeated := sorted({label for label in labels if labels.count(label) > 1}):
        raise ValueError(
            f"The agents list has {listed(repeated)} twice. Remove one, or give it other options."
        )
    if unused := [name for name in shared or {} if not any(name in each.options for each in contestants)]:
        raise ValueError(
            f"None of the agents takes the option {listed(unused)}. Leave it out, or add un-mean."
        )
    return contestants


def _value(text: str) -> Any:
    for parse in (json.loads, float):
        with contextlib.suppress(ValueError):
            return parse(text)
    return text
