"""Lookahead and Wary when attacks go unseen, on tuning seeds. It takes about a minute.

The first table has Lookahead's score for several values of `EXPLORATION`, where `hold` scores 0 and `optimal`
1. Its first row is a Lookahead that takes an unseen attack for none. The second has Wary's cost over Hold's.
"""

import dataclasses
import sys

import numpy as np

from rapa_agents.forecasting import sightings
from rapa_agents.strategies.lookahead import Lookahead
from rapa_bench import Problem
from rapa_bench.running.episodes import begin, play
from rapa_bench.setup.agent_specs import AgentSpec, parse_agent
from rapa_bench.setup.seeds import tuning_seed
from rapa_env import Ranges
from rapa_env.views.view import Views

SEEDS = [tuning_seed(0, instance) for instance in range(64)]
DETECTIONS = (0, 0.2)
OBLIVIOUS = ("bernoulli", "drift", "burst", "poisson")
REACTING = ("mixed", "stackelberg", "best-response", "displaced")


class Credulous(Lookahead):
    """Plays as if every attack were observed."""

    def start(self, views: Views) -> None:
        super().start(dataclasses.replace(views, detection=1.0))


def cost(agent: AgentSpec, attacker: str, detection: float) -> float:
    problem = Problem(horizon=160, ranges=Ranges(budget=(0.1, 0.5)), attacker=attacker, detection=detection)
    envs, observation = begin(problem, SEEDS)
    return float(np.mean([info["cost"] for info in play(envs, agent.make(envs), observation)]))


def print_lookahead_scores(factors: list[float]) -> None:
    hold = {attacker: cost(parse_agent("hold"), attacker, 1) for attacker in OBLIVIOUS}
    optimal = {attacker: cost(parse_agent("optimal"), attacker, 1) for attacker in OBLIVIOUS}
    tasks = [(attacker, detection) for attacker in OBLIVIOUS for detection in DETECTIONS]

    def print_row(label: str, agent: AgentSpec) -> None:
        cells = []
        for attacker, detection in tasks:
            saving = hold[attacker] - cost(agent, attacker, detection)
            cells.append(f"{saving / (hold[attacker] - optimal[attacker]):13.3f}")
        print(f"{label:>11}", *cells, flush=True)

    print("exploration", *(f"{attacker:>9} {detection:<3}" for attacker, detection in tasks))
    print_row("credulous", AgentSpec(label="credulous", factory=Credulous))
    chosen = sightings.EXPLORATION
    for factor in factors:
        sightings.EXPLORATION = factor
        print_row(str(factor), parse_agent("lookahead"))
    sightings.EXPLORATION = chosen


def print_wary_ratios() -> None:
    print("wary / hold  ", *(f"{detection:>6}" for detection in DETECTIONS))
    for attacker in REACTING:
        hold = cost(parse_agent("hold"), attacker, 1)
        ratios = [cost(parse_agent("wary"), attacker, detection) / hold for detection in DETECTIONS]
        print(f"{attacker:13}", *(f"{ratio:6.3f}" for ratio in ratios), flush=True)


if __name__ == "__main__":
    print_lookahead_scores([float(factor) for factor in sys.argv[1:]] or [0, 0.5, 1])
    print_wary_ratios()
