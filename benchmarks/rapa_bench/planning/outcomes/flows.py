"""The cheapest transfer between two allocations, as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rapa_env import Network
from rapa_env.basics.arrays import Floats
from rapa_env.kernels.flow.paths import route
from rapa_env.problem.transfer import cheapest_shipments

ROUNDING = 1e-9


def flow_tables(network: Network, before: Floats, after: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `from`, `to`, `amount` and `cost`: from end to end, and link by link."""
    end_to_end, by_link = _cheapest_flows(network, before, after)
    moves = _flow_table(end_to_end, network.distances, network.names)
    return moves, _flow_table(by_link, network.costs, network.names)


def no_flows() -> pd.DataFrame:
    """Return such a table with no rows."""
    nothing = np.zeros((1, 1))
    return _flow_table(nothing, nothing, [])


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
