"""Who covers whom: the `reach` of an instance, from a radius or from a matrix."""

from numbers import Real
from typing import Any

import numpy as np

from rapa_env.basics.arrays import Floats, frozen
from rapa_env.basics.checks import as_floats, non_negative
from rapa_env.model.formulas import mark_within_radius
from rapa_env.problem.network import Network, check_size, kernel_distances

Reach = float | Floats
"""A radius, or a matrix whose [i, j] is how much a unit at node j counts for node i."""


def checked_reach(reach: Any) -> Reach:
    """Return a user's `reach` as a radius, or as a dense matrix whose columns are contiguous."""
    if isinstance(reach, np.ndarray) and reach.ndim == 0:
        reach = reach.item()
    if isinstance(reach, bool | str):
        raise ValueError(f"reach must be a cost, such as 0.5, or a nodes × nodes matrix, not {reach!r}.")
    if isinstance(reach, Real):
        return non_negative("reach", reach)
    if hasattr(reach, "toarray"):  # one of SciPy's sparse matrices
        check_size(max(reach.shape))
        reach = reach.toarray()
    matrix = as_floats("reach", reach)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"reach has shape {matrix.shape}. Give one number, or a nodes × nodes matrix.")
    is_valid = (matrix >= 0) & (matrix <= 1)
    if not is_valid.all():
        row, column = np.argwhere(~is_valid)[0]
        raise ValueError(
            f"reach[{row}, {column}] is {matrix[row, column]:g}. It must be from 0 to 1: how much a unit "
            "at the column's node counts for the row's. For a distance, give one number."
        )
    return frozen(np.asfortranarray(matrix))


def reach_matrix(reach: Reach, network: Network) -> Floats:
    """Return the matrix that a checked `reach` stands for on this network."""
    n = network.n_nodes
    if isinstance(reach, float):
        by_holder = np.empty((n, n))
        mark_within_radius(kernel_distances(network), reach, by_holder)
        return frozen(by_holder.T)
    if len(reach) != n:
        raise ValueError(f"reach is {len(reach)} × {len(reach)}, but there are {n} nodes. Make it {n} × {n}.")
    return reach
