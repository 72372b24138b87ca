"""The innermost loop of the network simplex: the search for an arc that lowers the cost."""

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined

LANES = 8
"""Rows are padded to a multiple of this, so that they fill whole vectors of the processor."""
MAX_BLOCK = 1 << 16
"""A block has at most this many cells, so that a cell's position fits in the low bits of its gain."""
LOWEST = -(1 << 63)


@inlined
def best_cell(costs: Floats, potential: Floats, width: int, first_row: int, end_row: int) -> int:
    """Find the cell with the largest gain in a block of rows, if any gain is 0 or more.

    `costs` is flat, with rows of `width` cells, a multiple of LANES. The gain of (row, column) is

        potential[width + row] - potential[column] - costs[row * width + column]

    and the result is the cell's position counted from the start of `first_row`. Non-negative floats
    order as their bits do, so one integer maximum finds both the gain and the position packed in it.
    Gains that agree to eleven digits count as equal.
    """
    best = LOWEST
    for row in range(first_row, end_row):
        offer = potential[np.uint64(width + row)]
        first_position = (row - first_row) * width
        for column in range(width):
            gain = offer - potential[np.uint64(column)] - costs[np.uint64(row * width + column)]
            leading_digits = int(np.float64(gain).view(np.int64)) & -MAX_BLOCK
            best = max(best, leading_digits | (first_position + column))
    return best & (MAX_BLOCK - 1)
