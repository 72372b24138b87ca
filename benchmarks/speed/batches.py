"""A slot on 256 copies with an agent or an attacker, over one with random actions against Bernoulli."""

from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np

import rapa_agents
from rapa_env.attackers import BUILT_IN, Replay
from steps import COPIES, NODES, THREADS
from timing import Ratio, side_by_side
from transfers import random_actions

SLOTS = 20
EPISODES = 5
AGENTS = {"un-mean": ("bernoulli", 4), "lookahead": ("bernoulli", 6), "wary": ("mixed", 15)}
RULES = {
    "`reach=0.5` on the sparse network": ({"network": "sparse"}, {"reach": 0.5}),
    "`reach=0.2` on random links": ({}, {"reach": 0.2}),
    "`detection=0.2`": ({}, {"detection": 0.2}),
    "`detection=0.2` on counts": ({"attacker": "poisson"}, {"detection": 0.2}),
}
"""A task, and the rule that is added to it."""


def episodes(attacker: Any = "bernoulli", name: str | None = None, **task: Any) -> Callable[[], None]:
    """The steps that only reset take time, but do not count as slots."""
    envs = gym.make_vec("Rapa-v0", COPIES, n_nodes=NODES, threads=THREADS, attacker=attacker, **task)
    agent = name and rapa_agents.make(name, envs)
    actions = random_actions(SLOTS + 1, COPIES, NODES)
    seen = [envs.reset(seed=0)[0]]

    def run() -> None:
        for _ in range(EPISODES):
            for action in actions:
                seen[0] = envs.step(agent.predict(seen[0])[0] if agent else action)[0]

    return run


def measure() -> Iterator[Ratio]:
    plain = episodes("bernoulli")

    def against_plain(run: Callable[[], None]) -> list[float]:
        return [seconds / (SLOTS * EPISODES) for seconds in side_by_side(run, plain, rounds=11)]

    for name, (attacker, target) in AGENTS.items():
        title = f"A slot of `{name}` against `{attacker}`, over the plain slot"
        yield Ratio.at_most(title, *against_plain(episodes(attacker, name)), target)
    log = Replay(np.random.default_rng(0).random((500, NODES)) < 0.25, windows=True)
    for name, attacker in ({name: name for name in list(BUILT_IN)[1:]} | {"Replay": log}).items():
        yield Ratio.at_most(
            f"A slot against `{name}`, over the plain slot", *against_plain(episodes(attacker)), 1.6
        )
    for title, (task, rule) in RULES.items():
        times = side_by_side(episodes(**task, **rule), episodes(**task), rounds=11)
        with_rule, without = (seconds / (SLOTS * EPISODES) for seconds in times)
        yield Ratio.at_most(f"A slot with {title}, over the same without", with_rule, without, 1.5)
