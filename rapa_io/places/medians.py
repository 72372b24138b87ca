"""Positions for a log's named places, from the coordinates of their incidents."""

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array, Floats
from rapa_env.problem.geography import unwrapped, wrapped


def median_positions(points: Floats, nodes: Array, n_nodes: int, is_geographic: bool) -> Floats:
    """Return the median of each node's points, or NaN for a node with none. `nodes` has each point's."""
    x = unwrapped(points[:, 0]) if is_geographic else points[:, 0]
    medians = pl.DataFrame({"node": nodes, "x": x, "y": points[:, 1]}).group_by("node").median()
    positions = np.full((n_nodes, 2), np.nan)
    positions[medians["node"].to_numpy()] = medians.select("x", "y").to_numpy()
    if is_geographic:
        positions[:, 0] = wrapped(positions[:, 0])
    return positions
