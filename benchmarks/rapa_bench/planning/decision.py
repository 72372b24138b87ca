"""The second stage of a plan: the next allocation, and the transfers that reach it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rapa_bench.inputs.own_nodes import nearest_whole
from rapa_bench.planning.advisers.asking import next_allocation
from rapa_bench.planning.advisers.caution import cautious_move
from rapa_bench.planning.advisers.spec import PlanningSpec
from rapa_bench.planning.forecast import IncidentForecast
from rapa_bench.planning.request import Request
from rapa_env import Instance, Network
from rapa_env.basics.arrays import Floats
from rapa_env.kernels.flow.paths import route
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.problem.transfer import cheapest_shipments

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    before: Floats
    after: Floats
    moves: pd.DataFrame
    """`from`, `to`, `amount` and `cost`, from each origin to its final destination."""
    transfers: pd.DataFrame
    """The same, link by link."""


def decide(request: Request, forecast: IncidentForecast) -> Decision:
    """Choose the next allocation, and find the cheapest way to it."""
    instance = request.nodes.instance
    holdings = request.nodes.holdings
    after = _chosen_allocation(request, forecast)
    if not request.is_placement:
        after = _without_needless_moves(instance, holdings, after)
    if request.is_whole:
        after = nearest_whole(after, holdings)

    before = instance.r_min if request.is_placement else holdings
    # Units that are placed come from no node, so nothing is shipped.
    shipped_from = after if request.is_placement else holdings
    network = instance.network
    end_to_end, by_link = _cheapest_flows(network, shipped_from, after)
    return Decision(
        before=before,
        after=after,
        moves=_flow_table(end_to_end, network.distances, instance.names),
        transfers=_flow_table(by_link, network.costs, instance.names),
    )


def _chosen_allocation(request: Request, forecast: IncidentForecast) -> Floats:
    instance = request.nodes.instance
    if request.caution is not None:
        move = cautious_move(
            instance,
            instance.initial,
            expected=forecast.expected,
            strikes=forecast.strikes,
            caution=request.caution,
            damage_price=request.damage_price,
            transfer_price=request.transfer_price,
        )
        return move.allocation

    adviser = PlanningSpec.of(request.adviser, forecast.rolling, request.is_whole)
    problem = request.problem.replace(transfer_weight=request.transfer_price)
    history = request.data.history
    if history is None or adviser.knows == "probabilities":
        problem = problem.replace(instance=_with_probabilities(instance, forecast.expected))
        history = np.zeros((0, instance.n_nodes), bool)
    return next_allocation(adviser, problem, history)


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def _with_probabilities(instance: Instance, expected: Floats) -> Instance:
    """Return an instance whose attack probabilities give the same damage as the `expected` incidents."""
    # Probabilities stop at 1, so a larger expectation goes into the weights. Damage is their product.
    scale = np.maximum(expected, 1)
    return instance.replace(
        weights=instance.weights * scale, attack_probs=expected / scale, initial=instance.initial
    )


def _without_needless_moves(instance: Instance, before: Floats, after: Floats) -> Floats:
    """Leave a budget above all maxima where it is, and drop changes that are only rounding."""
    excess = np.maximum(before - instance.r_max, 0)
    idle = before.sum() - after.sum()
    if excess.any() and idle > ROUNDING * before.sum():
        after = after + idle * excess / excess.sum()
    is_rounding = np.abs(after - before) <= ROUNDING * instance.r_max
    return np.where(is_rounding, before, after)


def _cheapest_flows(network: Network, before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Return the cheapest transfer as two n × n matrices: from end to end, and link by link."""
    origins, destinations, amounts = cheapest_shipments(network, before, after)
    end_to_end = np.zeros(network.costs.shape)
    end_to_end[origins, destinations] = amounts
    # Where the direct link is as cheap as any path, rounding should not send a unit round by other nodes.
    has_cheaper_path = network.costs > network.distances * (1 + ROUNDING)
    by_link = np.where(has_cheaper_path, 0, end_to_end)
    is_relayed = has_cheaper_path[origins, destinations]
    if is_relayed.any():
        by_link += route(
            network.costs,
            network.distances,
            origins[is_relayed],
            destinations[is_relayed],
            amounts[is_relayed],
        )
    return end_to_end, by_link


def _flow_table(flows: Floats, unit_costs: Floats, names: Sequence[str]) -> pd.DataFrame:
    """Return a row for each flow, the largest first."""
    origins, destinations = np.nonzero(flows > ROUNDING * flows.max())
    amounts = flows[origins, destinations]
    table = pd.DataFrame(
        {
            "from": [names[node] for node in origins.tolist()],
            "to": [names[node] for node in destinations.tolist()],
            "amount": amounts,
            "cost": amounts * unit_costs[origins, destinations],
        }
    )
    return table.sort_values("amount", ascending=False, kind="stable", ignore_index=True)
