"""The manual's figures for posts on real logs. Nothing is tuned here.

    python benchmarks/tuning/posts.py DATA_FOLDER [reach|published]

`reach` chooses posts from the first 70% of a log's incidents, and counts how many of the rest lie within
reach of one. `published` runs three benchmarks with published results.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from rapa_bench import Inputs, make_plan
from rapa_env.problem.geography import in_space

KM_PER_FOOT = 0.0003048
CINCINNATI = ("events/cincinnati_burglary.csv", "offense_date", "longitude", "latitude")
MANCHESTER = ("events/manchester_road_casualties.csv", "date", "lon", "lat")
PORTLAND = ("benchmarks/portland_car_thefts.csv", "occ_date", "x_coordina", "y_coordina")
REACH_ROWS = {
    "Cincinnati": (CINCINNATI, "degrees", "250m", 1),
    "Manchester": (MANCHESTER, "degrees", "500m", 2),
    "Portland": (PORTLAND, "feet", "250m", 1),
}
PORTLAND_SQUARE_FEET = 4_117_777_129
PORTLAND_CELLS = 112
PORTLAND_CELL_FEET = 250


def read_points(folder, file, time, x, y):
    log = pd.read_csv(folder / file, usecols=[time, x, y]).dropna()
    log = log.rename(columns={time: "time", x: "x", y: "y"})
    return log.sort_values("time", kind="stable", ignore_index=True)


def post_positions(plan):
    return plan.scene.places.positions[plan.scene.posts["index"]]


def print_reach_table(folder):
    print(
        "| Log, cell, reach | Units | Busiest cells | Spaced | Plan | Proven gap |\n|---|--:|--:|--:|--:|--:|"
    )
    for name, (source, kind, cell, km) in REACH_ROWS.items():
        log = read_points(folder, *source)
        cut = round(0.7 * len(log))
        is_geographic = kind == "degrees"
        later = in_space(log[["x", "y"]][cut:].to_numpy(), is_geographic)
        radius = km if is_geographic else km / KM_PER_FOOT
        for units in (10, 30):
            inputs = Inputs(events=log[:cut], coordinates=kind, cell=cell, units=units, reach=f"{km}km")
            plans = [make_plan(inputs, agent) for agent in ("hot-spot", "spaced", "covering")]
            distances = [
                KDTree(in_space(post_positions(plan), is_geographic)).query(later)[0] for plan in plans
            ]
            shares = " | ".join(f"{np.mean(each <= radius):.3f}" for each in distances)
            print(f"| {name}, {cell}, {km}km | {units} | {shares} | {plans[-1].gap:.2%} |", flush=True)


def regret(folder, name, units, test_periods, agent):
    """Return 1 − the incidents at the chosen sites ÷ those at each period's best sites in hindsight."""
    log = pd.read_csv(folder / f"benchmarks/{name}.csv")
    sites = pd.read_csv(folder / f"benchmarks/{name}_sites.csv")
    covered = best = 0
    for period in test_periods:
        earlier = log[log.period < period]
        inputs = Inputs(events=earlier, node_table=sites, time_column="period", slot=1, units=units)
        now = log[log.period == period].set_index("site")["count"]
        covered += now.reindex(make_plan(inputs, agent).posts.node).sum()
        best += now.nlargest(units).sum()
    return 1 - covered / best


def portland_index(folder, agent):
    """Return the share of March to May 2017's thefts in the chosen cells ÷ their share of the city's area."""
    log = read_points(folder, *PORTLAND)
    inputs = Inputs(
        events=log[log.time < "2017-03-01"], coordinates="feet", cell=PORTLAND_CELL_FEET, units=PORTLAND_CELLS
    )
    later = log[log.time.between("2017-03-01", "2017-05-31")][["x", "y"]].to_numpy()
    chosen = {tuple(cell) for cell in post_positions(make_plan(inputs, agent)) // PORTLAND_CELL_FEET}
    share = np.mean([tuple(cell) in chosen for cell in later // PORTLAND_CELL_FEET])
    return share / (PORTLAND_CELLS * PORTLAND_CELL_FEET**2 / PORTLAND_SQUARE_FEET)


def print_published_table(folder):
    print("| Benchmark | Most incidents so far | Plan |\n|---|--:|--:|")
    agents = ("hot-spot", None)
    for title, *task in [
        ("Overdoses, regret", "cook_overdoses", 100, (2021, 2022)),
        ("Cranes, regret", "cranes", 50, range(182, 188)),
    ]:
        print(
            f"| {title} |",
            " | ".join(f"{regret(folder, *task, agent):.1%}" for agent in agents),
            "|",
            flush=True,
        )
    print("| Car thefts, PAI |", " | ".join(f"{portland_index(folder, agent):.1f}" for agent in agents), "|")


if __name__ == "__main__":
    tables = {"reach": print_reach_table, "published": print_published_table}
    for table in sys.argv[2:] or tables:
        tables[table](Path(sys.argv[1]))
