"""Lookahead's cost over hot-spot's on invented logs of counts, for several values of `patience`.

A second table has what it covers over what hot-spot covers, after only a few slots.
The constants of `rapa_agents.forecasting.rates` were chosen here, and on no real log.
"""

import sys
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist
from short_logs import PLANS, SHORT_LENGTHS, short_log_coverage

from rapa_bench import Comparison, Problem
from rapa_env import Instance, Network


@dataclass(frozen=True, kw_only=True)
class World:
    """How a log is invented."""

    n_nodes: int
    slots: int
    rate: float  # the mean count of a node in a slot
    spread: float  # the standard deviation of the nodes' log rates
    drift: float = 0  # the standard deviation of their change over time
    memory: float = 1  # how many slots such a change lasts
    season: float = 0  # the amplitude of a cycle
    period: int = 52
    in_space: bool = False  # whether neighbours on a grid have similar rates
    clumps: float = 0  # the shape of gamma noise on the rates, or 0 for none
    tail: float = 0  # the standard deviation of the log severities
    by_distance: bool = False  # whether a move's cost grows with its length, as in a plan
    stakes: float = 0  # the standard deviation of the nodes' mean log severities


WORLDS = {
    "steady": World(n_nodes=144, slots=250, rate=0.4, spread=1.0, in_space=True),
    "steady, busy": World(n_nodes=36, slots=150, rate=20, spread=0.6, clumps=5),
    "rare": World(n_nodes=100, slots=300, rate=0.08, spread=1.6, period=12),
    "slow drift": World(
        n_nodes=100, slots=300, rate=0.25, spread=1.5, drift=0.8, memory=80, period=12, clumps=3
    ),
    "fast drift": World(n_nodes=25, slots=130, rate=12, spread=0.7, drift=0.6, memory=6, clumps=8),
    "mild drift": World(n_nodes=49, slots=600, rate=0.3, spread=0.5, drift=0.3, memory=100, season=0.2),
    "seasons": World(n_nodes=49, slots=500, rate=0.4, spread=0.6, drift=0.1, memory=50, season=0.7),
    "weekdays": World(n_nodes=64, slots=400, rate=2, spread=0.8, drift=0.1, memory=50, season=0.5, period=7),
    "hot areas": World(
        n_nodes=225, slots=150, rate=0.25, spread=1.1, drift=0.35, memory=15, in_space=True, clumps=1.5
    ),
    "clumps": World(
        n_nodes=144, slots=280, rate=0.5, spread=1.1, drift=0.1, memory=60, in_space=True, clumps=0.7
    ),
    "short": World(n_nodes=64, slots=25, rate=0.5, spread=1.0, drift=0.2, memory=10, in_space=True),
    "severities": World(n_nodes=49, slots=400, rate=0.15, spread=0.7, drift=0.2, memory=60, tail=2),
    "unequal stakes": World(n_nodes=49, slots=200, rate=0.15, spread=0.7, tail=0.7, stakes=1.5),
}


SHORT_WORLDS = {
    "sparse": World(n_nodes=144, slots=7, rate=0.1, spread=1.5, in_space=True),
    "sparse, priced": World(n_nodes=144, slots=7, rate=0.15, spread=1.3, in_space=True, by_distance=True),
    "cells, priced": World(n_nodes=196, slots=7, rate=0.5, spread=1.1, in_space=True, by_distance=True),
    "streets": World(n_nodes=196, slots=7, rate=3, spread=1.3, in_space=True, clumps=5),
    "very unequal": World(n_nodes=49, slots=7, rate=30, spread=2.5, clumps=10),
    "districts": World(n_nodes=25, slots=7, rate=20, spread=0.9, drift=0.3, memory=6),
    "short severities": World(n_nodes=49, slots=7, rate=2, spread=1.2, tail=1),
}


def invented_log(seed: int, world: World) -> tuple[Instance, np.ndarray]:
    rng = np.random.default_rng([7, seed])
    n_nodes = world.n_nodes
    side = round(n_nodes**0.5)

    def random_field() -> np.ndarray:
        values = rng.normal(size=(side, side))
        if world.in_space:
            values = 2.5 * gaussian_filter(values, 1.2) + 0.5 * rng.normal(size=values.shape)
        return (values / values.std()).ravel()

    base = np.exp(world.spread * random_field())
    peaks = rng.random(n_nodes)
    departure = random_field()
    persistence = 1 - 1 / world.memory
    log_stakes = np.random.default_rng([8, seed]).normal(0, world.stakes, n_nodes)
    rows = []
    for slot in range(world.slots):
        departure = persistence * departure + np.sqrt(1 - persistence**2) * random_field()
        cycle = 1 + world.season * np.cos(2 * np.pi * (slot / world.period - peaks))
        rates = base * np.exp(world.drift * departure) * cycle
        noise = rng.gamma(world.clumps, 1 / world.clumps, n_nodes) if world.clumps else 1
        rates *= world.rate / rates.mean() * noise
        rows.append(rng.poisson(rates) * rng.lognormal(log_stakes, world.tail, n_nodes))
    positions = np.indices((side, side)).reshape(2, -1).T if world.in_space else None
    costs = np.full((n_nodes, n_nodes), 0.1)
    if world.by_distance:
        distances = cdist(positions, positions)
        costs = 0.1 * distances / distances.mean()
    network = Network(costs, positions=positions)
    return Instance(1, 1, 2, 1.2 * n_nodes, network), np.array(rows)


def problem(seed: int, world: World) -> Problem:
    instance, history = invented_log(seed, world)
    return Problem(instance=instance, incidents=history)


def print_short_logs(seeds: int = 40) -> None:
    print(f"{'':18}{'':18}", *(f"{slots:7}" for slots in SHORT_LENGTHS))
    for name, world in SHORT_WORLDS.items():
        covered = sum(short_log_coverage(*invented_log(seed, world)) for seed in range(seeds))
        for plan, ratios in zip(PLANS, covered[0] / covered[1], strict=True):
            print(f"{name:18}{plan:18}", *(f"{ratio:7.3f}" for ratio in ratios))


if __name__ == "__main__":
    agents = [f"lookahead:patience={patience}" for patience in sys.argv[1:] or ("0.3", "0.55", "0.8")]
    print(f"{'':14}", *(f"{agent.removeprefix('lookahead:'):>14}" for agent in agents))
    ratios = []
    for name, world in WORLDS.items():
        costs = sum(
            Comparison([*agents, "hot-spot"], problem(seed, world)).run().episodes.cost for seed in range(6)
        )
        ratios.append(costs[:-1] / costs.iloc[-1])
        print(f"{name:14}", *(f"{ratio:14.4f}" for ratio in ratios[-1]), flush=True)
    print(f"{'all':14}", *(f"{ratio:14.4f}" for ratio in np.exp(np.log(ratios).mean(axis=0))))
    print()
    print_short_logs()
