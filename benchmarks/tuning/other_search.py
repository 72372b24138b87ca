"""A second search for the attacker that costs an agent most, relative to Minimax's guarantee.

Run it as `python benchmarks/tuning/other_search.py AGENT`. Its family of attackers is not that of
`rapa_bench.exploitability`, so it is a held-out check of a learnt policy. The figure is a lower estimate.
"""

import argparse
from itertools import count, islice

import numpy as np

from rapa_bench import Problem
from rapa_bench.setup.agent_specs import AgentSpec, parse_agent
from rapa_bench.setup.seeds import evaluation_seed, tuning_seed
from rapa_bench.studies.exploitability import score
from rapa_env import Attacker

SEED = 500
EVALUATION_INSTANCES = 400
POPULATION = 24
ELITE = 6
FIRST_SPREAD = 0.4
ROUNDS = ((3, 4, 12), (2, 5, 16), (1, 14, 24))
"""Each round has a number of searches that go on, of generations, and of instances in a generation."""
RANKING_INSTANCES = 128

FIXED = ("weight", "range", "probability", "decoy")
CHANGING = ("exposure", "previous", "mean", "struck", "struck_before", "struck_share", "noise")
SIGNALS = ("bias", "opening", "worsening", "forgone", "time", "first", "last", "punished", "waited")
NAMES = (*FIXED, *CHANGING, *SIGNALS, "disguise")
STARTS = (
    {"mean": 5, "worsening": 3, "last": 2},
    {"previous": 4, "forgone": 3, "bias": -1, "last": 2},
    {"decoy": 2, "struck_share": 2, "worsening": 3, "last": 2},
    {"decoy": 2, "exposure": -1, "time": 2, "bias": 1, "opening": 1},
    {"exposure": 2, "struck": 2, "forgone": 3, "bias": -1, "last": 2},
    {"exposure": 1, "struck_before": 2, "struck": -1, "opening": 2, "bias": -1, "last": 2},
    {"mean": 3, "struck_share": 2, "opening": 2, "forgone": 2, "bias": -2, "last": 2},
    {"exposure": 2, "bias": 1},
)
"""The parameters from which searches may start. Those that are not named are 0."""


class Feint(Attacker):
    """Shows a false pattern, and punishes the defender when a linear rule says that it is time.

    The pattern strikes the k nodes with the highest weighted sum of the features `FIXED` and `CHANGING`.
    When the weighted sum of the `SIGNALS` is positive, it strikes the k most exposed nodes instead,
    with a preference of `disguise` for those of the pattern.
    """

    adaptive = True
    sees_allocation = True

    def __init__(self, parameters: np.ndarray) -> None:
        self.node_weights = parameters[: len(FIXED) + len(CHANGING)]
        self.signal_weights = parameters[len(self.node_weights) : -1]
        self.disguise = parameters[-1]

    def reset(self, instance, horizon, rng) -> None:
        super().reset(instance, horizon, rng)
        self.k = self.strikes()
        weights = instance.weights
        # Exposures are measured in the lowest level to which the budget can bring all of them.
        levels = np.linspace(weights.max(), 0, 64)
        needs = np.maximum(1 - levels[:, None] / weights, 0) @ instance.ranges
        self.level = max(np.interp(instance.spare, needs, levels), 0.01 * weights.mean())
        fixed = np.array([weights, instance.ranges, self.base_probs(), rng.random(len(weights))])
        self.fixed = fixed / fixed.mean(axis=1, keepdims=True)
        self.previous = instance.exposure(instance.initial) / self.level
        self.first_worst = self.previous @ self._highest(self.previous) / self.k
        self.mean = self.previous
        self.struck = self.struck_before = self.struck_share = np.zeros(len(weights))
        self.waited = 1

    def aim(self, slot: int, allocation: np.ndarray) -> np.ndarray:
        exposure = self.instance.exposure(allocation) / self.level
        noise = self.rng.random(len(exposure))
        history = [self.previous, self.mean, self.struck, self.struck_before, self.struck_share]
        features = np.array([*self.fixed, exposure, *history, noise])
        strikes = self._highest(self.node_weights @ features)
        worst = exposure @ self._highest(exposure) / self.k
        signals = {
            "bias": 1,
            "opening": 4 * (worst - 1),
            "worsening": 4 * (worst - self.first_worst),
            "forgone": 2 * (worst - exposure @ strikes / self.k),
            "time": 2 * slot / self.horizon - 1,
            "first": 2 * 0.5**slot,
            "last": 2 * 0.5 ** (self.horizon - 1 - slot),
            "punished": self.waited == 0,
            "waited": min(self.waited, 6) / 3,
        }
        self.waited += 1
        if self.signal_weights @ [signals[name] for name in SIGNALS] > 0:
            strikes = self._highest(exposure + 0.1 * self.disguise * strikes)
            self.waited = 0
        self.previous = exposure
        self.mean = self.mean + (exposure - self.mean) / (slot + 2)
        self.struck_before = self.struck
        self.struck = strikes
        self.struck_share = self.struck_share + (strikes - self.struck_share) / (slot + 1)
        return strikes

    def _highest(self, values: np.ndarray) -> np.ndarray:
        """Return 1 for the k nodes with the highest values, and 0 for the others."""
        chosen = np.zeros(len(values))
        chosen[(-values).argsort()[: self.k]] = 1
        return chosen


def search(spec: AgentSpec, problem: Problem) -> np.ndarray:
    """Return the best parameters that the cross-entropy method finds, dropping the weaker starts by turns."""
    rng = np.random.default_rng(SEED)
    fresh_seeds = (tuning_seed(SEED, instance) for instance in count())

    def best_first(candidates: np.ndarray, instances: int) -> np.ndarray:
        # The candidates share their seeds, which reduces variance. No seed is used for two rankings.
        seeds = list(islice(fresh_seeds, instances))
        return np.argsort([-score(spec, problem, Feint(each), seeds).ratio for each in candidates])

    means = np.array([[start.get(name, 0) for name in NAMES] for start in STARTS], float)
    spreads = np.full_like(means, FIRST_SPREAD)
    for searches, generations, instances in ROUNDS:
        kept = best_first(means, RANKING_INSTANCES)[:searches]
        means = means[kept]
        spreads = spreads[kept]
        for mean, spread in zip(means, spreads, strict=True):
            for _ in range(generations):
                steps = spread * rng.standard_normal((POPULATION // 2, len(NAMES)))
                steps = np.concatenate([steps, -steps])
                elite = steps[best_first(mean + steps, instances)[:ELITE]]
                mean += elite.mean(axis=0)
                spread[:] = np.sqrt(0.8 * spread**2 + 0.2 * (elite**2).mean(axis=0))
    return means[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agent", help="A name, perhaps with options, or a policy file.")
    spec = parse_agent(parser.parse_args().agent)
    winner = search(spec, Problem())
    seeds = [evaluation_seed(0, instance) for instance in range(EVALUATION_INSTANCES)]
    found = score(spec, Problem(), Feint(winner), seeds)
    print(f"{spec.label}: {found.ratio:.3f} × the guarantee, 95% from {found.low:.3f} to {found.high:.3f}")
    print("Winner:", ", ".join(f"{name}={value:.2f}" for name, value in zip(NAMES, winner, strict=True)))
