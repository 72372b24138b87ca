"""A slot of lookahead against one of Un-mean, predict and step."""

from collections.abc import Callable, Iterator

import gymnasium as gym

import rapa_agents
from timing import Ratio, side_by_side

NODES = 100
SLOTS = 80
EPISODES = 10


def _episodes(name: str) -> Callable[[], None]:
    env = gym.make("Rapa-v0", n_nodes=NODES, horizon=SLOTS)
    agent = rapa_agents.make(name, env)

    def run() -> None:
        for seed in range(EPISODES):
            observation, _ = env.reset(seed=seed)
            for _ in range(SLOTS):
                observation = env.step(agent.predict(observation)[0])[0]

    return run


def measure() -> Iterator[Ratio]:
    ours, peer = (
        seconds / (SLOTS * EPISODES) for seconds in side_by_side(_episodes("lookahead"), _episodes("un-mean"))
    )
    yield Ratio.at_most("Lookahead slot, n = 100, against Un-mean's", ours, peer, 5)
