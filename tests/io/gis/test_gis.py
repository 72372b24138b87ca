"""Coordinate systems, GIS files and areas."""

import json
import sqlite3
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
from shapely import LineString, MultiPolygon, box

from rapa_bench import Inputs
from rapa_bench.inputs.loading import load
from rapa_bench.inputs.user_files import given_options
from rapa_io import FileFormat, read_events, read_network, read_nodes

MISREAD = Path(__file__).parents[2] / "misread"
SITES = np.array([(-123.15, 49.25), (-123.1, 49.28), (-123.05, 49.22)])
COUNTS = [10, 20, 30]
DATES = pd.date_range("2024-01-01", periods=sum(COUNTS)).astype(str)


def layer(points, crs, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*points.T), crs=4326).to_crs(crs)


def log(crs):
    noise = np.random.default_rng(0).normal(0, 1e-3, (sum(COUNTS), 2))
    return layer(SITES.repeat(COUNTS, axis=0) + noise, crs, date=DATES)


def sites(crs):
    return layer(SITES, crs, name=["A", "B", "C"])


def plain(frame):
    return pd.DataFrame(frame.drop(columns="geometry")).assign(x=frame.geometry.x, y=frame.geometry.y)


def saved(frame, folder, suffix):
    if suffix == "frame":
        return frame
    path = folder / f"data.{suffix.replace('zip', 'shp')}"
    frame.to_file(path)
    if suffix != "zip":
        return path
    parts = list(folder.glob("data.*"))
    with zipfile.ZipFile(folder / "packed.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"inner/{part.name}")
    return folder / "packed.zip"


def cell_metres(events):
    x, y = events.positions[0]
    width, height = events.cell_sides[0]
    return [pyproj.Geod(ellps="WGS84").inv(x, y, *end)[2] for end in ((x + width, y), (x, y + height))]


def totals(inputs):
    return load(given_options(inputs), is_for_plan=False).log.counts.sum(axis=0).tolist()


def notes(result):
    return "\n".join(result.notes)


def test_cells_in_feet_are_measured_on_the_ground():
    events = read_events(MISREAD / "feet.geojson", cell="500m")
    assert cell_metres(events) == pytest.approx([500, 500], rel=0.01)
    given = read_events(MISREAD / "state-plane.csv", cell="500m", crs="EPSG:2272")
    assert given.positions.mean(axis=0) == pytest.approx((-75.15, 39.97), abs=0.1)


def test_metres_are_called_a_guess(rapa):
    printed = " ".join(rapa("plan", "--events", MISREAD / "state-plane.csv", "--out", "plan").split())
    assert "metres are a guess. Give the system with --crs" in printed
    assert "There is no plan.geojson" in printed
    assert not Path("plan/plan.geojson").exists()
    assert pd.read_csv("plan/allocation.csv").longitude.isna().all()


def test_a_plan_in_the_national_grid_opens_in_nottingham(rapa):
    rapa("plan", "--events", MISREAD / "national-grid.geojson", "--units", 3, "--out", "plan")
    assert gpd.read_file("plan/plan.geojson").total_bounds == pytest.approx([-1.15, 52.95] * 2, abs=0.15)
    last_columns = pd.read_csv("plan/allocation.csv").iloc[:, -2:]
    assert last_columns.mean().to_dict() == pytest.approx({"longitude": -1.15, "latitude": 52.95}, abs=0.1)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "zip", "frame"])
@pytest.mark.parametrize("crs", [4326, 3857, 2285])
def test_a_declared_system_is_honoured(tmp_path, suffix, crs):
    events = read_events(saved(log(crs), tmp_path, suffix), cell="500m")
    assert events.nodes == read_events(plain(log(4326)), cell="500m").nodes
    assert read_nodes(saved(sites(crs), tmp_path, suffix)).positions == pytest.approx(SITES, abs=1e-6)
    roads = gpd.GeoDataFrame(geometry=[LineString(SITES[:2]), LineString(SITES[1:])], crs=4326)
    network = read_network(saved(roads.to_crs(crs), tmp_path, suffix), cost_scale=1)
    assert network.positions == pytest.approx(SITES, abs=1e-6)
    assert network.costs[0, 1] == pytest.approx(4.93, abs=0.02)


@pytest.mark.parametrize(
    ("events", "table", "crs"),
    [
        (log(3857), sites(32610), None),
        (plain(log(32610)), plain(sites(4326)), "EPSG:32610"),
        (plain(log(4326)), plain(sites(32610)), 32610),
        (plain(log(32610)), sites(32610), None),
        (log(32610), plain(sites(32610)), None),
    ],
)
def test_files_fit_together(events, table, crs):
    assert totals(Inputs(events=events, node_table=table, crs=crs)) == COUNTS


@pytest.mark.parametrize("systems", [(32610, 32610), (3857, 2285), (4326, 32610)])
def test_each_file_of_a_log_has_its_own_system(systems):
    halves = [log(systems[0])[:30], log(systems[1])[30:]]
    assert read_events(halves, cell="500m").nodes == read_events(log(4326), cell="500m").nodes


def test_doubts_about_a_system_are_reported():
    assert "crs='EPSG:3857' contradicts" in notes(read_events(log(32610), crs="EPSG:3857"))
    assert "contradicts" not in notes(read_events(log(32610), crs="EPSG:32610"))
    assert "outside the area" in notes(read_events(plain(log(3857)), crs="EPSG:27700"))
    swapped = plain(sites(32610)).rename(columns={"x": "y", "y": "x"})
    assert read_nodes(swapped, crs=32610).positions == pytest.approx(SITES)
    with pytest.raises(ValueError, match="no known system"):
        read_events(log(4326), crs="EPSG:0")


