"""Prints the manual's table of a recurrent policy's cost over other agents', on evaluation seeds.

python benchmarks/tuning/recurrent_results.py [AGENT]
"""

import sys

from rapa_bench import Comparison, Problem
from rapa_bench.measures.statistics import ratio
from rapa_env import Ranges

RIVALS = ("wary", "generalist", "hold")
ATTACKERS = (
    "bernoulli", "drift", "burst", "poisson", "best-response", "quantal", "surveillance", "displaced",
    "stackelberg", "ambush",
)  # fmt: skip
MIXED = Problem(attacker="mixed")
TASKS = {
    "`mixed`": (MIXED, 6000),
    "`mixed`, with a budget of 60 to 80%": (MIXED.replace(ranges=Ranges(budget=(0.6, 0.8))), 1000),
    "`mixed`, 200 nodes": (MIXED.replace(n_nodes=200), 200),
    "`mixed`, 80 slots": (MIXED.replace(horizon=80), 300),
    "`mixed`, sparse network": (MIXED.replace(network="sparse"), 500),
    "`bernoulli`, transfer weight 8": (Problem(transfer_weight=8), 500),
    **{f"`{name}`": (Problem(attacker=name), 3000 if name == "bernoulli" else 300) for name in ATTACKERS},
}

if __name__ == "__main__":
    agent = sys.argv[1] if len(sys.argv) > 1 else "recurrent"
    print("| Task | Instances |", " | ".join(f"÷ `{rival}`" for rival in RIVALS), "|")
    print("|---|--:|" + "--:|" * len(RIVALS))
    for name, (problem, instances) in TASKS.items():
        episodes = Comparison([agent, *RIVALS], problem, instances=instances).run().episodes
        costs = episodes.pivot(index="instance", columns="agent", values="cost")
        ratios = [ratio(costs[agent].to_numpy(), costs[rival].to_numpy()) for rival in RIVALS]
        cells = [f"{each.value:.3f} [{each.low:.3f}, {each.high:.3f}]" for each in ratios]
        print(f"| {name} | {instances:,} |", " | ".join(cells), "|", flush=True)
