import numpy as np
import pandas as pd
import pytest

from cases import MISREAD, said
from rapa_env import read_events
from rapa_env.problem.geography import distances_between


def log(x, y, titles=("longitude", "latitude"), **others):
    return pd.DataFrame({"date": "2024-03-04", titles[0]: x, titles[1]: y, **others})


def town(count=200, centre=(13.4, 52.5)):
    return np.random.default_rng(0).uniform(-0.03, 0.03, (2, count)) + np.array(centre)[:, None]


@pytest.mark.parametrize("centre", [(13.4, 52.5), (180, -17), (-84.5, 39.1)])
def test_cells_are_squares_of_their_size_that_hold_their_points(centre):
    x, y = town(centre=centre)
    events = read_events(log((x + 180) % 360 - 180, y), cell="1km")
    assert events.counts.sum() == 200
    assert len(events.nodes) < 64
    gaps = distances_between(events.positions[:, None], events.positions, True)
    assert np.sort(gaps, axis=1)[:, 1].min() == pytest.approx(1, rel=0.02)
    assert (
        distances_between(np.column_stack([x, y])[:, None], events.positions, True).min(axis=1).max() < 0.72
    )
    assert np.abs(events.positions[:, 0]).max() <= 180


def test_a_size_is_chosen_and_stated():
    events = read_events(MISREAD / "latitude-as-node.csv")
    assert len(events.nodes) == 3
    assert "cells of 2km" in said(events)


def test_projected_coordinates_and_points_in_one_cell():
    metres = log([500_100, 500_900, 501_100], [5e6] * 3, ("x", "y"))
    assert read_events(metres, cell="1km").counts.tolist() == [[2, 1]]
    assert read_events(metres, cell="0.2mi", coordinates="feet").counts.sum() == 3
    expected = read_events(log(*town()), cell="1km").nodes
    for form in ("POINT ({0} {1})", "({1}, {0})"):
        places = pd.DataFrame({"date": "2024-03-04", "location": list(map(form.format, *town()))})
        assert read_events(places, cell="1km").nodes == expected


def test_points_that_cannot_be_believed_are_reported():
    x, y = town()
    clean = read_events(log(x[4:], y[4:]), cell="1km")
    x[:4] = (0, np.nan, -777, 2.35)
    y[:4] = (0, np.nan, -777, 48.85)
    x[5], y[5] = y[5], x[5]
    events = read_events(log(x, y), cell="1km")
    assert (events.nodes, events.counts.tolist(), events.skipped) == (clean.nodes, clean.counts.tolist(), 4)
    for fault in (
        "at (0, 0)",
        "without coordinates",
        "not on the globe",
        "far from all others",
        "1 row had the axes swapped",
    ):
        assert fault in said(events)
    assert read_events(log(x, y), cell="1km", keep_outliers=True).skipped == 3


def test_swapped_columns():
    x, y = town(centre=(139.7, 35.7))
    events = read_events(log(y, x), cell="1km")
    assert events.nodes == read_events(log(x, y), cell="1km").nodes
    assert "axes are swapped" in said(events)


@pytest.mark.parametrize("step", [1, -1])
def test_each_incident_goes_to_its_nearest_site(step):
    sites = [[179.9, -17], [-179.9, -17], [170, -17]]
    points = ([-179.99, 179.8, 179.7, 171], [-17] * 4)[::step]
    events = read_events(log(*points, cause="fire"), nodes=["West", "East", "Far"], positions=sites)
    assert events.counts.tolist() == [[2, 1, 1]]
    with pytest.raises(ValueError, match="cannot go with a node table"):
        read_events(log(*points), nodes=["West", "East", "Far"], positions=sites, cell="1km")


def test_counts_and_severities(write):
    path = write(
        "date,site,n,loss\n2024-03-04,a,2,10\n2024-03-05,a,1,\n2024-03-05,b,3,-4\n2024-03-06,b,,1.5\n"
    )
    assert read_events(path, count_column="n").counts.tolist() == [[3, 3]]
    assert read_events(path, severity_column="loss").counts.tolist() == [[10, 1.5]]
    events = read_events(path, count_column="n", severity_column="loss")
    assert (events.counts.tolist(), events.attacks.tolist()) == ([[20, 0]], [[True, True]])
    for note in ("1 row with a blank or no number as the severity", "1 row with a negative", "as the count"):
        assert note in said(events)


def test_public_logs(public_data):
    folder = public_data / "events"
    assert read_events(folder / "birdstrikes.csv", severity_column="Cost Total $").counts.sum() == 40_545_276
    burglaries = read_events(folder / "cincinnati_burglary.csv", cell="1km")
    assert (len(burglaries.counts), burglaries.skipped, len(burglaries.nodes)) == (
        158,
        426,
        pytest.approx(225, abs=8),
    )
    assert "1,774 of 8,723 rows repeat" in said(burglaries)
    assert len(read_events(folder / "manchester_road_casualties.csv", cell="3km").nodes) == pytest.approx(
        155, abs=8
    )
