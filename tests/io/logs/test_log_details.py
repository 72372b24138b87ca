import json

import numpy as np
import polars as pl
import pytest

from rapa_io import read_events
from rapa_io.logs.details import PlanNeeds

PLAN = PlanNeeds()


def log(x, y=0, **columns):
    """Return a log on a national grid, with the points given in metres from its corner."""
    times = np.datetime64("2024-01-01") + np.arange(len(x)) % 20
    points = {"x": 500_000.0 + np.array(x), "y": 4e6 + np.broadcast_to(y, len(x))}
    return pl.DataFrame({"date": times, **points, **columns})


def scattered(n_rows, width):
    return log(*np.random.default_rng(0).uniform(0, width, (2, n_rows)))


def test_only_a_plan_gets_details():
    frame = log([10, 20, 1010])
    assert read_events(frame, cell="1km").details is None
    details = read_events(frame, cell="1km", slot="2d", coordinates="feet", for_plan=PLAN).details
    assert (details.slot_name, details.first_time, details.last_time) == (
        "2 days",
        "2024-01-01",
        "2024-01-03",
    )
    assert details.unit_km == pytest.approx(0.3048e-3)
    assert (details.week.hours.tolist(), details.week.has_hours) == ([0, 24, 48], False)
    assert details.labels is details.area_names is details.shift_name is None


@pytest.mark.parametrize(
    ("times", "options", "expected"),
    [
        (["2024-01", "2024-02"], {}, ("month", "2024-01-01", "2024-02-29")),
        (["2024-01", "2024-02"], {"until": "2024-04"}, ("month", "2024-01-01", "2024-04-30")),
        (["3", "7.5"], {"slot": 1}, ("slot", "3", "7.5")),
    ],
)
def test_coarse_times_have_a_period_and_no_week(times, options, expected):
    details = read_events(pl.DataFrame({"time": times, "site": "A"}), for_plan=PLAN, **options).details
    assert (details.slot_name, details.first_time, details.last_time, details.week) == (*expected, None)


def test_a_cell_gets_its_commonest_address_or_that_of_a_neighbour():
    addresses = ["Elm St", "Oak St", "Oak St", "OAK ST ", "Elm St", *["Unknown"] * 4, "", "N/A"]
    frame = log([*[10] * 9, 110, 2010], address=addresses)
    events = read_events(frame, cell="100m", keep_outliers=True, for_plan=PLAN)
    assert events.details.labels == ("Oak St", "Oak St", "")
    assert "addresses are taken from the column 'address'" in " ".join(events.notes)
    assert read_events(frame, cell="100m", for_plan=PlanNeeds(label_column="none")).details.labels is None


def test_a_summed_row_weighs_its_count():
    frame = log([10, 10, 10], address=["Elm St", "Elm St", "Oak St"], count=[1, 1, 5])
    events = read_events(frame, cell="100m", for_plan=PLAN)
    assert events.details.labels == ("Oak St",)
    assert events.details.week.amounts.tolist() == [1, 1, 5]


@pytest.mark.parametrize(
    "title", ["HUNDRED_BLOCK", "ON STREET NAME", "Location", "Straße", "Dirección", "住所"]
)
def test_titles_of_addresses(title):
    streets = ["Elm St", "Oak St", "Ash St", "Fir St"]
    others = {"Location Type": list("abcd"), "ip address": list("efgh"), "block id": list("1234")}
    frame = log([10, 110, 210, 310], **others, **{title: streets})
    assert read_events(frame, cell="100m", for_plan=PLAN).details.labels == tuple(streets)


def test_named_nodes_get_labels_only_from_a_named_column():
    frame = log([10, 20], site=["A", "B"], address=["Elm St", "Oak St"])
    assert read_events(frame, for_plan=PLAN).details.labels is None
    assert read_events(frame, for_plan=PlanNeeds(label_column="address")).details.labels == (
        "Elm St",
        "Oak St",
    )
    with pytest.raises(ValueError, match="label_column="):
        read_events(frame, for_plan=PlanNeeds(label_column="street"))


