import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

from cases import INF, MISREAD, instances, said, tiny
from rapa_env import Instance, Network, read_network
from rapa_io.networks.network import read_network_and_dropped

COSTS = [[0, 1.5, INF], [1.5, 0, 2], [INF, 2, 0]]


def graph(**attributes):
    line = nx.MultiGraph()
    line.add_edges_from([("Zürich", "b"), ("b", "c")])
    for name, values in attributes.items():
        for (*_, data), value in zip(line.edges(data=True), values, strict=True):
            data[name] = value
    return line


def graphml(network):
    return "\n".join(nx.generate_graphml(network))


@pytest.mark.parametrize(
    "content",
    [
        graphml(graph(cost=[1.5, 2.0])),
        "\n".join(nx.generate_gml(graph(cost=[1.5, 2.0]))),
        json.dumps(nx.node_link_data(graph(cost=[1.5, 2.0]), edges="edges")),
        '{"nodes": [{"name": "Zürich"}, {"name": "b"}, {"name": "c"}], '
        '"links": [{"source": 0, "target": 1, "cost": 1.5}, {"source": 2, "target": 1, "cost": "2"}]}',
        "source,target,cost\nZürich,b,1.5\nc,B,2\nc,b,9\n",
        "Roads\n\nFrom;To;Price\n;;EUR\nZürich;b;1,5\nb;c;2\nTotal;;3,5\n",
        "# a comment\nZürich b 1.5\nb  c 2\n",
        ",Zürich,b,c\nZürich,0,1.5,\nb,1.5,0,2\nc,inf,2,0\n",
        "from/to;Zürich;b;c\nc;-;2;-\nb;1,5;-;2\nZürich;-;1,5;-\n",
        ",Zürich,b,c\nZürich,,1.5,\nb,,,2\nc,,,\n",
        {"Links": [["from", "to", "cost"], ["Zürich", "b", 1.5], ["b", "c", 2]]},
    ],
    ids=range(11),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_formats(write, content, encoding):
    network = read_network(write(content, "network.txt", encoding))
    assert (network.names, network.costs.tolist()) == (("Zürich", "b", "c"), COSTS)


def test_a_bare_matrix_is_not_a_numeric_edge_list(write):
    assert read_network(write("0,1,4\n2,0,5\n3,6,0\n")).costs.tolist() == [[0, 1, 4], [2, 0, 5], [3, 6, 0]]
    assert read_network(write("1,2,3\n2,3,1\n3,1,2\n")).costs.tolist() == [[0, 3, 2], [3, 0, 1], [2, 1, 0]]


def test_an_empty_cell_of_a_full_matrix_is_no_link_and_a_capacity_no_cost(write):
    assert read_network(write(",a,b,c\na,0,1,\nb,1,0,1\nc,1,1,0\n")).costs[0, 2] == INF
    assert read_network(write("from,to,capacity\na,b,500\n")).costs[0, 1] == 1


def test_cost_is_the_attribute_else_the_distance_else_one(write):
    placed = graph(toll=[3.0, 0.0])
    assert read_network(write(graphml(placed))).costs[1].tolist() == [1, 0, 1]
    for node, longitude in zip(placed, (0.0, 1.0, 4.0), strict=True):
        placed.nodes[node].update(Longitude=longitude, Latitude=0.0)
    path = write(graphml(placed))
    assert read_network(path).costs[1] == pytest.approx([0.2, 0, 0.6])
    assert read_network(path, cost_scale=1).costs[1] == pytest.approx([111.19, 0, 333.58], abs=0.01)
    assert read_network(path, "Toll").costs[1].tolist() == [3, 0, 0]
    with pytest.raises(ValueError, match="nearest: 'toll'"):
        read_network(path, "tol")


def test_what_was_assumed_is_said(write):
    nodes = 'node [ id 0 label "x" x 0 y 0 ] node [ id 1 label "x" x 3 y 4 ] node [ id 2 label "y" ]'
    network = read_network(
        write(f"graph [ {nodes} " + "edge [ source 0 target 1 ] " * 2 + "edge [ source 1 target 2 ] ]"),
        cost_scale=1,
    )
    assert (network.names, network.costs[1].tolist()) == (("x (0)", "x (1)", "y"), [5, 0, 5])
    for assumption in ("share the labels 'x'", "have no coordinates", "repeat others"):
        assert any(assumption in note for note in network.notes)


def test_directions_and_cut_off_nodes(write):
    path = write("from,to,cost\na,b,1\nb,a,2\nb,c,3\nx,y,1\n")
    with pytest.raises(ValueError, match=r"'x', 'y'.*largest_part=True"):
        read_network(path)
    assert read_network(path, largest_part=True).costs.tolist() == [[0, 1, INF], [2, 0, 3], [INF, 3, 0]]
    assert read_network(path, largest_part=True, one_way=True).names == ("a", "b")


def test_topohub():
    network = read_network("sndlib/germany50")
    assert (network.n_nodes, np.isfinite(network.costs).sum()) == (50, 50 + 2 * 88)
    with pytest.raises(FileNotFoundError, match="neither a file nor a TopoHub network"):
        read_network("sndlib/atlantis")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'
            '<graphml><graph><node id="&b;"/></graph></graphml>',
            "entities",
        ),
        ("<graphml>" + "<graph>" * 500, "nest more than"),
        ("graph [ " + "a [ " * 5000, "nest more than"),
        ("graph [ " + "".join(f"node [ id {at} ] " for at in range(5001)) + "]", "limit of 5,000"),
        ("<graphml><graph>", "well-formed"),
        ("graph [ node [ id 0 ] edge [ source 0 target 7 ] ]", "cannot be read as GML"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}', "ends at 'b'"),
        ("from,to,price\na,b,5 EUR\n", "has '5 EUR' as its price"),
        ("from,to,cost\na,b,-1\n", "between 'a' and 'b' has '-1'"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nd,1,1,0\n", "one row and one column for 'c', 'd'"),
    ],
    ids=range(10),
)
def test_refusals(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_network(write(content))


@pytest.mark.parametrize("suffix", ["gml", "graphml"])
@pytest.mark.parametrize(
    ("name", "nodes", "links", "unplaced"),
    [("Abilene", 11, 14, 0), ("Geant2012", 40, 61, 3), ("Cogentco", 197, 243, 11)],
)
def test_public_networks(public_data, suffix, name, nodes, links, unplaced):
    network = read_network(public_data / "networks" / f"{name}.{suffix}")
    assert (network.n_nodes, np.isfinite(network.costs).sum()) == (nodes, nodes + 2 * links)
    assert np.isnan(network.positions[:, 0]).sum() == unplaced


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(instances(scales=(1e-6, 1, 1e12)))
def test_an_instance_is_saved_without_loss(tmp_path, instance):
    instance.save(tmp_path / "instance.json")
    assert Instance.load(tmp_path / "instance.json") == instance


def test_the_instance_format(write, tmp_path):
    positions = [[0, 1], [np.nan, np.nan], [2, 3]]
    instance = tiny(
        attack_probs=None, names=["=1+1", " ü ", '"'], costs=Network(tiny().costs, positions=positions)
    )
    instance.save(path := tmp_path / "instance.json")
    stored = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert Instance.load(path) == instance
    assert np.array_equal(Instance.load(path).network.positions, positions, equal_nan=True)
    for changes, message in (
        ({"format_version": 3}, "Upgrade"),
        ({"weights": [1, -1, 1]}, "weights is -1"),
        ({"format": "x"}, "not an instance"),
    ):
        with pytest.raises(ValueError, match=message):
            Instance.load(write(json.dumps(stored | changes)))


def links(network):
    pairs = np.argwhere(np.triu(np.isfinite(network.costs), 1))
    return {(network.names[a], network.names[b]): network.costs[a, b] for a, b in pairs}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("id-first-edges.csv", {("1", "2"): 500, ("2", "3"): 900, ("3", "0"): 400, ("1", "0"): 300}),
        ("hash-name.csv", {("#1 Dock", "Mill"): 0.1, ("#1 Dock", "Dock"): 5, ("Mill", "Dock"): 1}),
        ("exponent.gml", {("Mill", "Dock"): 5e-5, ("Dock", "Yard"): 2e-4}),
        ("distance-with-units.csv", {("Mill", "Dock"): 12, ("Dock", "Yard"): 250}),
        ("matrix-no-row-labels.csv", {("Mill", "Dock"): 4, ("Mill", "Yard"): 9, ("Dock", "Yard"): 2}),
        (
            "matrix-trailing-names.csv",
            {("Mill", "Dock"): 410.5, ("Mill", "Yard"): 220.1, ("Dock", "Yard"): 310.7},
        ),
        ("networkx.edgelist", {("Mill", "Dock"): 5, ("Mill", "Yard"): 0.2, ("Dock", "Yard"): 0.1}),
        ("osrm-table.json", {("A", "B"): 60, ("A", "C"): 90}),
    ],
)
def test_the_cases(name, expected):
    network = read_network(MISREAD / name, cost_scale=1)
    assert links(network) == expected
    assert "trailing" not in name or network.positions[1].tolist() == [-97.2, 30.2]


