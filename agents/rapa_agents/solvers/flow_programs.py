"""Plans that are linear programs over flows on the links. Imported on demand, as HiGHS loads slowly."""

import numpy as np
from scipy import sparse

from rapa_env import Instance
from rapa_env.basics.arrays import Floats
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.problem.linear_programs import ROUNDING, link_incidence, solve_program
from rapa_env.problem.moves import above_minima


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


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def cheapest_plan(instance: Instance, worth: Floats, transfer_weight: float) -> float:
    """Return the least cost when a unit missing at a node in a slot costs `worth[slot, node]`."""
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
    return float(objective @ solve_program(objective, balance, start, most, _noise(instance)))
