"""Networks as graph files: GraphML, GML, node-link JSON and TopoHub."""

import contextlib
import io
import re
import warnings
from typing import Any

from rapa_env.basics.extras import require
from rapa_env.problem.network import check_size
from rapa_io.files.source import MAX_WHOLE_BYTES, Source
from rapa_io.gis.layers import layer_of
from rapa_io.gis.systems import declared_in_geojson
from rapa_io.networks.graph import Graph
from rapa_io.networks.link_tables import ORIGIN_TITLES, Ends, networkx_edge_list, read_link_table
from rapa_io.networks.matrices import routing_table
from rapa_io.options import option
from rapa_io.tables.names import column_key, tidy
from rapa_io.tables.table import InMemory


def read_graph(source: Source | InMemory, ends: Ends, link_cost: str | None) -> Graph:
    if not any(ends) and (layer := layer_of(source, "LineString")):
        features = layer.without_serial_numbers().as_features()  # they would be taken for costs
        if layer.shapes is not None and (lines := _lines(features, source)):
            return lines
    if isinstance(source, InMemory):
        return _of_networkx(source.data) if source.is_graph else read_link_table(source, ends)
    source.check_size(MAX_WHOLE_BYTES)
    graph = _described(source, link_cost) if source.is_text else None
    if graph and any(ends):
        raise source.error(
            f"This file names the ends of its links itself. Leave out {option('source_column')} and "
            f"{option('target_column')}."
        )
    return graph or read_link_table(source, ends)


def _described(source: Source, link_cost: str | None) -> Graph | None:
    """Return the graph of a format that says what is what, or None for a table."""
    start = source.beginning().lstrip("\ufeff \t\r\n")
    if start.startswith("<"):
        return _graphml(source)
    if source.is_json:
        text = source.text()
        if not re.search(r'"(?:nodes|links|edges|features|durations|distances|matrix|costs)"\s*:', text):
            return None
        if not isinstance(data := source.json(text), dict):
            return None
        source.declared_crs = declared_in_geojson(data)
        if data.keys() & {"nodes", "links", "edges"}:
            return node_link(data, source.error)
        return routing_table(data, link_cost, source) or _lines(data.get("features"), source)
    return _gml(source) if re.search(r"(?im)^\s*graph\s*\[", start) else networkx_edge_list(source)


def _lines(features: Any, source: Source | InMemory) -> Graph | None:
    """Read GeoJSON whose lines do not name their ends. A point at an end gives that node its properties."""
    graph = Graph(is_directed=None)
    others = 0
    try:
        shapes = [(each["geometry"] or {"type": ""}, each.get("properties") or {}) for each in features]
        if any(set(map(column_key, properties)) & set(ORIGIN_TITLES) for _, properties in shapes):
            return None
        for shape, properties in shapes:
            if shape["type"] not in ("Point", "LineString"):
                others += 1
                continue
            points = [shape["coordinates"]] if shape["type"] == "Point" else shape["coordinates"]
            ids = [f"{point[1]:.10g}, {point[0]:.10g}" for point in (points[0], points[-1])]
            for node, point in zip(ids, (points[0], points[-1]), strict=True):
                graph.nodes.setdefault(node, {}).update(longitude=point[0], latitude=point[1])
            if shape["type"] == "Point":
                graph.nodes[ids[0]] |= properties
            else:
                graph.links.append((ids[0], ids[1], properties))
    except (KeyError, TypeError, IndexError, ValueError, AttributeError):
        return None
    ignored = f"; {others:,} other shapes were ignored" if others else ""
    source.note(f"each line links its two ends{ignored}.")
    return graph


def _of_networkx(graph: Any) -> Graph:
    check_size(len(graph))
    nodes = {node: graph.graph.get("node_default", {}) | data for node, data in graph.nodes(data=True)}
    links = [(a, b, graph.graph.get("edge_default", {}) | data) for a, b, data in graph.edges(data=True)]
    return Graph(nodes=nodes, links=links, is_directed=graph.is_directed())