def test_a_file_without_the_detected_columns_is_still_read():
    first = log([10, 1010], address=["Elm St", "Oak St"], time=["10:00", "11:00"])
    events = read_events([first, log([20, 30, 40])], cell="1km", for_plan=PLAN)
    assert (events.counts.sum(), events.details.labels) == (5, ("Elm St", "Oak St"))


def test_a_reach_prefers_cells_and_the_places_name_their_areas():
    frame = log([10, 20, 30, 900], district=["North", "North", "South", "South"])
    needs = PlanNeeds(reach="1km")
    events = read_events(frame, for_plan=needs)
    assert events.cell_sides.tolist() == [[250, 250]] * 2
    assert events.details.area_names == ("North", "South")
    assert read_events(frame, for_plan=PLAN).nodes == ("North", "South")
    assert read_events(frame, node_column="district", for_plan=needs).nodes == ("North", "South")
    assert read_events(frame.drop("x", "y"), for_plan=needs).nodes == ("North", "South")


def test_areas_name_cells_and_drop_no_incident(write):
    shapely = pytest.importorskip("shapely")
    features = [
        {"properties": {"name": name}, "geometry": shapely.box(5e5 + west, 4e6, 5e5 + east, 4e6 + 100)}
        for name, west, east in [("West", 0, 100), ("Shore", 100, 130)]
    ]
    areas = write(json.dumps({"features": features}, default=shapely.geometry.mapping), "areas.geojson")
    frame = log([10, 110, 250], 50)
    events = read_events(frame, cell="100m", areas=areas, for_plan=PLAN)
    assert (events.details.area_names, len(events.details.borders)) == (("West", "Shore", ""), 2)
    assert (events.counts.sum(), events.outlines) == (3, None)

    as_nodes = read_events(frame, areas=areas, for_plan=PlanNeeds(reach="1km"))
    assert (as_nodes.nodes, as_nodes.details.borders) == (("West", "Shore"), ())
    with pytest.raises(ValueError, match="both say what the nodes are"):
        read_events(frame, cell="100m", areas=areas)


def test_units_lift_the_limit_on_cells():
    frame = scattered(8000, 50_000)
    events = read_events(frame, cell="100m", for_plan=PlanNeeds(units=5))
    assert len(events.nodes) == frame.select(pl.col("x", "y") // 100).n_unique() > 5000
    with pytest.raises(ValueError, match=r"limit of 5,000 nodes.*units="):
        read_events(frame, cell="100m", for_plan=PLAN)


def test_the_automatic_size_suits_the_reach_within_the_limit():
    frame = scattered(8000, 50_000)
    assert read_events(frame, for_plan=PlanNeeds(reach="1km", units=5)).cell_sides[0, 0] == 250
    assert read_events(frame, for_plan=PlanNeeds(reach=1000)).cell_sides[0, 0] == 1000
    with pytest.raises(ValueError, match="reach='far' is no length"):
        read_events(frame, for_plan=PlanNeeds(reach="far"))


def test_the_automatic_size_leaves_more_cells_than_units_where_it_can():
    frame = scattered(400, 5000)
    assert read_events(frame, for_plan=PlanNeeds(units=2)).nodes == read_events(frame).nodes
    assert 90 <= len(read_events(frame, for_plan=PlanNeeds(units=30)).nodes) <= 100
    three_doors = log([10, 11, 3000, 6000])
    events = read_events(three_doors, for_plan=PlanNeeds(units=30))
    assert events.nodes == read_events(three_doors).nodes


def test_city_of_london(public_data):
    path = public_data / "events" / "city_of_london_2024-01.csv"
    details = read_events(path, for_plan=PlanNeeds(units=5, reach="400m")).details
    assert all(label.startswith("On or near ") for label in details.labels)
    assert (details.first_time, details.last_time, details.week) == ("2024-01-01", "2024-01-31", None)
