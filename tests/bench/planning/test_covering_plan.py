"""Plans with a reach, and on fine grids, from the user's files to the posts."""

import itertools
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import rapa_env
from rapa_bench import Inputs, make_plan
from rapa_bench.planning.report.reach.sentences import backtest_verdicts
from rapa_bench.planning.shifts import shift_lines
from rapa_env.problem.moves import single_move

LINE = pd.DataFrame(
    {"name": list("abcde"), "x": [0, 400, 800, 5000, 5400], "y": 0, "probability": [0.5, 0.1, 0.5, 0.4, 0.3]}
)


def posts(plan):
    return sorted(plan.posts.node)


def town(centres, weeks=40, per_week=60, spread=300, seed=0, hour=12):
    """Return a log in metres, with incidents around these centres."""
    rng = np.random.default_rng(seed)
    count = weeks * per_week
    x, y = (np.array(centres)[rng.integers(len(centres), size=count)] + rng.normal(0, spread, (count, 2))).T
    minutes = 1440 * rng.integers(7 * weeks, size=count) + 60 * hour + rng.integers(200, size=count)
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min")
    return pd.DataFrame({"time": times, "x": x + 500_000, "y": y + 4_000_000})


def test_a_post_stands_between_two_busy_sites():
    plan = make_plan(Inputs(node_table=LINE, units=1, reach="400m"))
    assert posts(plan) == ["b"]
    assert plan.posts.expected_incidents.tolist() == pytest.approx([1.1])
    assert (plan.damage_after, plan.gap) == (pytest.approx(0.7), 0)
    assert posts(make_plan(Inputs(node_table=LINE, units=1, reach=399))) == ["a"]
    assert plan.scene.unit_curve.set_index("units").share.to_dict() == pytest.approx(
        {0: 0, 1: 1.1 / 1.8, 2: 1}
    )


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), has_holdings=st.booleans())
def test_small_plans_match_brute_force(seed, has_holdings):
    rng = np.random.default_rng(seed)
    n, units, reach, price, horizon = 8, 3, 900, 0.002, 4
    points = rng.uniform(1000, 4000, (n, 2))
    table = pd.DataFrame(
        {
            "name": [f"site {at}" for at in range(n)],
            "x": points[:, 0],
            "y": points[:, 1],
            "weight": rng.uniform(1, 5, n),
            "probability": rng.random(n),
            "r_min": np.arange(n) == 0,  # a fixed site
            "r_max": np.arange(n) != 1,  # a site at which no post may stand
        }
    ).astype({"r_min": int, "r_max": int})
    today = rng.choice(n, units)  # perhaps outside the bounds
    if has_holdings:
        table["holding"] = np.bincount(today, minlength=n)
    lengths = cdist(points, points)

    def cost(chosen):
        is_open = lengths[list(chosen)].min(axis=0) > reach
        moves = price * lengths[np.ix_(today, chosen)] * has_holdings
        return (
            horizon * (table.weight * table.probability)[is_open].sum()
            + moves[linear_sum_assignment(moves)].sum()
        )

    least = min(cost((0, *others)) for others in itertools.combinations(range(2, n), units - 1))
    plan = make_plan(Inputs(node_table=table, units=units, reach=reach, cost_scale=price), horizon=horizon)
    assert cost(tuple(np.flatnonzero(plan.allocation.after))) == pytest.approx(least)
    assert horizon * plan.damage_after + plan.transfer_cost == pytest.approx(least)
    assert plan.gap < 1e-6


def test_in_divisible_units_it_is_the_environments_best_move(tmp_path):
    instance = rapa_env.random_instance(12, seed=2, ranges=rapa_env.Ranges(budget=(0.1, 0.2))).replace(
        reach=0.27
    )
    instance.save(tmp_path / "instance.json")
    plan = make_plan(Inputs(instance=tmp_path / "instance.json"), horizon=20)
    best = single_move(instance, instance.initial, 20 * instance.attack_probs, 1, 1)
    least = 20 * instance.exposure(best.allocation) @ instance.attack_probs + best.transfer_cost
    assert plan.damage_after == pytest.approx(
        instance.exposure(plan.allocation.after) @ instance.attack_probs
    )
    assert 20 * plan.damage_after + plan.transfer_cost == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("scale", [None, 0.01])