@pytest.mark.parametrize(
    "text",
    [
        "link_id,from_stop,to_stop,length_m\n7,Zürich,b,1.5\n8,b,c,2\n",
        "road,here,there,cost\nA1,Zürich,b,1.5\nA2,b,c,2\n",
        "from,to,distance\nZürich,b,1.5 km\n#c,Zürich,9\nb,c,2000 m\n",
        "Zürich,b,c,Remark\n0,1.5,,x\n1.5,0,2,x\n,2,0,x\n",
        "Zürich,0,1.5,\nb,1.5,0,2\nc,,2,0\n",
        "Zürich,b,c\nZürich,0,1.5,NA\nb,1.5,0,2\nc,NA,2,0\n",
        "Zürich;b;{'cost': np.float64(1.5), 'x': [1]}\nb;c;{'cost': 2}\n",
        'graph [ node [ id 0 label "Zürich" ] node [ id 1 label "b" ] node [ id 2 label "c" ] '
        "edge [ source 0 target 1 cost 15E-1 ] edge [ source 1 target 2 cost 2e0 ] ]",
    ],
)
def test_more_of_those_kinds(write, text):
    network = read_network(write(text), cost_scale=1)
    assert (network.names, network.costs.tolist()) == (("Zürich", "b", "c"), COSTS)


