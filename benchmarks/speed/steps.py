"""Whole steps, resets included, against `ot.emd2` alone on the same transfers."""

from collections.abc import Callable, Iterator

import gymnasium as gym
import numpy as np
import ot

from timing import Ratio, side_by_side
from transfers import Move, random_actions, record_moves

NODES = 30
COPIES = 256
THREADS = 2


def single_run(actions: np.ndarray) -> Callable[[], None]:
    env = gym.make("Rapa-v0", n_nodes=NODES)

    def run() -> None:
        env.reset(seed=0)
        for action in actions:
            if env.step(action)[2]:
                env.reset()

    return run


def vector_run(actions: np.ndarray) -> Callable[[], None]:
    """`actions` is slots × copies × nodes. The steps that only reset take time, but do not count as steps."""
    envs = gym.make_vec("Rapa-v0", num_envs=actions.shape[1], n_nodes=NODES, threads=THREADS)
    envs.reset(seed=0)

    def run() -> None:
        for batch in actions:
            if envs.step(batch)[2][0]:
                envs.step(batch)

    return run


def _emd2_run(moves: list[Move]) -> Callable[[], object]:
    problems = [move.for_pot() for move in moves]
    return lambda: [ot.emd2(*problem) for problem in problems]


def measure() -> Iterator[Ratio]:
    actions = random_actions(4_000, NODES)
    moves = record_moves(NODES, 0, actions)
    ours, peer = side_by_side(single_run(actions), _emd2_run(moves))
    yield Ratio.faster(
        "`gym.make` step, n = 30, against `ot.emd2`", ours / len(actions), peer / len(moves), 4
    )

    # The peer solves the transfers of every copy's first episode; ours goes on to further episodes.
    actions = random_actions(200, COPIES, NODES)
    moves = [move for copy in range(COPIES) for move in record_moves(NODES, copy, actions[:20, copy])]
    ours, peer = side_by_side(vector_run(actions), _emd2_run(moves))
    name = f"Vector step per copy, {COPIES} copies, {THREADS} threads, against `ot.emd2`"
    yield Ratio.faster(name, ours / (len(actions) * COPIES), peer / len(moves), 12)
