"""Plans that are linear programs over flows on the links. Imported on demand, as HiGHS loads slowly."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rapa_env import Instance
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.problem.moves import above_minima
from rapa_env.problem.programs.linear import ROUNDING, link_incidence, solve_program, without_negligible


class Program(NamedTuple):
    """Minimise `objective @ x`, with `matrix @ x = right` and `0 ≤ x ≤ most`."""

    objective: Floats
    matrix: Any
    right: Floats
    most: Floats


def _links(instance: Instance) -> tuple[Floats, sparse.csr_array]:
    """Return the costs of the links worth using, and the matrix from their flows to the nodes' outflows."""
    n = instance.n_nodes
    costs = instance.costs
    off_diagonal = costs[~np.eye(n, dtype=bool)]
    if n > 2 and np.ptp(off_diagonal.clip(max=np.finfo(float).max)) == 0:
        # With one cost for every move, links to and from a hub will do. Its balance is the last row.
        outflow = sparse.vstack([sparse.eye_array(n), -np.ones((1, n))])
        return np.full(2 * n, off_diagonal[0] / 2), sparse.hstack([outflow, -outflow]).tocsr()
    links, outflow = link_incidence(np.where(costs <= instance.network.distances, costs, np.inf))
    return costs[links], outflow


def _unit(instance: Instance) -> float:
    """Return an amount of resource that brings the variables near 1."""
    return float(instance.ranges.mean()) or 1.0


def _noise(instance: Instance) -> float:
    """Return the amount, in those units, that is lost in the rounding of the total."""
    return ROUNDING * instance.r_max.sum() / _unit(instance)


@assumes(PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION})
def cheapest_plan(instance: Instance, worth: Floats, transfer_weight: float) -> float:
    """Return the least cost when a unit of shortfall at a node in a slot costs `worth[slot, node]`."""
    if instance.reach is None:
        program = _flow_program(instance, worth, transfer_weight)
    else:
        transfers_only = _flow_program(instance, np.zeros_like(worth), transfer_weight)
        program = _with_shortfalls(transfers_only, instance, without_negligible(instance.reach), worth)
    solution = solve_program(program.objective, program.matrix, program.right, program.most, _noise(instance))
    return float(program.objective @ solution)


def _flow_program(instance: Instance, worth: Floats, transfer_weight: float) -> Program:
    """Return the program in which each unit that a node holds less than `r_max` costs `worth[slot, node]`.

    Its variables are those missing amounts, slot by slot, and then the flows on the links, slot by slot.
    """
    slots, n = worth.shape
    unit = _unit(instance)
    costs, outflow = _links(instance)
    stock = sparse.eye_array(outflow.shape[0], n)
    # In each slot: what is missing now, less what was missing before, equals the net outflow.
    change = sparse.eye_array(slots) - sparse.eye_array(slots, k=-1)
    balance = sparse.hstack([sparse.kron(change, stock), -sparse.kron(sparse.eye_array(slots), outflow)])
    start = np.zeros(balance.shape[0])
    start[:n] = (instance.ranges - above_minima(instance, instance.initial)) / unit
    objective = unit * np.concatenate([worth.ravel(), np.tile(transfer_weight * costs, slots)])
    flows = np.full(slots * len(costs), instance.ranges.sum() / unit)
    most = np.concatenate([np.tile(instance.ranges / unit, slots), flows])
    return Program(objective=objective, matrix=balance, right=start, most=most)


def _with_shortfalls(flows: Program, instance: Instance, reach: Floats, worth: Floats) -> Program:
    """Add to a flow program the cost of what nodes still lack once the units in reach are counted.

    For each slot and node i with a positive `worth`, it gains two variables and the equation

        shortfall_i − excess_i = range_i − Σ_j reach[i, j] · (range_j − missing_j)

    Only the shortfall has a cost, so at the optimum it is the positive part of the right side.
    """
    unit = _unit(instance)
    ranges = instance.ranges / unit
    most_in_reach = reach @ ranges
    is_at_stake = worth > 0
    _, nodes = is_at_stake.nonzero()
    count = len(nodes)

    reach_by_slot = sparse.kron(sparse.eye_array(len(worth)), sparse.csr_array(reach), format="csr")
    missing_in_reach = reach_by_slot[np.flatnonzero(is_at_stake)]
    missing_in_reach.resize(count, len(flows.objective))  # the flows do not enter these equations
    identity = sparse.eye_array(count)
    return Program(
        objective=np.concatenate([flows.objective, unit * worth[is_at_stake], np.zeros(count)]),
        matrix=sparse.block_array([[flows.matrix, None, None], [-missing_in_reach, identity, -identity]]),
        right=np.concatenate([flows.right, ranges[nodes] - most_in_reach[nodes]]),
        most=np.concatenate([flows.most, ranges[nodes], most_in_reach[nodes]]),
    )
