"""An agent as a plan runs it."""

from dataclasses import dataclass, field
from typing import Any

import rapa_agents
from rapa_agents import registry
from rapa_agents.strategies.lookahead import Lookahead
from rapa_agents.strategies.market import Market
from rapa_agents.strategies.minimax import Minimax
from rapa_bench.inputs.own_nodes import OwnNodes
from rapa_bench.planning.advisers.caution import Cautious, WholeMinimax
from rapa_bench.planning.advisers.rolling import PrecomputedLookahead, RollingForecast
from rapa_bench.planning.advisers.whole_units import RoundingAgent
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_env import Network


@dataclass(frozen=True, kw_only=True)
class PlanningSpec(AgentSpec):
    """An agent that shares the plan's forecast if it uses the same one, and is rounded if the plan is."""

    nodes: OwnNodes
    rolling: RollingForecast | None
    gaps: list[float] = field(default_factory=list)
    """For each move that was searched for, the share of its cost that a better one might save."""

    @classmethod
    def of(cls, spec: AgentSpec, nodes: OwnNodes, rolling: RollingForecast | None) -> "PlanningSpec":
        return cls(label=spec.label, factory=spec.factory, options=spec.options, nodes=nodes, rolling=rolling)

    @property
    def is_team(self) -> bool:
        # Only an allocation can be rounded, so in whole units the market's nodes play as one agent.
        is_centralised = self.nodes.is_whole and self.factory is Market
        return super().is_team and not is_centralised

    def factory_for(self, network: Network) -> tuple[registry.Factory, dict[str, Any]]:
        """Return the factory and the options that play this agent on `network`."""
        # Kernels are warmed up on a small random network, of which the log's forecast says nothing.
        if self.rolling and self.rolling.network is network:
            forecast = {"rolling": self.rolling}
            search = {"nodes": self.nodes, "gaps": self.gaps}
            if self.factory is Lookahead:
                return PrecomputedLookahead, self.options | forecast
            if self.factory is Cautious:
                return Cautious, self.options | forecast | search
            if self.factory is Minimax and self.nodes.is_whole:
                return WholeMinimax, self.options | search
        return self.factory, self.options

    def make(self, env: Any) -> rapa_agents.Agent:
        factory, options = self.factory_for(env.unwrapped.instance.network)
        agent = rapa_agents.make(factory, env, **options)
        return RoundingAgent(agent, env) if self.nodes.is_whole else agent