def test_layers_and_broken_files(tmp_path):
    path = tmp_path / "city.gpkg"
    log(32610).to_file(path, layer="all")
    log(32610)[:20].to_file(path, layer="some")
    assert read_events(path, file_format=FileFormat(sheet="some")).counts.sum() == 20
    with pytest.raises(ValueError, match="Choose one with"):
        read_events(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ValueError, match="cannot be read"):
        read_events(path)
    shapefile = saved(log(32610), tmp_path, "shp")
    shapefile.with_suffix(".dbf").unlink()
    with pytest.raises(ValueError, match="lacks its"):
        read_events(shapefile)
    database = sqlite3.connect(tmp_path / "other.gpkg")
    database.execute("create table log (date)")
    database.close()
    with pytest.raises(ValueError, match="no GeoPackage"):
        read_events(tmp_path / "other.gpkg")


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "zip", "frame"])
def test_areas_with_holes_parts_borders_and_overlaps(tmp_path, suffix):
    shapes = {
        "Ring": box(10, 50, 14, 54) - box(11, 51, 12, 52),
        "Isles": MultiPolygon([box(14, 50, 15, 51), box(17, 50, 18, 51)]),
        "Inner": box(12.5, 52.5, 13.5, 53.5),
        "Quiet": box(20, 50, 21, 51),
    }
    areas = gpd.GeoDataFrame(
        {"code": [4, 3, 2, 1], "ward": list(shapes)}, geometry=list(shapes.values()), crs=4326
    )
    points = [(10.5, 50.5), (11.5, 51.5), (14, 50.5), (17.5, 50.5), (13, 53), (30, 50)]
    incidents = pd.DataFrame(points, columns=["lon", "lat"]).assign(date=DATES[:6], site=list("aabbcc"))
    path = saved(areas, tmp_path, suffix)
    events = read_events(incidents, areas=path)
    assert events.nodes == tuple(shapes)
    assert events.counts.sum(axis=0).tolist() == [1, 2, 1, 0]
    assert events.skipped == 2

    table = pd.DataFrame({"name": ["1", "2", "3", "4"], "weight": [5, 6, 7, 8]})
    for columns in (None, {"area": "code"}):
        inputs = Inputs(events=incidents, areas=path, node_table=table, table_column=columns, measure="count")
        assert totals(inputs) == [0, 1, 2, 1]
    with pytest.raises(ValueError, match="These areas are not in the other files"):
        Inputs(events=incidents, areas=path, node_table=table[:3]).problem()


def test_named_places_get_positions_only_in_a_plan(rapa):
    named = plain(log(32610)).assign(site=np.repeat(["A", "B", "C"], COUNTS))
    named.loc[:5, ["x", "y"]] = 0
    named.to_csv("log.csv", index=False)
    printed = rapa("plan", "--events", "log.csv", "--crs", "EPSG:32610", "--out", "plan")
    assert "priced by distance" in " ".join(printed.split())
    features = json.loads(Path("plan/plan.geojson").read_text())["features"]
    assert np.array([each["geometry"]["coordinates"] for each in features[:3]]) == pytest.approx(
        SITES, abs=2e-3
    )
    assert read_events("log.csv", locate_names=True).counts.sum() == sum(COUNTS)
    assert load({"events": "log.csv"}, is_for_plan=False).network.positions is None


def test_without_the_extra(tmp_path, monkeypatch):
    in_degrees = saved(log(4326), tmp_path, "geojson")
    package = saved(log(4326), tmp_path, "gpkg")
    for module in ("pyproj", "pyogrio", "shapely"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "declares" not in notes(read_events(in_degrees))
    warnings = [note for note in read_events(MISREAD / "feet.geojson").notes if note.startswith("WARNING")]
    assert any("rapa-env[gis]" in warning for warning in warnings)
    for path, options in [(package, {}), (in_degrees, {"crs": 32610}), (in_degrees, {"areas": in_degrees})]:
        with pytest.raises(ImportError, match=r"rapa-env\[gis\]"):
            read_events(path, **options)


def test_published_files(public_data, rapa):
    thefts = public_data / "events" / "vancouver_thefts.csv.gz"
    areas = public_data / "areas" / "vancouver_neighbourhoods.geojson"
    events = read_events(thefts, crs="EPSG:32610", areas=areas)
    assert (len(events.nodes), events.counts.sum()) == (22, 21_873)
    assert "counts once, for the smallest (2 rows)" in notes(events)  # a spatial join has 21,875 pairs
    assert events.counts[:, events.nodes.index("Downtown")].sum() == 6_041
    rapa("plan", "--events", thefts, "--crs", "EPSG:32610", "--areas", areas, "--units", 5, "--out", "plan")
    plan = gpd.read_file("plan/plan.geojson")
    assert plan.total_bounds == pytest.approx(gpd.read_file(areas).total_bounds)
    assert plan[plan.kind == "node"].geom_type.str.endswith("Polygon").sum() == 22

    package = public_data / "events" / "mexico_city_carjackings.gpkg"
    carjackings = read_events(package, "fecha_hechos", cell="2km")
    assert carjackings.counts.sum() + carjackings.skipped == 2_811
    assert carjackings.skipped == (gpd.read_file(package).geometry.x == 0).sum()
    assert np.median(carjackings.positions, axis=0) == pytest.approx((-99.13, 19.37), abs=0.1)
