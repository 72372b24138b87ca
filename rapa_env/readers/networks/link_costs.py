"""From a network file to link costs."""

import math
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative
from rapa_env.basics.wording import counted, listed
from rapa_env.files.source import FileFormat, Source
from rapa_env.problem.generator import Ranges
from rapa_env.problem.network import Network, check_size
from rapa_env.readers.networks.graph import COST_TITLES, LENGTH_TITLES, Graph
from rapa_env.readers.networks.graph_formats import read_graph, topohub_graph
from rapa_env.readers.tables.names import column_key, name_key, tidy, with_nearest
from rapa_env.readers.tables.numbers import number

EARTH_KM = 6371.0
MEAN_LINK_COST = float(np.mean(Ranges().link_cost))
NO_COSTS = (*LENGTH_TITLES, "capacity", "bandwidth", "speed", "lanes", "oneway", "one way")
GEOGRAPHIC = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))


def read_network(
    path: str | Path,
    link_cost: str | None = None,
    *,
    cost_scale: float | None = None,
    one_way: bool = False,
    largest_part: bool = False,
    file_format: FileFormat | None = None,
) -> Network:
    """Read GraphML, GML, node-link JSON, an edge list, a cost matrix, or a TopoHub name.

    What had to be assumed is in the result's `notes`.

    Args:
        path: A file, or a name such as "sndlib/germany50".
        link_cost: The attribute or column with each link's cost. By default one called "cost", else the
            link's distance, else 1.
        cost_scale: Multiplies the costs. Distances are by default scaled so that the mean link costs
            0.4, as in random instances, since a kilometre says nothing of the price of damage.
        one_way: In an edge list or a matrix, do not let a link serve the way back.
        largest_part: Keep the largest part of a disconnected network, in place of an error.
        file_format: Settles an unclear encoding, separator, decimal mark or sheet.
    """
    return read_parts(path, link_cost, cost_scale, one_way, largest_part, file_format)[0]


