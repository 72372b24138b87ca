import numpy as np
import pytest

from rapa_env import FileFormat, read_nodes

CLEAN = "name,weight,r_min,r_max,probability\nZürich,1200.5,1,4,0.25\nNA,3,0,2.5,0.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        EUROPEAN,
        EUROPEAN.replace("1200", "1.200"),
        EUROPEAN.replace("1200", "1\xa0200"),
        CLEAN.replace("1200.5", '"$1,200.50"').replace("0.25", "25%").replace("0.5\n", "50 %\n"),
        "Our sites\n\n" + CLEAN + "\nSource: the 2024 survey\n",
        CLEAN.replace("probability\n", "probability\n,(EUR),units,units,\n"),
        CLEAN + "Total,1203.5,1,6.5,\n",
        CLEAN + ",1203.5,1,6.5,\n",
        " Site , Importance (EUR),MIN,Max,Probability (%),Owner\n"
        " Zürich ,1200.5,1,4,25,x\n\nNA,3,0,2.5,50,y\n",
        {
            "Sites": [
                ["Sites"],
                ["name", "weight", "r_min", "r_max", "p"],
                ["Zürich", 1200.5, 1, 4, 0.25],
                ["NA", 3, 0, "2,5", 0.5],
            ]
        },
    ],
)
def test_ordinary_tables(write, content):
    table = read_nodes(write(content, "nodes.xlsx" if isinstance(content, dict) else "nodes.csv"))
    assert table.names == ("Zürich", "NA")
    assert np.array([table.weights, table.r_min, table.r_max, table.attack_probs]).tolist() == [
        [1200.5, 3],
        [1, 0],
        [4, 2.5],
        [0.25, 0.5],
    ]
    assert table.holdings is table.positions is None


def test_a_site_may_be_called_total_and_have_coordinates(write):
    table = read_nodes(write("name,weight,lat,lon\nTotal,5,50,-8\nShell,2,,\n"))
    assert table.names == ("Total", "Shell")
    assert np.array_equal(table.positions, [[-8, 50], [np.nan, np.nan]], equal_nan=True)


def test_subtotals_are_no_nodes(write):
    rows = "a,10,5\nb,3,5\nNorth total,13,10\nc,3,5\nAll Saints,3,5\nSubtotal South,6,10\nAll sites,19,20\n"
    assert read_nodes(write("name,weight,max\n" + rows)).names == ("a", "b", "c", "All Saints")


def test_a_thousand_or_one(write):
    path = write("name;weight\na;1,200\nb;3\n")
    with pytest.raises(ValueError, match=r"line 2: '1,200' may be 1200 or 1\.2.*decimal="):
        read_nodes(path)
    assert [read_nodes(path, file_format=FileFormat(decimal=mark)).weights[0] for mark in ".,"] == [1200, 1.2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "zürich,1,1,1,0\n", "line 4: 'zürich' is also on line 2"),
        (CLEAN + "Bern,heavy,1,2,0\n", "line 4: 'heavy' in the column 'weight'"),
        (CLEAN + "Bern,1,5,1,2,0\n", "line 4: The row has more cells"),
        (CLEAN + ",7,3,3,0.1\n", "line 4: The row has values but no name"),
        (CLEAN.replace("weight", "wieght"), r"'wieght' \(nearest: 'weight'\)"),
        ("weight,r_min\n1,2\n", "No column holds the nodes' names"),
        ("name\n" + "".join(f"n{at}\n" for at in range(6000)), "too many nodes"),
    ],
    ids=range(7),
)
def test_refusals(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_nodes(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "name,weight\nShell,5\nEsso,4\nTotal,3\n",
        "name,weight\nShell,5\nEsso,4\nTotal,6\n",
        "name\nShell\nEsso\nTotal\n",
    ],
)
def test_a_last_site_may_be_called_total(write, text):
    assert read_nodes(write(text)).names == ("Shell", "Esso", "Total")


def test_every_guess_can_be_overridden(write):
    path = write("id,name,value,risk,weigh\n1,a,5,1,0\n2,b,4,2,0\n3,Total,9,3,0\n")
    with pytest.raises(ValueError, match="no column 'nothing'"):
        read_nodes(path, columns={"weight": "nothing"})
    table = read_nodes(path, columns={"name": "id", "weight": "risk", "r_max": "value"}, keep_totals=True)
    assert (table.names, table.weights.tolist(), table.r_max.tolist()) == (
        ("1", "2", "3"),
        [1, 2, 3],
        [5, 4, 9],
    )
    assert read_nodes(path, columns={"weight": "none"}).weights is None
    assert read_nodes(write("Station,weight\na,1\nb,2\n")).names == ("a", "b")