@pytest.mark.parametrize("reach", [8, "8min", "480s"])
def test_with_a_network_the_reach_is_in_its_own_unit_and_leads_from_the_post(scale, reach):
    links = [("a", "b", 30), ("b", "a", 30), ("b", "c", 9), ("c", "b", 8)]
    network = pd.DataFrame(links, columns=["from", "to", "minutes"])
    table = pd.DataFrame({"name": list("abc"), "probability": [0.5, 0.4, 0.3]})
    assert posts(
        make_plan(Inputs(node_table=table, network=network, units=1, reach=reach, cost_scale=scale))
    ) == ["c"]


def test_the_optimiser_beats_the_spaced_rule_and_says_within_reach(rapa):
    log = town([(0, 0), (1500, 0), (750, 1200), (6000, 0), (7000, 800)])
    plan = make_plan(Inputs(events=log, units=2, reach="1km"))
    shares, against_spaced = backtest_verdicts(plan)
    assert "within 1 km of a post" in shares
    assert "did better than the busiest places spaced a reach apart" in against_spaced
    costs = plan.backtest.summary().set_index("agent").cost
    assert costs["covering"] < costs["spaced"] <= costs["hot-spot"]
    assert plan.scene.places.log.cell_sides.max() <= 250


def test_the_backtest_knows_nothing_of_later_incidents():
    early = town([(0, 0)], weeks=1)
    late = town([(20_000, 0)], weeks=1, per_week=600)
    late["time"] += pd.Timedelta(weeks=1)
    plan = make_plan(Inputs(events=pd.concat([early, late]), units=3, reach="1km", keep_outliers=True))
    assert all(track.within_reach == [0] for track in plan.covering.replay.tracks.values())


def test_todays_posts_and_a_fixed_site_stand_among_the_cells():
    sites = pd.DataFrame(
        {"name": ["Station", "Van"], "x": [500_000, 500_100], "y": 4_000_000, "holding": 1, "r_min": [1, 0]}
    )
    inputs = Inputs(events=town([(0, 0), (4000, 0)]), node_table=sites, cell="200m", units=2, reach="1km")
    plan = make_plan(inputs)
    assert plan.posts.set_index("node").is_fixed["Station"]
    assert plan.moves["from"].tolist() == ["Van"]
    assert plan.damage_after < 0.05 * plan.damage_before
    assert make_plan(inputs, transfer_weight=1e6).moves.empty


def test_whole_units_are_placed_on_more_cells_than_an_instance_may_have(rapa):
    log = town([(0, 0)], weeks=3, per_week=2500, spread=3000)
    busy = log[:60].assign(x=500_010, y=4_000_010)
    pd.concat([log, busy]).to_csv("log.csv", index=False)
    assert "--units" in rapa("plan", "--events", "log.csv", "--cell", "50m", fails=True)
    rapa("plan", "--events", "log.csv", "--cell", "50m", "--units", 1, "--out", "plan")
    allocation = pd.read_csv("plan/allocation.csv")
    assert len(allocation) > 5000
    assert allocation.node[allocation.after > 0].tolist() == ["x 500025, y 4000025"]


@pytest.mark.parametrize("options", [{}, {"reach": "100m"}, {"measure": "presence"}])
def test_a_hot_spot_stands_out_among_cells_with_one_incident_each(options):
    log = town([(0, 0)], weeks=4, per_week=100, spread=3000)
    busy = log[:40].assign(x=500_010, y=4_000_010)
    plan = make_plan(Inputs(events=pd.concat([log, busy]), cell="50m", units=1, **options))
    assert plan.scene.coverage[plan.scene.places.names.index("x 500025, y 4000025")] == 1


def test_a_reach_is_suggested_only_if_posts_touch():
    def suggests(centres, spread):
        plan = make_plan(Inputs(events=town(centres, weeks=4, spread=spread), cell="500m", units=2))
        return any("--reach" in note for note in plan.notes)

    assert suggests([(250, 250)], spread=500)
    assert not suggests([(250, 250), (3250, 250)], spread=120)


