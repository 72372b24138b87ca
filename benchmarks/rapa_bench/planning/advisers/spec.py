"""An agent as a plan runs it."""

from dataclasses import dataclass
from typing import Any

import rapa_agents
from rapa_agents import registry
from rapa_agents.strategies.lookahead import Lookahead
from rapa_bench.planning.advisers.caution import Cautious
from rapa_bench.planning.advisers.rolling import PrecomputedLookahead, RollingForecast
from rapa_bench.planning.advisers.whole_units import RoundingAgent
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_env import Network


@dataclass(frozen=True, kw_only=True)
class PlanningSpec(AgentSpec):
    """An agent that shares the plan's forecast if it uses the same one, and is rounded if the plan is."""

    rolling: RollingForecast | None
    is_whole: bool

    @classmethod
    def of(cls, spec: AgentSpec, rolling: RollingForecast | None, is_whole: bool) -> "PlanningSpec":
        return cls(
            label=spec.label, factory=spec.factory, options=spec.options, rolling=rolling, is_whole=is_whole
        )

    def factory_for(self, network: Network) -> tuple[registry.Factory, dict[str, Any]]:
        """Return the factory and the options that play this agent on `network`."""
        # Kernels are warmed up on a small random network, of which the log's forecast says nothing.
        if self.rolling and self.rolling.network is network:
            options = self.options | {"rolling": self.rolling}
            if self.factory is Lookahead:
                return PrecomputedLookahead, options
            if self.factory is Cautious:
                return Cautious, options
        return self.factory, self.options

    def make(self, env: Any) -> rapa_agents.Agent:
        factory, options = self.factory_for(env.unwrapped.instance.network)
        agent = rapa_agents.make(factory, env, **options)
        return RoundingAgent(agent, env) if self.is_whole else agent
