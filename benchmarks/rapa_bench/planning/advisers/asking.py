"""Asking an agent for its next allocation from today's holdings, whatever it would have done before."""

from typing import Any

import numpy as np

from rapa_agents.solvers.lots import node_lots, trade_lots
from rapa_agents.strategies.controls import Hold
from rapa_agents.strategies.hot_spot import HotSpot
from rapa_agents.strategies.lookahead import Lookahead
from rapa_agents.strategies.minimax import Minimax
from rapa_bench.planning.advisers.caution import Cautious
from rapa_bench.planning.advisers.spec import PlanningSpec
from rapa_bench.planning.advisers.whole_units import requested_allocation
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.problem import Problem
from rapa_env.basics.arrays import Array, Floats
from rapa_env.engine.spaces import checked_action
from rapa_env.engine.task import Task
from rapa_env.views.history import history_views
from rapa_env.views.view import Views


def plans_from_holdings(adviser: AgentSpec, has_log: bool) -> bool:
    """Whether the adviser plans from today's holdings. If not, its backtest goes on for one more slot."""
    if not has_log or adviser.knows == "probabilities":
        return True
    return adviser.factory in (Lookahead, HotSpot, Minimax, Hold, Cautious)


def lookahead_allocation(adviser: PlanningSpec, task: Task, history: Array, transfer_price: float) -> Floats:
    """Return Lookahead's best move from today's holdings, which may lie outside their bounds."""
    instance = adviser.nodes.instance
    holdings = adviser.nodes.holdings
    strategy, views = _after_history(adviser, task, history)
    (bid,), (ask,) = strategy.offers(views.slots_left)
    allocation, _ = trade_lots(instance, holdings, node_lots(instance, holdings, bid, ask), transfer_price)
    return allocation


def rule_allocation(adviser: PlanningSpec, task: Task, history: Array) -> Floats:
    """Return what a built-in rule asks for after `history`, from the cheapest holdings within the bounds."""
    strategy, views = _after_history(adviser, task, history)
    return strategy.allocate(views)[0]


def first_allocation(adviser: PlanningSpec, problem: Problem) -> Floats:
    """Return the agent's allocation in the first slot of an episode on the instance's probabilities."""
    env: Any = adviser.with_own_observation(problem).make()
    observation, info = env.reset(seed=0)
    agent = adviser.make(env)
    action, _ = agent.predict(observation, state=None, episode_start=np.array([True]), deterministic=True)
    action = checked_action("action", action, info["allocation"].shape)
    return requested_allocation(adviser.nodes.instance, action)


def _after_history(adviser: PlanningSpec, task: Task, history: Array) -> tuple[Any, Views]:
    """Let a batch strategy learn from each slot while nothing moves. Return it, and its last views."""
    instance = adviser.nodes.instance
    factory: Any
    factory, options = adviser.factory_for(instance.network)
    strategy = factory(**options)
    for views in history_views(instance, task, history):
        if views.slot == 0:
            strategy.start(views)
        else:
            strategy.learn(views)
    return strategy, views
