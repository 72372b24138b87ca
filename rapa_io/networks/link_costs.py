"""From a network file to link costs."""

import math
import re
from collections import Counter
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative
from rapa_env.basics.wording import counted, listed
from rapa_env.problem.generator import Ranges
from rapa_env.problem.geography import distances_between
from rapa_env.problem.network import Network, check_size
from rapa_io.files.origin import FileFormat, Origin
from rapa_io.networks.graph import COST_TITLES, LENGTH_TITLES, Graph
from rapa_io.networks.graph_formats import read_graph, topohub_graph
from rapa_io.options import option
from rapa_io.tables.names import MISSING, column_key, name_key, tidy, title_words, with_nearest
from rapa_io.tables.numbers import number
from rapa_io.tables.table import Readable, origin_of

MEAN_LINK_COST = float(np.mean(Ranges().link_cost))
NO_COSTS = (*LENGTH_TITLES, "capacity", "bandwidth", "speed", "lanes", "oneway", "one way")
SPELLINGS = (
    ("length", 1, "m metre metres meter meters"),
    ("length", 1e3, "km kms"),
    ("length", 1609.344, "mi mile miles"),
    ("length", 0.3048, "ft feet"),
    ("length", 1852, "nm nmi"),
    ("time", 1, "s sec secs seconds"),
    ("time", 60, "min mins minutes"),
    ("time", 3600, "h hr hrs hour hours"),
)
UNITS = {name: (kind, size) for kind, size, names in SPELLINGS for name in names.split()}
WITH_UNIT = re.compile(rf"(?i)(.*\d) ?({'|'.join(UNITS)})\.?")
CODE = re.compile(r"9+|10{5,}|65535|214748364[78]|429496729[56]|9223372036854775\d+")
GEOGRAPHIC = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))


def read_network(
    path: Readable,
    link_cost: str | None = None,
    *,
    cost_scale: float | None = None,
    one_way: bool = False,
    largest_part: bool = False,
    file_format: FileFormat | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
) -> Network:
    """Read GraphML, GML, node-link JSON, GeoJSON, an edge list, a cost matrix, or a TopoHub name.

    What had to be assumed is in the result's `notes`.

    Args:
        path: A file, a name such as "sndlib/germany50", a NetworkX graph or a DataFrame.
        link_cost: The attribute or column with each link's cost. By default one called "cost", else the
            link's distance, else 1.
        cost_scale: Multiplies the costs. Distances are by default scaled so that the mean link costs
            0.4, as in random instances, since a kilometre says nothing of the price of damage.
        one_way: In an edge list or a matrix, do not let a link serve the way back.
        largest_part: Keep the largest part of a disconnected network, in place of an error.
        file_format: Settles an unclear encoding, separator, decimal mark or sheet.
        source_column, target_column: The ends of the links in an edge list. Detected where plain.
    """
    network, _ = read_network_and_dropped(
        path,
        link_cost=link_cost,
        cost_scale=cost_scale,
        one_way=one_way,
        largest_part=largest_part,
        file_format=file_format,
        source_column=source_column,
        target_column=target_column,
    )
    return network


def read_network_and_dropped(
    path: Readable,
    *,
    link_cost: str | None = None,
    cost_scale: float | None = None,
    one_way: bool = False,
    largest_part: bool = False,
    file_format: FileFormat | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
) -> tuple[Network, list[str]]:
    """Return the network, and the nodes that `largest_part` dropped from it."""
    source: Any
    if is_topohub_name(path):
        source = Origin(Path(path).as_posix())
        graph = topohub_graph(source.title)
    else:
        source = origin_of(path, file_format)
        graph = read_graph(source, (source_column, target_column), link_cost)
    note = source.note
    try:
        if not check_size(len(graph.nodes)):
            raise ValueError("The network has no nodes. Check that it was exported whole.")
        scale = None if cost_scale is None else non_negative("cost_scale", cost_scale)
        names = _names(graph, note)
        positions, is_geographic = _positions(graph)
        if graph.matrix is None:
            costs = _cost_matrix(
                graph, _link_costs(graph, link_cost, scale, positions, is_geographic, note), note
            )
        else:
            costs = _scaled_matrix(graph.matrix, scale, note)
            if link_cost and graph.is_directed is None:
                note(f"{option('link_cost')} has no effect, as a matrix holds one kind of cost.")
        if one_way and graph.is_directed is not None:
            note(f"{option('one_way', True)} has no effect, as this format says itself which way links go.")
        if graph.is_directed is None and not one_way and _lists_one_way_only(graph, costs):
            costs = np.where(np.isinf(costs), costs.T, costs)
            note(
                "a link serves both directions, unless the way back is listed too. Change that with "
                f"{option('one_way', True)}."
            )
        kept = _connected(costs, names, largest_part, note)
        costs = costs[np.ix_(kept, kept)]
        linked = np.isfinite(costs) | np.isfinite(costs.T)
        note(f"{counted(len(kept), 'node')}, {counted(int(np.triu(linked, 1).sum()), 'link')}.")
        network = Network(
            costs,
            [names[at] for at in kept],
            positions[kept] if np.isfinite(positions).any() else None,
            source.notes,
            is_geographic=is_geographic and not (np.abs(positions) > (360, 90)).any(),
        )
    except ValueError as error:
        raise source.error(str(error)) from error
    return network, sorted(set(names) - set(network.names))


