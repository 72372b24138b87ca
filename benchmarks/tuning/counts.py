"""Lookahead's cost over hot-spot's on invented logs of counts, for several values of `patience`.

The constants of `rapa_agents.forecasting.rates` were chosen here, and on no real log.
"""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter

from rapa_bench import Comparison, Problem
from rapa_env import Instance, Network

# nodes, slots, mean rate, spread, drift, its memory, season, period, in space, shape of clumps, of severities
WORLDS = {
    "steady": (144, 250, 0.4, 1.0, 0, 1, 0, 52, True, 0, 0),
    "steady, busy": (36, 150, 20, 0.6, 0, 1, 0, 52, False, 5, 0),
    "rare": (100, 300, 0.08, 1.6, 0, 1, 0, 12, False, 0, 0),
    "slow drift": (100, 300, 0.25, 1.5, 0.8, 80, 0, 12, False, 3, 0),
    "fast drift": (25, 130, 12, 0.7, 0.6, 6, 0, 52, False, 8, 0),
    "mild drift": (49, 600, 0.3, 0.5, 0.3, 100, 0.2, 52, False, 0, 0),
    "seasons": (49, 500, 0.4, 0.6, 0.1, 50, 0.7, 52, False, 0, 0),
    "weekdays": (64, 400, 2, 0.8, 0.1, 50, 0.5, 7, False, 0, 0),
    "hot areas": (225, 150, 0.25, 1.1, 0.35, 15, 0, 52, True, 1.5, 0),
    "clumps": (144, 280, 0.5, 1.1, 0.1, 60, 0, 52, True, 0.7, 0),
    "short": (64, 25, 0.5, 1.0, 0.2, 10, 0, 52, True, 0, 0),
    "severities": (49, 400, 0.15, 0.7, 0.2, 60, 0, 52, False, 0, 2),
}


def problem(seed, n, slots, rate, spread, drift, memory, season, period, in_space, clumps, tail):
    rng = np.random.default_rng([7, seed])
    side = round(n**0.5)

    def field():
        noise = rng.normal(size=(side, side))
        values = 2.5 * gaussian_filter(noise, 1.2) + 0.5 * rng.normal(size=noise.shape) if in_space else noise
        return (values / values.std()).ravel()

    base = np.exp(spread * field())
    peaks = rng.random(n)
    departure = field()
    rows = []
    for slot in range(slots):
        departure = (1 - 1 / memory) * departure + np.sqrt(1 - (1 - 1 / memory) ** 2) * field()
        rates = base * np.exp(drift * departure) * (1 + season * np.cos(2 * np.pi * (slot / period - peaks)))
        rates *= rate / rates.mean() * (rng.gamma(clumps, 1 / clumps, n) if clumps else 1)
        rows.append(rng.poisson(rates) * rng.lognormal(0, tail, n))
    positions = np.indices((side, side)).reshape(2, -1).T if in_space else None
    network = Network(np.full((n, n), 0.1), positions=positions)
    return Problem(instance=Instance(1, 1, 2, 1.2 * n, network), incidents=rows)


if __name__ == "__main__":
    agents = [f"lookahead:patience={patience}" for patience in sys.argv[1:] or ("0.3", "0.55", "0.8")]
    print(f"{'':14}", *(f"{agent[10:]:>14}" for agent in agents))
    ratios = []
    for name, world in WORLDS.items():
        costs = sum(
            Comparison([*agents, "hot-spot"], problem(seed, *world)).run().episodes.cost for seed in range(6)
        )
        ratios.append(costs[:-1] / costs.iloc[-1])
        print(f"{name:14}", *(f"{ratio:14.4f}" for ratio in ratios[-1]), flush=True)
    print(f"{'all':14}", *(f"{ratio:14.4f}" for ratio in np.exp(np.log(ratios).mean(axis=0))))
