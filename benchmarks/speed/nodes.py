"""A step of `nodes_env`, on a sparse network and on one of ten times the nodes."""

from collections.abc import Callable, Iterator

import rapa_env
from timing import Ratio, side_by_side

STEPS = 50


def _steps(n_nodes: int) -> Callable[[], object]:
    game = rapa_env.nodes_env(n_nodes=n_nodes, horizon=10**6)
    game.reset(seed=0)
    actions = {agent: game.action_space(agent).sample() for agent in game.agents}
    return lambda: [game.step(actions)[1] for _ in range(STEPS)]


def measure() -> Iterator[Ratio]:
    large, small = side_by_side(_steps(3_000), _steps(300))
    yield Ratio.at_most("A step of `nodes_env`, 3,000 nodes against 300", large / STEPS, small / STEPS, 15)
