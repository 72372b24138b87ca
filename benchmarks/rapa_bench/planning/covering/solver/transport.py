"""The cheapest way to move units, by the environment's network simplex."""

from typing import NamedTuple

import numpy as np

from rapa_bench.planning.covering.problem import CoveringProblem, Origins
from rapa_env.basics.arrays import Floats, Ints
from rapa_env.kernels.flow import simplex


class Flows(NamedTuple):
    """The arcs that carry something, with one entry for each."""

    sources: Ints
    sinks: Ints
    amounts: Floats


def transport(costs: Floats, supply: Floats, demand: Floats) -> tuple[Flows, Floats]:
    """Return the cheapest flows from `supply` to `demand`, and the sources' potentials.

    Both are positive, with the same sum. `costs` is sources × sinks, and is not negative.
    """
    n_sources, n_sinks = costs.shape
    width = -(-n_sinks // simplex.LANES) * simplex.LANES
    sources = slice(width, width + n_sources)
    work = simplex.workspace_for(n_sources * width, n_sources + n_sinks)
    work.costs.reshape(n_sources, width)[:, :n_sinks] = costs
    work.reals[simplex.MASS, :n_sinks] = demand
    work.reals[simplex.MASS, sources] = supply
    simplex.solve(work, n_sources, n_sinks)

    # Each node of the final tree but its root exchanges its mass with its parent.
    children = work.indices[simplex.ORDER, : n_sources + n_sinks - 1].astype(np.int64)
    children = children[work.reals[simplex.MASS, children] > 0]
    parents = work.indices[simplex.PARENT, children]
    flows = Flows(
        sources=np.maximum(children, parents) - width,
        sinks=np.minimum(children, parents),
        amounts=work.reals[simplex.MASS, children],
    )
    return flows, work.reals[simplex.POTENTIAL, sources]


def held_today(origins: Origins) -> Floats:
    """Return the units that stand at each node."""
    return np.bincount(origins.nodes, origins.amounts, origins.move_costs.shape[1]).astype(float)


def cheapest_moves(origins: Origins, amounts: Floats) -> Flows:
    """Return the cheapest flows from the origins that make up `amounts`, with the units that stay."""
    # By the triangle inequality, a unit that is wanted where it stands does best to stay.
    nodes, first = np.unique(origins.nodes, return_index=True)
    staying = np.minimum(origins.amounts[first], amounts[nodes])
    supply = origins.amounts.astype(float)
    supply[first] -= staying
    demand = amounts.astype(float)
    demand[nodes] -= staying
    stays = Flows(sources=first[staying > 0], sinks=nodes[staying > 0], amounts=staying[staying > 0])

    senders = np.flatnonzero(supply > 0)
    takers = np.flatnonzero(demand > 0)
    if not len(senders) or not len(takers):
        return stays
    costs = origins.move_costs[np.ix_(senders, takers)]
    demand = demand[takers]
    if (left_over := supply.sum() - demand.sum()) > 0:
        costs = np.column_stack([costs, np.zeros(len(senders))])
        demand = np.append(demand, left_over)
    flows, _ = transport(costs, supply[senders], demand)
    is_move = flows.sinks < len(takers)
    return Flows(
        sources=np.append(stays.sources, senders[flows.sources[is_move]]),
        sinks=np.append(stays.sinks, takers[flows.sinks[is_move]]),
        amounts=np.append(stays.amounts, flows.amounts[is_move]),
    )


def move_cost(problem: CoveringProblem, amounts: Floats) -> float:
    """Return the least cost of moving from the origins to `amounts`. With no origins it is 0."""
    if problem.origins is None:
        return 0.0
    flows = cheapest_moves(problem.origins, amounts)
    return float(flows.amounts @ problem.origins.move_costs[flows.sources, flows.sinks])
