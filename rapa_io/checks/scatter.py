"""Noticing a name that stands for several places, such as "On or near Supermarket"."""

import numpy as np
from scipy import spatial

from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.wording import listed
from rapa_env.problem.geography import in_space
from rapa_io.files.origin import Origin
from rapa_io.options import option

BUSIEST = 30
"""Only so many names are looked at, as a plan's posts are among them."""
FEWEST_INCIDENTS = 5
OTHERS_IN_BETWEEN = 5
FAR_SHARE = 0.25
"""A name is scattered if this share of its incidents lie further from it than so many other places do."""


def warn_of_scattered_names(
    source: Origin,
    points: Floats,
    nodes: Array,
    names: tuple[str, ...],
    positions: Floats,
    is_geographic: bool,
) -> None:
    """Warn of the busy names whose `positions` say little of where their incidents' `points` lie."""
    centres = in_space(positions, is_geographic)
    placed = centres[np.isfinite(centres).all(axis=1)]
    if len(placed) <= OTHERS_IN_BETWEEN:
        return
    tree = spatial.KDTree(placed)
    counts = np.bincount(nodes, minlength=len(names))
    scattered = []
    for node in np.argsort(-counts, kind="stable")[:BUSIEST]:
        if counts[node] < FEWEST_INCIDENTS:
            break
        to_others, _ = tree.query(centres[node], OTHERS_IN_BETWEEN + 1)
        to_own = np.linalg.norm(in_space(points[nodes == node], is_geographic) - centres[node], axis=1)
        if np.mean(to_own > to_others[-1]) >= FAR_SHARE:
            scattered.append(names[node])
    if scattered:
        source.warn(
            f"{listed(scattered)} each stand for places that lie far apart, so no one post covers them. To "
            f"plan by the coordinates instead, give {option('cell')} a size, such as 100m."
        )
