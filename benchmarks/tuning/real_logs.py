"""The table of real logs in `docs/agents.md`. Nothing is tuned here. Give the folder that holds the logs."""

import sys
from pathlib import Path

import numpy as np

from rapa_bench import Comparison, Inputs, make_plan
from rapa_bench.measures import statistics
from rapa_bench.measures.results import results_by_size

LOGS = {
    "Pirate attacks, country by month": (
        "pirate_attacks",
        {"node_column": "nearest_country", "slot": "month"},
    ),
    "Wildlife strikes, airport by week": ("birdstrikes", {}),
    "Air-raid alerts, region by week": ("ukraine_air_raids", {}),
    "Burglaries, 1 km by week": ("cincinnati_burglary", {"cell": "1km"}),
    "Road casualties, 3 km by week": ("manchester_road_casualties", {"cell": "3km"}),
}
AGENTS = ("lookahead", "wary", "generalist", "un-mean", "ppo", "hold")

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(f"| Log | Nodes × slots | {' | '.join(f'`{each}`' for each in AGENTS)} | Bound exceeded |")
    print("|---|" + "--:|" * (len(AGENTS) + 2))
    ratios = []
    for title, (name, options) in LOGS.items():
        inputs = Inputs(events=Path(sys.argv[1], f"{name}.csv"), measure="count", move_cost=0.1, **options)
        (size_results,) = results_by_size(Comparison([*AGENTS, "hot-spot"], inputs.problem()).run())
        baseline_cost = size_results.values("hot-spot", "cost")[0]
        estimates = []
        for agent in AGENTS:
            value, low, high = 1 + np.array(size_results.difference(agent, "hot-spot")) / baseline_cost
            estimates.append(statistics.Estimate(value=value, low=low, high=high))
        ratios.append([each.value for each in estimates])
        cells = [estimates[0].bracketed(3), *(f"{each.value:.3f}" for each in estimates[1:])]
        exceeded = make_plan(inputs).bound_exceeded
        size = f"{size_results.n_nodes} × {size_results.horizon}"
        print(f"| {title} | {size} | {' | '.join(cells)} | {exceeded:.1%} |")
    geometric_means = [f"{mean:.3f}" for mean in np.exp(np.log(ratios).mean(axis=0))]
    print(f"| Geometric mean | | {' | '.join(geometric_means)} | |")
