"""Wary's cost over the best simple rule's, on tuning seeds.

The `PARAMETERS` of `rapa_agents.strategies.wary` were chosen here.
"""

import numpy as np

from rapa_bench import Problem
from rapa_bench.running.episodes import run_episodes
from rapa_bench.setup.agent_specs import parse_agent
from rapa_bench.setup.seeds import tuning_seed
from rapa_bench.studies.tournament import DEFAULT_ATTACKERS

RULES = ("lookahead", "minimax", "hold")
SEEDS = {at: tuning_seed(0, at) for at in range(256)}


def cost(agent: str, attacker: str) -> float:
    records = run_episodes(Problem(attacker=attacker), parse_agent(agent), SEEDS)
    return float(np.mean([record.row["cost"] for record in records]))


if __name__ == "__main__":
    for attacker in DEFAULT_ATTACKERS:
        best, rule = min((cost(each, attacker), each) for each in RULES)
        print(f"{attacker:14} {cost('wary', attacker) / best:.3f} × {rule}")
