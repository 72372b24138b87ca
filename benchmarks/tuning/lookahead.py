"""Lookahead's results for several values of `patience`, on tuning seeds and synthetic drift only.

Under fixed probabilities the figure is regret, and under drift cost, both relative to Un-mean's.
"""

import sys

import numpy as np
from scipy.special import expit

from rapa_bench import Problem
from rapa_bench.running.episodes import run_episodes
from rapa_bench.setup.agent_specs import parse_agent
from rapa_bench.setup.seeds import tuning_seed
from rapa_env import Attacker, Instance, Ranges


class Wandering(Attacker):
    """Log-odds that differ widely between nodes, wander, and share a season."""

    def __init__(self, level: float, spread: float, step: float, season: float) -> None:
        self.level = level
        self.spread = spread
        self.step = step
        self.season = season

    def reset(self, instance: Instance, horizon: int, rng: np.random.Generator) -> None:
        super().reset(instance, horizon, rng)
        self.base = rng.normal(self.level, self.spread, instance.n_nodes)
        self.offset = np.zeros(instance.n_nodes)

    def aim(self, slot: int, allocation: np.ndarray) -> np.ndarray:
        self.offset = 0.99 * self.offset + self.rng.normal(0, self.step, len(self.offset))
        return expit(self.base + self.offset + self.season * np.sin(slot / 6))


def drifting(**options: float) -> Problem:
    instance = Instance(1, 1, 2, 1.25 * 60, np.full((60, 60), 0.15))
    return Problem(instance=instance, horizon=300, attacker=Wandering(**options))


# Each world has a number of instances.
WORLDS = {
    "(30, 20)": (Problem(), 600),
    "(100, 80)": (Problem(n_nodes=100, horizon=80), 80),
    "cheap moves": (Problem(transfer_weight=0.1), 200),
    "costly moves": (Problem(transfer_weight=10), 200),
    "high odds": (Problem(ranges=Ranges(attack_prob=(0.3, 0.9))), 200),
    "skewed": (drifting(level=-3, spread=1.5, step=0, season=0), 12),
    "season only": (drifting(level=-1, spread=0.7, step=0, season=0.8), 12),
    "slow drift": (drifting(level=-1, spread=0.7, step=0.04, season=0.5), 12),
    "fast drift": (drifting(level=-3, spread=1.5, step=0.25, season=0), 12),
}


def score(agent: str, problem: Problem, instances: int) -> float:
    measure = "cost" if problem.task.instance else "regret"
    records = run_episodes(
        problem, parse_agent(agent), {instance: tuning_seed(0, instance) for instance in range(instances)}
    )
    return sum(record.row[measure] for record in records)


if __name__ == "__main__":
    baselines = {name: score("un-mean", *world) for name, world in WORLDS.items()}
    print("patience", *(f"{name:>12}" for name in WORLDS))
    for patience in sys.argv[1:] or ("0", "0.3", "0.55", "0.8"):
        scores = {name: score(f"lookahead:patience={patience}", *world) for name, world in WORLDS.items()}
        print(f"{patience:>8}", *(f"{scores[name] / baselines[name]:12.4f}" for name in WORLDS), flush=True)
