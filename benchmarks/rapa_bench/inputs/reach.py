"""A user's matrix of reach, fitted to their nodes."""

from typing import Protocol

import numpy as np

from rapa_bench.inputs.own_nodes import OwnNodes
from rapa_env.basics.arrays import Floats
from rapa_env.basics.wording import counted, listed
from rapa_io.files.source import Source
from rapa_io.networks.reach import read_reach
from rapa_io.tables.names import name_key, with_nearest
from rapa_io.tables.table import InMemory


class NamedNodes(Protocol):
    """A network, or the places of a covering plan."""

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def n_nodes(self) -> int: ...


def fitted_reach(source: Source | InMemory, network: NamedNodes | None, nodes: OwnNodes | None) -> Floats:
    """Read the matrix, and return it in the network's order. What was assumed is in the source's notes."""
    matrix = read_reach(source)
    size = len(matrix.values)
    source.note(f"read as {size:,} × {size:,} shares: a unit at a column's node counts so much for a row's.")
    if network is None:
        return matrix.values
    if matrix.names and not _only_count(matrix.names, network):
        return _by_name(source, matrix.values, matrix.names, network, nodes)
    if size != network.n_nodes:
        raise source.error(
            f"The matrix has {counted(size, 'row')}, but there are {counted(network.n_nodes, 'node')}. "
            "Give a row and a column for each, under the nodes' names."
        )
    source.note(f"it has no names of nodes, so they are taken in this order: {listed(network.names)}.")
    return matrix.values


def _only_count(labels: list[str], network: NamedNodes) -> bool:
    """Whether the labels are the row numbers that pandas or R adds, and not the names of numbered nodes."""
    n = network.n_nodes
    counts = [[str(first + at) for at in range(n)] for first in (0, 1)]
    is_numbered = any(name.isdecimal() for name in network.names)
    has_default_names = list(network.names) == counts[0]
    return labels in counts and (has_default_names or not is_numbered)


def _by_name(
    source: Source | InMemory, values: Floats, labels: list[str], network: NamedNodes, nodes: OwnNodes | None
) -> Floats:
    """Order the rows and columns by name. Nodes with no range, such as relays, need none."""
    row_of = {name_key(label): row for row, label in enumerate(labels)}
    keys = [name_key(name) for name in network.names]
    is_listed = np.array([key in row_of for key in keys])
    is_needed = nodes.instance.ranges > 0 if nodes else np.ones(len(keys), dtype=bool)
    known = set(keys)
    others = [label for label in labels if name_key(label) not in known]
    if missing := [network.names[node] for node in np.flatnonzero(is_needed & ~is_listed)]:
        raise source.error(
            f"The matrix lacks the nodes {with_nearest(missing, others)}. Correct the names, or add their "
            "rows and columns."
        )
    if others:
        source.note(f"left out {listed(others)}, which the other files do not have as nodes.")
    rows = [row_of[key] for key in keys if key in row_of]
    reach = np.eye(len(keys))
    reach[np.ix_(is_listed, is_listed)] = values[np.ix_(rows, rows)]
    return reach
