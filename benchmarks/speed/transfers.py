"""The transfer kernel against POT's compiled core and LEMON, on one core.

The peers are handed each surplus × deficit problem ready made, in their own format. Our time includes
setting it up from the two allocations.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from ot.lp.emd_wrap import emd_c
from pylmcf.pylmcf_cpp import lmcf

import rapa_env
from rapa_env.kernels.flow.transport import transfer_cost, transfer_workspace
from timing import Ratio, side_by_side

EPISODES_BY_NODES = {30: 100, 100: 20, 1_000: 2}
INTEGER_SCALE = 1e8  # LEMON needs integers


class Move(NamedTuple):
    distances: np.ndarray
    before: np.ndarray
    after: np.ndarray
    cost: float

    def for_pot(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sources = self.before > self.after
        sinks = self.before < self.after
        supply = (self.before - self.after)[sources]
        demand = (self.after - self.before)[sinks]
        return supply, demand * (supply.sum() / demand.sum()), self.distances[np.ix_(sources, sinks)]

    def for_lemon(self) -> tuple[np.ndarray, ...]:
        supply, demand, costs = (np.rint(INTEGER_SCALE * each).astype(np.int64) for each in self.for_pot())
        demand[demand.argmax()] += supply.sum() - demand.sum()
        starts, ends = np.indices(costs.shape).reshape(2, -1)
        unbounded = np.full(costs.size, np.iinfo(np.int64).max)
        return np.concatenate([supply, -demand]), starts, ends + len(supply), unbounded, costs.ravel()


def record_moves(n_nodes: int, seed: int, actions: np.ndarray) -> list[Move]:
    """Return the transfers that `actions` cause, through as many episodes as they last."""
    env = rapa_env.RapaEnv(n_nodes=n_nodes)
    moves = []
    for at, action in enumerate(actions):
        if at % env.horizon == 0:
            held = env.reset(seed=None if at else seed)[1]["allocation"]
            distances = np.array(env.instance.network.distances)
        info = env.step(action)[4]
        if info["transfer_cost"] > 0:
            moves.append(Move(distances, held, info["allocation"], info["transfer_cost"]))
        held = info["allocation"]
    return moves


def random_actions(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)


def _compare(n_nodes: int, episodes: int) -> Ratio:
    moves = record_moves(n_nodes, 0, random_actions(20 * episodes, n_nodes))
    work = transfer_workspace(n_nodes)
    for_pot = [move.for_pot() for move in moves]
    for_lemon = [move.for_lemon() for move in moves]
    for move, dense, sparse in zip(moves[:5], for_pot, for_lemon, strict=False):
        np.testing.assert_allclose(emd_c(*dense, 10**8, 1)[1], move.cost, rtol=1e-9)
        np.testing.assert_allclose(lmcf(*sparse) @ (sparse[-1] / INTEGER_SCALE**2), move.cost, rtol=1e-6)
    ours, pot, lemon = side_by_side(
        lambda: [transfer_cost(distances, before, after, work) for distances, before, after, _ in moves],
        lambda: [emd_c(*problem, 10**8, 1)[1] for problem in for_pot],
        lambda: [lmcf(*problem)[0] for problem in for_lemon],
        rounds=5,
    )
    name = f"Transfer kernel, n = {n_nodes:,}, against the faster peer ({'POT' if pot < lemon else 'LEMON'})"
    return Ratio.faster(name, ours / len(moves), min(pot, lemon) / len(moves), 2)


def measure() -> Iterator[Ratio]:
    for n_nodes, episodes in EPISODES_BY_NODES.items():
        yield _compare(n_nodes, episodes)