def test_a_node_may_be_called_like_a_title(write):
    assert len(links(read_network(write("a,b,1\nb,Source,2\nSource,End,3\n")))) == 3


def test_a_length_that_stands_for_no_way_leaves_the_others_ordinary():
    network = read_network(MISREAD / "unreachable-sentinel.csv")
    assert (network.costs[0, 1], network.costs[1, 2], network.distances[0, 2]) == pytest.approx(
        (0.48, 0.32, 0.8)
    )
    assert "2147483647" in said(network)


def test_ends_in_doubt_are_settled_by_flags(write):
    path = write("p,q,r,cost\n1,2,3,5\n2,3,1,6\n3,1,2,7\n")
    with pytest.raises(ValueError, match="source_column='q', target_column='r'"):
        read_network(path)
    assert links(read_network(path, source_column="q", target_column="r"))["2", "3"] == 5


@pytest.mark.parametrize(
    "text",
    [
        "0,1,4\n2,0,5\n3,6,0\n7,8,9\n",
        "a,b,c\n0,1,4\n2,0,5\n3,6,0\n7,8,9\n",
        "site,a,b\na,0,1\nb,1,0\nc,2,3\n",
        ",a,b\na,0,1\nb,1,0\nc,2,3\n",
    ],
)
def test_a_matrix_that_lacks_a_column_is_called_so(write, text):
    with pytest.raises(ValueError, match="matrix"):
        read_network(write(text, "costs.csv"))


def test_geojson_lines(write):
    lines = [[[0, 0], [0.5, 1], [1, 0]], [[1, 0], [4, 0]]]
    features = [
        {"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}} for line in lines
    ]
    features.append(
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [1, 0]},
            "properties": {"name": "Hub"},
        }
    )
    network = read_network(write(json.dumps({"type": "FeatureCollection", "features": features})))
    assert links(network) == pytest.approx({("0, 0", "Hub"): 0.2, ("Hub", "0, 4"): 0.6})


def test_austins_matrix_loads_as_it_is(public_data):
    network = read_network(public_data / "networks" / "austin_ems_station_times.csv")
    assert (network.n_nodes, network.names[1], network.costs[0, 1], network.costs[1, 0]) == (
        44,
        "Demand 02",
        1356.69,
        1402.96,
    )
    assert np.isfinite(network.positions).all()


@pytest.mark.parametrize("cost_scale", [None, 3])
@pytest.mark.parametrize(
    ("title", "value", "name"),
    [
        ("cost", "8", None),
        ("Travel time (minutes)", "8", "min"),
        ("time", "8 mins", "min"),
        ("distance_km", "8", "km"),
        ("distance", "8", None),
        ("min distance", "8", None),
        ("cost per km", "8", None),
    ],
)
def test_the_unit_of_the_file(write, title, value, name, cost_scale):
    path = write(f"source,target,{title}\na,b,{value}\nb,c,{value}\n")
    network, _, unit = read_network_and_dropped(path, cost_scale=cost_scale)
    assert unit.name == name
    assert network.costs[0, 1] == pytest.approx(8 * unit.price)


def test_lengths_on_the_globe_are_in_km():
    meridian = nx.path_graph(2)
    nx.set_node_attributes(meridian, {node: {"lon": 0, "lat": node} for node in meridian})
    network, _, unit = read_network_and_dropped(meridian)
    assert (unit.name, network.costs[0, 1] / unit.price) == ("km", pytest.approx(111.2, abs=0.1))