def read_parts(
    path: str | Path,
    link_cost: str | None,
    cost_scale: float | None,
    one_way: bool,
    largest_part: bool,
    file_format: FileFormat | None,
) -> tuple[Network, list[str]]:
    """Return the network, and the nodes that `largest_part` dropped from it."""
    notes: list[str] = []
    if not Path(path).exists() and re.fullmatch(r"[\w-]+(/[\w-]+)+", Path(path).as_posix()):
        graph, title = topohub_graph(Path(path).as_posix()), Path(path).as_posix()
    else:
        graph, title = read_graph(Source(Path(path), file_format or FileFormat(), notes)), Path(path).name

    def note(text: str) -> None:
        notes.append(f"{title}: {text}")

    try:
        if not check_size(len(graph.nodes)):
            raise ValueError("The network has no nodes. Check that it was exported whole.")
        scale = None if cost_scale is None else non_negative("cost_scale", cost_scale)
        names, (positions, is_geographic) = _names(graph, note), _positions(graph)
        if graph.matrix is None:
            costs = _cost_matrix(
                graph, _link_costs(graph, link_cost, scale, positions, is_geographic, note), note
            )
        else:
            costs = _scaled_matrix(graph.matrix, scale, note)
        if graph.is_directed is None and not one_way and _lists_one_way_only(graph, costs):
            costs = np.where(np.isinf(costs), costs.T, costs)
            note(
                "a link serves both directions, unless the way back is listed too. "
                "Change that with --one-way."
            )
        kept = _connected(costs, names, largest_part, note)
        costs = costs[np.ix_(kept, kept)]
        linked = np.isfinite(costs) | np.isfinite(costs.T)
        note(f"{counted(len(kept), 'node')}, {counted(int(np.triu(linked, 1).sum()), 'link')}.")
        network = Network(
            costs,
            [names[at] for at in kept],
            positions[kept] if np.isfinite(positions).any() else None,
            notes,
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return network, sorted(set(names) - set(network.names))


def _lists_one_way_only(graph: Graph, costs: Floats) -> bool:
    """An edge list may leave out any way back. A matrix means its empty cells, unless it is a triangle."""
    linked = np.isfinite(costs)
    is_full_matrix = graph.matrix is not None and np.triu(linked, 1).any() and np.tril(linked, -1).any()
    return not is_full_matrix and bool((linked != linked.T).any())


def _attributes(data: dict[str, Any]) -> dict[str, Any]:
    return {column_key(str(key)): value for key, value in data.items()}


def _as_number(value: Any, decimal: str = ".") -> float:
    if isinstance(value, str):
        value = next((each for mark in (decimal, ",") if (each := number(value, mark)) is not None), None)
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else math.nan


def _names(graph: Graph, note: Callable[[str], None]) -> list[str]:
    """Name a node by its label, or else its id. Nodes that share a label get their ids added."""
    labels = []
    for node, data in graph.nodes.items():
        given = _attributes(data)
        texts = (tidy(str(given[key])) for key in ("label", "name") if given.get(key) is not None)
        labels.append(next(filter(None, texts), tidy(str(node))))
    counts = Counter(map(name_key, labels))
    if repeated := [label for label in labels if counts[name_key(label)] > 1]:
        note(
            f"{len(repeated)} nodes share the labels {listed(sorted(set(repeated)))}, so their ids are "
            "added in brackets."
        )
    return [
        f"{label} ({node})" if counts[name_key(label)] > 1 else label
        for label, node in zip(labels, graph.nodes, strict=True)
    ]


def _positions(graph: Graph) -> tuple[Floats, bool]:
    """Return the coordinates, NaN where there are none, and whether they are longitude and latitude."""
    nodes = []
    for data in map(_attributes, graph.nodes.values()):
        if isinstance(data.get("graphics"), dict):
            data = _attributes(data["graphics"]) | data
        if isinstance(data.get("pos"), list) and len(data["pos"]) == 2:
            data |= dict(zip("xy", data["pos"], strict=True))
        nodes.append(data)
    for keys in (*GEOGRAPHIC, ("x", "y")):
        positions = np.array([[_as_number(data.get(key)) for key in keys] for data in nodes])
        positions[~np.isfinite(positions).all(axis=1)] = np.nan
        if np.isfinite(positions).any():
            break
    return positions, keys in GEOGRAPHIC


def _lengths(graph: Graph, positions: Floats, is_geographic: bool) -> Floats:
    place = dict(zip(graph.nodes, positions, strict=True))
    start, end = (np.array([place[link[side]] for link in graph.links]).T for side in (0, 1))
    if not is_geographic:
        return np.hypot(*(end - start))
    start, end = np.radians(start), np.radians(end)
    east, north = np.sin((end - start) / 2) ** 2
    return 2 * EARTH_KM * np.arcsin(np.sqrt(np.clip(north + np.cos(start[1]) * np.cos(end[1]) * east, 0, 1)))


def _link_costs(
    graph: Graph,
    chosen: str | None,
    scale: float | None,
    positions: Floats,
    is_geographic: bool,
    note: Callable[[str], None],
) -> Floats:
    if not graph.links:
        return np.empty(0)
    titles = {column_key(str(key)): key for *_, data in graph.links for key in data}
    values = {
        key: np.array([_as_number(data.get(title), graph.decimal) for *_, data in graph.links])
        for key, title in titles.items()
        if key not in ("source", "target", "from", "to", "id", "key")
    }
    numeric = [key for key, column in values.items() if not np.isnan(column).all()]
    if chosen and column_key(chosen) not in values:
        choices = listed([titles[key] for key in numeric]) or "none; leave it out"
        raise ValueError(
            f"No link has a number called {with_nearest([chosen], (str(titles[key]) for key in values))}. "
            f"Choices for --link-cost: {choices}."
        )
    priced = [key for key in COST_TITLES if key in values]
    if graph.is_directed is None:  # in an edge list, a lone number is the cost unless it says otherwise
        priced += [key for key in numeric if key == "weight" or (len(numeric) == 1 and key not in NO_COSTS)]
    if chosen or priced:
        key = column_key(chosen) if chosen else priced[0]
        if graph.is_directed is None and (unused := [titles[other] for other in values if other != key]):
            note(f"ignored the columns {listed(unused)}.")
        for (origin, end, data), value in zip(graph.links, values[key], strict=True):
            if not value >= 0:
                ends = (_attributes(graph.nodes[node]).get("label", node) for node in (origin, end))
                raise ValueError(
                    f"The link between {' and '.join(map(repr, ends))} has {data.get(titles[key])!r} as its "
                    f"{titles[key]}. Give it a number, 0 or more, or choose another --link-cost."
                )
        note(f"links cost their {titles[key]!r}{'' if scale is None else f' × {scale:g}'} a unit.")
        return _scaled(values[key], scale)

    measured = next((key for key in LENGTH_TITLES if key in numeric), None)
    others = (
        f" With --link-cost, choose from {listed([titles[key] for key in numeric])}."
        if set(numeric) - {measured}
        else ""
    )
    lengths = values[measured] if measured else _lengths(graph, positions, is_geographic)
    known = np.isfinite(lengths)
    if not lengths[known].any():
        note(
            f"there are no costs or distances, so each link costs {1 if scale is None else scale:g} a "
            f"unit.{others}"
        )
        return _scaled(np.ones(len(lengths)), scale)
    if not known.all():
        cause = "" if measured else f"{np.isnan(positions[:, 0]).sum()} nodes have no coordinates, so "
        note(f"{cause}{np.count_nonzero(~known)} links of unknown length get the median length.")
    lengths = np.where(known, lengths, np.median(lengths[known]))
    unit = f"unit of {titles[measured]!r}" if measured else "km" if is_geographic else "unit of distance"
    why = (
        f", so that the mean link costs {MEAN_LINK_COST:g}. Set that price with --cost-scale"
        if scale is None
        else ""
    )
    scale = MEAN_LINK_COST / lengths.mean() if scale is None else scale
    note(f"links cost {scale:.3g} a {unit}{why}.{others}")
    return lengths * scale


def _scaled(costs: Floats, scale: float | None) -> Floats:
    return np.multiply(costs, 1 if scale is None else scale, out=costs.copy(), where=np.isfinite(costs))


def _scaled_matrix(costs: Floats, scale: float | None, note: Callable[[str], None]) -> Floats:
    np.fill_diagonal(costs, 0)
    if free := np.count_nonzero(costs == 0) - len(costs):
        note(f"{free:,} cells hold 0, which is a free link. For no link, leave a cell empty.")
    return _scaled(costs, scale)


def _cost_matrix(graph: Graph, link_costs: Floats, note: Callable[[str], None]) -> Floats:
    place = {node: at for at, node in enumerate(graph.nodes)}
    ends = np.array([(place[origin], place[end]) for origin, end, _ in graph.links], int).reshape(-1, 2)
    if graph.is_directed is False:
        ends.sort(axis=1)
    if repeats := len(ends) - len(np.unique(ends, axis=0)):
        note(f"{repeats:,} links repeat others, and the cheapest of each was kept.")
    costs = np.full((len(place), len(place)), np.inf)
    np.minimum.at(costs, tuple(ends.T), link_costs)
    return np.minimum(costs, costs.T) if graph.is_directed is False else costs


def _connected(costs: Floats, names: list[str], largest_part: bool, note: Callable[[str], None]) -> list[int]:
    """Return the nodes to keep."""
    _, parts = csgraph.connected_components(csr_array(np.isfinite(costs)), connection="strong")
    inside = parts == parts[np.bincount(parts)[parts].argmax()]
    if cut_off := [name for name, is_inside in zip(names, inside, strict=True) if not is_inside]:
        if not largest_part:
            raise ValueError(
                f"These nodes are cut off, with no path to or from the others: {listed(cut_off, 30)}. "
                "Add links, or drop them with --largest-part."
            )
        note(f"dropped the nodes that are cut off: {listed(cut_off, 30)}.")
    return np.flatnonzero(inside).tolist()
