"""A plan opens with its warnings, its dates, its map and its numbered posts."""

import base64
import json
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from rapa_bench import Inputs, make_plan
from rapa_bench.planning.report.first_page.period import period_line
from rapa_bench.planning.report.first_page.unit_curve import unit_worth_line
from rapa_bench.planning.report.map import marks
from rapa_bench.planning.report.map.layout import Layout
from rapa_bench.planning.report.map.picture import draw_map
from rapa_bench.planning.report.words import place_name
from rapa_bench.reporting import fonts, style
from rapa_env.problem.geography import distances_between

CORNERS = {"Mill <Lane>": (10.0, 60.0, 300), "High Street": (10.1, 60.0, 200), "Quay": (10.0, 60.05, 100)}


def street_log():
    """Return ten weeks of incidents at three addresses that lie kilometres apart."""
    rows = [(name, lon, lat) for name, (lon, lat, count) in CORNERS.items() for _ in range(count)]
    log = pd.DataFrame(rows, columns=["address", "lon", "lat"])
    rng = np.random.default_rng(0)
    log[["lon", "lat"]] += rng.uniform(-0.001, 0.001, (len(log), 2))
    minutes = rng.permutation(np.linspace(0, 70 * 24 * 60 - 1, len(log)).round())
    return log.assign(date=pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "m"))


def layout_of(points, is_geographic):
    links = np.empty((0, 2), int)
    return Layout(points=points, links=links, has_coordinates=True, is_geographic=is_geographic, aspect=1)


@pytest.fixture(scope="module")
def plan():
    return make_plan(Inputs(events=street_log(), cell="250m", units=2, reach="500m"))


def test_the_plan_comes_before_the_notes_and_names_its_posts(rapa):
    street_log().to_csv("log.csv", index=False)
    flags = ("--cell", "250m", "--units", 2, "--reach", "500m", "--out", "plan")
    printed = rapa("plan", "--events", "log.csv", *flags)
    page = Path("plan/report.html").read_text(encoding="utf-8")
    for text in (printed, page):
        landmarks = ("11 March 2024 to 17 March 2024", "Mill ", "High Street", "What was read and assumed")
        assert sorted(landmarks, key=text.index) == list(landmarks)
        assert not re.search(r"\b(slot|node|attack)", text[: text.rindex("What was read and assumed")])
    assert "<Lane>" not in page

    posts = pd.read_csv("plan/posts.csv")
    assert list(posts.address) == ["Mill <Lane>", "High Street"]
    links = re.findall(r'href="https://www.openstreetmap.org/\?mlat=([\d.]+)&amp;mlon=([\d.]+)#', page)
    assert np.array(links, float) == pytest.approx(posts[["latitude", "longitude"]].to_numpy(), abs=1e-5)
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)"', page))
    features = json.loads(Path("plan/plan.geojson").read_text())["features"]
    points = [each for each in features if each["properties"]["kind"] == "post"]
    assert [each["properties"]["name"] for each in points] == list(posts.address)
    assert [each["geometry"]["type"] for each in points] == ["Point"] * 2


def test_the_notes_are_shown_though_the_run_fails_after_reading(rapa):
    street_log().to_csv("posts.csv", index=False)
    flags = ("--cell", "250m", "--units", 2, "--reach", "500m", "--out", ".", "--overwrite")
    printed = rapa("plan", "--events", "posts.csv", *flags, fails=True)
    assert "would overwrite the input" in printed
    assert "600 incidents" in printed


@pytest.mark.parametrize(
    ("slot_name", "last_start", "planned"),
    [
        ("month", "2023-12-01", "For January 2024."),
        ("year", "2023-01-01", "For the year 2024."),
        ("day", "2024-02-28", "For Thursday 29 February 2024."),
        ("3 months", "2023-10-01", "For the 3-month period from 1 January 2024 to 31 March 2024."),
        ("6 hours", "2024-03-10T18", "For the 6-hour period from 00:00 on Monday 11 March 2024."),
    ],
)
def test_the_period_is_given_in_dates(plan, slot_name, last_start, planned):
    places = plan.scene.places
    details = replace(places.log.details, slot_name=slot_name)
    log = replace(places.log, starts=np.array([last_start], "M8[s]"), details=details)
    assert period_line(replace(plan.scene, places=replace(places, log=log))).startswith(planned)


def test_a_place_with_a_name_keeps_it_beside_its_address(plan):
    assert place_name(plan.scene, plan.scene.posts["index"][1]) == "High Street"
    names = ("Beat 7",) * len(plan.scene.places.names)
    named = replace(plan.scene, places=replace(plan.scene.places, names=names))
    assert place_name(named, named.posts["index"][1]) == "Beat 7 (High Street)"


def test_one_unit_more_or_fewer_is_worth_an_address(plan):
    shares = [float(share) for share in re.findall(r"([\d.]+)%", unit_worth_line(plan.scene))]
    assert shares == pytest.approx([100 * 5 / 6, 100, 50], abs=4)


@pytest.mark.parametrize("centre", [(10.0, 60.0), (179.999, -17.0)])
def test_a_reach_is_drawn_at_its_true_distance(centre):
    points = np.array([centre])
    circle = layout_of(points, is_geographic=True).circle(0, 25)
    assert distances_between(points, circle, is_geographic=True) == pytest.approx(25)


def test_the_numbers_of_crowded_posts_do_not_hide_each_other(plan):
    points = 0.5 + np.random.default_rng(0).normal(0, 0.005, (30, 2))
    posts = pd.DataFrame({"index": range(30), "is_fixed": False})
    scene = replace(plan.scene, posts=posts, coverage=np.ones(30))
    with style.figure(1, 1, (6, 6)) as grid:
        marks.draw_numbers(grid[0, 0], scene, layout_of(points, is_geographic=False))
        boxes = [text.get_window_extent() for text in grid[0, 0].texts if text.get_text()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 30


def test_a_stray_place_is_left_off_the_map_with_a_word(tmp_path):
    x, y = np.random.default_rng(0).random((2, 60))
    x[0] = 50
    nodes = pd.DataFrame({"name": range(60), "x": x, "y": y, "probability": np.linspace(0.1, 0.5, 60)})
    picture = draw_map(make_plan(Inputs(node_table=nodes, units=2)), tmp_path / "map.png")
    assert "leaves out 1 outlying place, with 0.6% of the risk" in picture.caption


def test_the_browser_is_left_to_draw_names(tmp_path):
    names = ["東京", "القاهرة", "<b>&"]
    nodes = pd.DataFrame({"name": names, "probability": [0.1, 0.2, 0.3]})
    picture = draw_map(make_plan(Inputs(node_table=nodes, units=1)), tmp_path / "map.png")
    drawing = ElementTree.fromstring(base64.b64decode(picture.source.partition(",")[2]))
    assert set(names) <= set(drawing.itertext())


def test_a_letter_that_no_font_has_is_not_drawn():
    assert fonts.families_for("Zürich, Αθήνα") == [fonts.DEFAULT_FAMILY]
    assert fonts.families_for("a\U000e0fff") is None