def is_topohub_name(path: Readable) -> bool:
    is_path = isinstance(path, str | Path)
    return (
        is_path and not Path(path).exists() and bool(re.fullmatch(r"[\w-]+(/[\w-]+)+", Path(path).as_posix()))
    )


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
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def _in_one_unit(values: list[Any], decimal: str) -> Floats:
    """Return an attribute's numbers. Lengths or times with units are put into the commonest of those."""
    parts = [WITH_UNIT.fullmatch(tidy(value)) if isinstance(value, str) else None for value in values]
    units = Counter(part[2].lower() for part in parts if part)
    usual = UNITS[units.most_common(1)[0][0]] if units else ("", 1)

    def converted(value: Any, part: re.Match | None) -> float:
        kind, size = UNITS[part[2].lower()] if part else usual
        return _as_number(part[1] if part else value, decimal) * (
            size / usual[1] if kind == usual[0] else math.nan
        )

    return np.array(list(map(converted, values, parts)))


def _ordinary(lengths: Floats, note: Callable[[str], None]) -> Floats:
    """Leave out lengths such as 2147483647, which stand for "no way" and would make the others seem short."""
    sizes = np.unique(lengths[lengths > 0])
    is_code = np.array([size >= 9999 and bool(CODE.fullmatch(f"{size:.0f}")) for size in sizes[1:]], bool)
    (leaps,) = np.nonzero((sizes[1:] > 1_000 * sizes[:-1]) | (is_code & (sizes[1:] > 5 * sizes[:-1])))
    if not len(leaps) or not (is_code[leaps[-1]] or 2 * (lengths > sizes[leaps[-1]]).sum() < len(lengths)):
        return lengths
    huge = lengths > sizes[leaps[-1]]
    note(
        f"{counted(int(huge.sum()), 'link')} of length {lengths[huge].min():.12g} or more seem to stand for "
        "no way. They cost accordingly, but do not count toward the mean."
    )
    return lengths[~huge]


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
        if isinstance(data.get("pos"), list | tuple | np.ndarray) and len(data["pos"]) == 2:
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
    start, end = (np.array([place[link[side]] for link in graph.links]) for side in (0, 1))
    return distances_between(start, end, is_geographic)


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
        key: _in_one_unit([data.get(title) for *_, data in graph.links], graph.decimal)
        for key, title in titles.items()
        if key not in ("source", "target", "from", "to", "id", "key")
    }
    numeric = [key for key, column in values.items() if not np.isnan(column).all()]
    if chosen and column_key(chosen) not in values:
        choices = listed([titles[key] for key in numeric]) or "none; leave it out"
        raise ValueError(
            f"No link has a number called {with_nearest([chosen], (str(titles[key]) for key in values))}. "
            f"Choices for {option('link_cost')}: {choices}."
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
                    f"{titles[key]}. Give it a number, 0 or more, or choose another {option('link_cost')}."
                )
        note(f"links cost their {titles[key]!r}{'' if scale is None else f' × {scale:g}'} a unit.")
        return _scaled(values[key], scale)

    worded = [key for key in numeric if not set(LENGTH_TITLES).isdisjoint(title_words(str(titles[key])))]
    measured = next((key for key in (*LENGTH_TITLES, *worded[: len(worded) == 1]) if key in numeric), None)
    for key in () if measured else values.keys() & set(LENGTH_TITLES):
        if written := next(
            (
                text
                for *_, data in graph.links
                if (text := tidy(str(data.get(titles[key]) or ""))) not in ("", *MISSING)
            ),
            None,
        ):
            raise ValueError(
                f"{written!r} is no {titles[key]}. Write a number, perhaps with a unit such as km."
            )
    others = (
        f" With {option('link_cost')}, choose from {listed([titles[key] for key in numeric])}."
        if set(numeric) - {measured}
        else ""
    )
    lengths = values[measured] if measured else _lengths(graph, positions, is_geographic)
    known = np.isfinite(lengths) & (lengths >= 0)
    if (lengths < 0).any():
        raise ValueError(f"A link has the length {lengths[lengths < 0][0]:g}. For no link, remove it.")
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
        f", so that the mean link costs {MEAN_LINK_COST:g}. Set that price with {option('cost_scale')}"
        if scale is None
        else ""
    )
    scale = MEAN_LINK_COST / _ordinary(lengths, note).mean() if scale is None else scale
    note(f"links cost {scale:.3g} a {unit}{why}.{others}")
    return lengths * scale


def _scaled(costs: Floats, scale: float | None) -> Floats:
    return np.multiply(costs, 1 if scale is None else scale, out=costs.copy(), where=np.isfinite(costs))


def _scaled_matrix(costs: Floats, scale: float | None, note: Callable[[str], None]) -> Floats:
    if (held := np.isfinite(costs.diagonal()) & (costs.diagonal() != 0)).any():
        note(f"ignored {counted(int(held.sum()), 'number')} on the diagonal, as staying costs nothing.")
    np.fill_diagonal(costs, 0)
    if free := np.count_nonzero(costs == 0) - len(costs):
        note(f"{free:,} cells hold 0, which is a free link. For no link, leave a cell empty.")
    return _scaled(costs, scale)


def _cost_matrix(graph: Graph, link_costs: Floats, note: Callable[[str], None]) -> Floats:
    place = {node: at for at, node in enumerate(graph.nodes)}
    ends = np.array([(place[origin], place[end]) for origin, end, _ in graph.links], int).reshape(-1, 2)
    if graph.is_directed is False:
        ends.sort(axis=1)
    if loops := int((ends[:, 0] == ends[:, 1]).sum()):
        note(f"{counted(loops, 'link')} from a node to itself can carry nothing.")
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
                f"These nodes are cut off, with no path to or from the others: {listed(cut_off, 30)}. Add "
                f"links, or drop them with {option('largest_part', True)}."
            )
        note(f"dropped the nodes that are cut off: {listed(cut_off, 30)}.")
    return np.flatnonzero(inside).tolist()