def _graphml(source: Source) -> Graph:
    import networkx as nx
    from defusedxml import DefusedXmlException, ElementTree

    text = re.sub(r"^<\?xml.*?\?>", "", source.text())  # it is decoded already
    try:
        depth = 0
        nodes = 0
        for event, element in ElementTree.iterparse(io.StringIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            nodes += event == "start" and element.tag.rpartition("}")[2] == "node"
            source.check_depth(depth)
            check_size(nodes)
            if event == "end":
                element.clear()
    except DefusedXmlException as error:
        raise source.error(
            "The file defines XML entities, which are not expanded. Export it without them."
        ) from error
    except ElementTree.ParseError as error:
        raise source.error(f"This is not well-formed XML ({error}). Export it again.") from error
    # Read every value as text: an odd number in an attribute that nobody uses should not matter.
    text = re.sub(r"""attr\.type\s*=\s*["']\w+["']""", 'attr.type="string"', text)
    text = re.sub(
        r"<graphml(?![^>]*\sxmlns=)", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"', text, count=1
    )
    with _as_error(source, "GraphML"):
        return _of_networkx(nx.parse_graphml(text, force_multigraph=True))


def _gml(source: Source) -> Graph:
    import networkx as nx

    text = source.text()
    source.check_nesting(text)
    check_size(len(re.findall(r"\bnode\s*\[", text)))
    # NetworkX refuses repeated links unless the file announces them, and repeated labels unless it uses ids.
    text = re.sub(
        r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", re.sub(r"\bmultigraph\s+\d", "", text), count=1
    )
    # It also takes 5e-05, which has no point, for 5 and an attribute called e.
    text = re.sub(
        r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][+-]?\d)', lambda match: match[1] or f"{match[2]}.0", text
    )
    with _as_error(source, "GML"):
        return _of_networkx(nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None))


@contextlib.contextmanager
def _as_error(source: Source, kind: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:  # NetworkX lets many kinds through on a malformed file
        raise source.error(f"This cannot be read as {kind} ({str(error)[:200]}). Export it again.") from error


def node_link(data: dict[str, Any], error: Any = ValueError) -> Graph:
    """Read NetworkX's and D3's JSON. A link's ends are ids, or places in the list of nodes."""
    try:
        listed = [each if isinstance(each, dict) else {"id": each} for each in data.get("nodes", [])]
        check_size(len(listed))
        ids = [
            tidy(str(next((node[key] for key in ("id", "name", "label") if key in node), at)))
            for at, node in enumerate(listed)
        ]
        graph = Graph(dict(zip(ids, listed, strict=True)), is_directed=data.get("directed") is True)
        for link in data["links"] if "links" in data else data["edges"]:
            ends = [
                link[key] if key in link else link[other]
                for key, other in (("source", "from"), ("target", "to"))
            ]
            ends = [
                ids[end] if isinstance(end, int) and ids and str(end) not in graph.nodes else tidy(str(end))
                for end in ends
            ]
            for end in ends:
                if ids and end not in graph.nodes:
                    raise error(
                        f"A link ends at {end!r}, which is not among the nodes. Correct it, or add the node."
                    )
                graph.nodes.setdefault(end, {})
            graph.links.append((ends[0], ends[1], link))
    except (KeyError, TypeError, IndexError, AttributeError) as cause:
        raise error(
            f'This is not node-link JSON ({cause!r}). It needs "nodes", and "links" with a "source" and a '
            '"target".'
        ) from cause
    return graph


def topohub_graph(name: str) -> Graph:
    topohub = require("topohub", "topohub", f"There is no file {name}, and a TopoHub network of that name")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)  # it leaves its file to the garbage collector
            return node_link(topohub.get(name))
    except KeyError as error:
        raise FileNotFoundError(
            f"{name} is neither a file nor a TopoHub network. Check the path, or give a name such as "
            "sndlib/germany50."
        ) from error
