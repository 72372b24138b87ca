import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

from cases import INF, instances, tiny
from rapa_env import Instance, Network, read_network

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
    with pytest.raises(ValueError, match=r"'x', 'y'.*--largest-part"):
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
        ({"format_version": 2}, "Upgrade"),
        ({"weights": [1, -1, 1]}, "weights is -1"),
        ({"format": "x"}, "not an instance"),
    ):
        with pytest.raises(ValueError, match=message):
            Instance.load(write(json.dumps(stored | changes)))
