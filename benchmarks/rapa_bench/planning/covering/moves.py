"""The cheapest way from one allocation of a covering plan to another."""

import numpy as np
import pandas as pd

from rapa_bench.inputs.covering.data import CoverData
from rapa_bench.planning.outcomes.flows import flow_tables, no_flows
from rapa_env.basics.arrays import Floats
from rapa_env.problem.network import network_of_paths


def move_tables(data: CoverData, before: Floats, after: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the moves from end to end, and link by link."""
    if np.array_equal(before, after):
        return no_flows(), no_flows()
    if data.places.network:
        return flow_tables(data.places.network, before, after)
    # Without a network no move is relayed, so only the nodes that change need their costs.
    changed = np.flatnonzero(before != after)
    costs = data.move_costs(changed, changed)
    names = tuple(data.places.names[node] for node in changed)
    return flow_tables(network_of_paths(costs, costs, names=names), before[changed], after[changed])
