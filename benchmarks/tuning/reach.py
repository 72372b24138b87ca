"""Lookahead's cost under reach, divided by Hold's, on tuning seeds.

Each row is a pair of `REACH_MARGIN_SHARE` and `REACH_MARKUP`. Give others as arguments, such as 0.3,20.
"""

import sys
from typing import Any

import numpy as np

from rapa_agents.strategies import lookahead
from rapa_bench import Problem
from rapa_bench.running.episodes import begin, play
from rapa_bench.setup.agent_specs import parse_agent
from rapa_bench.setup.seeds import tuning_seed
from rapa_env import Ranges

SEEDS = [tuning_seed(0, instance) for instance in range(100)]
TASK = {"n_nodes": 40, "horizon": 40, "network": "sparse", "ranges": Ranges(budget=(0.05, 0.2)), "reach": 0.5}
WORLDS: dict[str, dict[str, Any]] = {
    "plain": TASK,
    "costly moves": TASK | {"transfer_weight": 10},
    "drift": TASK | {"attacker": "drift"},
    "counts": TASK | {"attacker": "poisson"},
}


def cost(agent: str, world: str) -> float:
    envs, observation = begin(Problem(**WORLDS[world]), SEEDS)
    return float(np.mean([info["cost"] for info in play(envs, parse_agent(agent).make(envs), observation)]))


if __name__ == "__main__":
    hold = {world: cost("hold", world) for world in WORLDS}
    print("share,markup", *(f"{world:>12}" for world in WORLDS))
    for pair in sys.argv[1:] or ("0,0", "1,0", "0.6,0", "0.45,12", "0.3,6", "0.3,20", "0.3,35"):
        lookahead.REACH_MARGIN_SHARE, lookahead.REACH_MARKUP = map(float, pair.split(","))
        ratios = [cost("lookahead", world) / hold[world] for world in WORLDS]
        print(f"{pair:>12}", *(f"{ratio:12.4f}" for ratio in ratios), flush=True)
