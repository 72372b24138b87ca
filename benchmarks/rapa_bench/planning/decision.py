"""The second stage of a plan: the next allocation, and the transfers that reach it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rapa_agents.solvers.lots import cheapest_repair
from rapa_agents.strategies.lookahead import Lookahead
from rapa_agents.strategies.minimax import Minimax
from rapa_agents.strategies.optimal import Optimal
from rapa_bench.inputs.own_nodes import nearest_whole
from rapa_bench.planning.advisers.asking import (
    first_allocation,
    lookahead_allocation,
    plans_from_holdings,
    rule_allocation,
)
from rapa_bench.planning.advisers.caution import cautious_objective, minimax_objective
from rapa_bench.planning.advisers.hedging import PLAN_EFFORT, Objective, best_move, better_of
from rapa_bench.planning.advisers.replay import allocation_after_replay
from rapa_bench.planning.advisers.spec import PlanningSpec
from rapa_bench.planning.forecast import IncidentForecast
from rapa_bench.planning.outcomes.flows import flow_tables
from rapa_bench.planning.request import Request
from rapa_bench.setup.agent_specs import AgentSpec, parse_agent
from rapa_env import Instance
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES, Rule, assumes

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    before: Floats
    after: Floats
    moves: pd.DataFrame
    """`from`, `to`, `amount` and `cost`, from each origin to its final destination."""
    transfers: pd.DataFrame
    """The same, link by link."""
    gap: float
    """The most that a better plan could save, as a share of the cost, if the search was cut short."""


def decide(request: Request, forecast: IncidentForecast) -> Decision:
    """Choose the next allocation, and find the cheapest way to it."""
    instance = request.nodes.instance
    holdings = request.nodes.holdings
    after, gap = _chosen_allocation(request, forecast)
    is_rounding = np.abs(after - holdings) <= ROUNDING * instance.r_max
    after = np.where(is_rounding, holdings, after)
    if request.is_whole:
        after = nearest_whole(after, holdings)

    before = instance.r_min if request.is_placement else holdings
    # Units that are placed come from no node, so nothing is shipped.
    shipped_from = after if request.is_placement else holdings
    moves, transfers = flow_tables(instance.network, shipped_from, after)
    return Decision(before=before, after=after, moves=moves, transfers=transfers, gap=gap)


def objective_at(caution: float, request: Request, forecast: IncidentForecast) -> Objective:
    """Return what the request's plan minimises at this caution."""
    return cautious_objective(
        request.nodes,
        expected=forecast.expected,
        strikes=forecast.strikes,
        caution=caution,
        damage_price=request.damage_price,
        transfer_price=request.transfer_price,
    )


def _chosen_allocation(request: Request, forecast: IncidentForecast) -> tuple[Floats, float]:
    """Return the next allocation, and the proven gap of the search for it."""
    nodes = request.nodes
    if nodes.holdings.sum() > nodes.instance.r_max.sum():
        # Every node is filled whoever advises, so only the cost of the transfer is left to choose.
        return cheapest_repair(nodes.instance, nodes.holdings), 0.0

    objective = _advisers_objective(request, forecast)
    if objective is None:
        return _agents_allocation(request.adviser, request, forecast), 0.0
    solution = best_move(nodes, nodes.holdings, objective, PLAN_EFFORT)
    if solution.gap > 0:
        solution = better_of(solution, _plain_allocation(request, forecast), nodes, objective)
    return solution.allocation, solution.gap


def _advisers_objective(request: Request, forecast: IncidentForecast) -> Objective | None:
    """Return what the adviser minimises, if it is a mix of expected damage, worst case and transfer."""
    adviser = request.adviser
    if request.caution is not None:
        return objective_at(request.caution, request, forecast)
    if adviser.factory is Optimal:
        return objective_at(0, request, forecast)
    if adviser.factory is Minimax:
        given_strikes = Minimax(**adviser.options).k
        return minimax_objective(
            request.instance.n_nodes,
            strikes=round(forecast.strikes) if given_strikes is None else given_strikes,
            damage_price=request.damage_price,
            transfer_price=request.transfer_price,
        )
    return None


def _plain_allocation(request: Request, forecast: IncidentForecast) -> Floats:
    """Return the plan in whole units that is made when neither an agent nor a caution is given."""
    nodes = request.nodes
    if request.data.log:
        allocation = _agents_allocation(parse_agent("lookahead"), request, forecast)
    else:
        objective = objective_at(0, request, forecast)
        allocation = best_move(nodes, nodes.holdings, objective, PLAN_EFFORT).allocation
    return nearest_whole(allocation, nodes.holdings)


def _agents_allocation(agent: AgentSpec, request: Request, forecast: IncidentForecast) -> Floats:
    adviser = PlanningSpec.of(agent, request.nodes, forecast.rolling)
    problem = request.problem.replace(transfer_weight=request.transfer_price)
    history = request.data.history
    if history is None or adviser.knows == "probabilities":
        instance = _with_probabilities(request.nodes.instance, forecast.expected)
        return first_allocation(adviser, problem.replace(instance=instance, attacker=None))
    if not plans_from_holdings(adviser, has_log=True):
        return allocation_after_replay(adviser, request.problem, history)
    if adviser.factory is Lookahead:
        return lookahead_allocation(adviser, problem.task, history, request.transfer_price)
    return rule_allocation(adviser, problem.task, history)


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def _with_probabilities(instance: Instance, expected: Floats) -> Instance:
    """Return an instance whose attack probabilities give the same damage as the `expected` incidents."""
    # Probabilities stop at 1, so a larger expectation goes into the weights. Damage is their product.
    scale = np.maximum(expected, 1)
    return instance.replace(
        weights=instance.weights * scale, attack_probs=expected / scale, initial=instance.initial
    )
