"""What actions would do, worked out for each episode as the environment does."""

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import lean_kernel
from rapa_env.kernels.budgets import from_coverage, from_shares
from rapa_env.kernels.flow.simplex import Workspace
from rapa_env.kernels.flow.transport import transfer_cost


@lean_kernel
def allocations_for(
    actions: Floats, r_min: Floats, r_max: Floats, spare: Floats, as_shares: bool, allocations: Floats
) -> None:
    """Write the allocation that each row of `actions` leads to."""
    for row in range(len(actions)):
        if as_shares:
            from_shares(actions[row], r_min[row], spare[row], allocations[row])
        else:
            from_coverage(actions[row], r_min[row], r_max[row], spare[row], allocations[row])


@lean_kernel
def transfer_costs(costs: Floats, distances: Floats, before: Floats, after: Floats, work: Workspace) -> None:
    """Write the least cost of each row's transfer. All rows may share the first `distances`."""
    for row in range(len(costs)):
        costs[row] = transfer_cost(distances[min(row, len(distances) - 1)], before[row], after[row], work)