@pytest.mark.parametrize(("night_centre", "differ"), [((0, 0), False), ((2000, 0), True)])
def test_shifts_are_said_to_differ_only_if_they_do(night_centre, differ):
    days = town([(0, 0)], weeks=12, spread=600)
    nights = town([night_centre], weeks=12, per_week=15, spread=600, seed=1, hour=20)
    plan = make_plan(Inputs(events=pd.concat([days, nights]), units=2, reach="500m", hours="18-24"))
    (line,) = shift_lines(plan.scene)
    assert ("The best posts differ" in line) == differ


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--reach=-1km", "no distance"),
        ("--reach 3parsec", "no distance"),
        ("--reach 8min", "needs travel times"),
        ("--reach 1km --caution 0.5", "takes no caution"),
        ("--reach 1km --agent wary", "not by wary"),
        ("--reach 1km --r-min 1 --r-max 2", "minima add up to 5"),
    ],
)
def test_what_a_covering_plan_cannot_do_is_refused(rapa, flags, message):
    LINE.to_csv("sites.csv", index=False)
    assert message in rapa("plan", "--node-table", "sites.csv", "--units", 2, *flags.split(), fails=True)
    assert not Path("rapa-results").exists()


def test_a_reach_needs_positions_and_on_the_globe_a_unit():
    with pytest.raises(ValueError, match="how far apart"):
        make_plan(Inputs(node_table=LINE.drop(columns=["x", "y"]), units=1, reach="1km"))
    on_globe = LINE.drop(columns=["x", "y"]).assign(longitude=LINE.x / 1e4, latitude=60)
    with pytest.raises(ValueError, match="needs a unit"):
        make_plan(Inputs(node_table=on_globe, units=1, reach=1))
    # At 60° north, 0.04° of longitude are 2.224 km.
    assert posts(make_plan(Inputs(node_table=on_globe, units=1, reach="2.23km"))) == ["b"]
    assert posts(make_plan(Inputs(node_table=on_globe, units=1, reach="2.22km"))) != ["b"]


@pytest.mark.parametrize("is_scattered", [True, False])
def test_a_name_that_stands_for_places_far_apart_is_warned_of(is_scattered):
    corners = [(x, y) for x in range(0, 5000, 1000) for y in range(0, 5000, 1000)]
    log = town(corners, weeks=4, spread=20)
    log["site"] = "Street " + (log.x / 1000).round().astype(str) + (log.y / 1000).round().astype(str)
    if is_scattered:
        log.loc[:40, "site"] = "Supermarket"
    notes = make_plan(Inputs(events=log, node_column="site", units=2)).notes
    assert (
        any("'Supermarket' each stand for places that lie far apart" in note for note in notes)
        == is_scattered
    )
    assert any("far apart" in note for note in notes) == is_scattered


def test_incidents_that_count_at_a_far_site_are_warned_of():
    sites = pd.DataFrame({"name": ["West", "East"], "x": [500_000, 500_900], "y": 4_000_000})
    inputs = Inputs(events=town([(0, 0)], weeks=2, spread=2000), node_table=sites, units=1, reach="1km")
    assert any(
        "WARNING: Each incident counts as lying at its site" in note for note in make_plan(inputs).notes
    )


def test_a_reach_needs_a_number_of_units():
    with pytest.raises(ValueError, match="how many units"):
        make_plan(Inputs(node_table=LINE, reach="1km"))


def test_a_reach_follows_the_unit_of_the_logs_coordinate_system():
    feet = {"x": [7_650_000, 7_652_000], "y": 690_000}
    sites = pd.DataFrame({"name": ["West", "East"], **feet})
    points = geopandas.points_from_xy(feet["x"], [feet["y"]] * 2)
    log = geopandas.GeoDataFrame({"time": ["2024-01-01", "2024-01-14"]}, geometry=points, crs="EPSG:2913")
    plan = make_plan(Inputs(events=log, node_table=sites, units=1, reach="700m"))
    assert plan.scene.coverage.tolist() == [1, 1]  # 2,000 feet are 610 m
