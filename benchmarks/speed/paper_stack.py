"""A whole Un-mean slot against the paper's stack: Gurobi for Phase I, `linprog` on n² flows for Phase II."""

import time

import gymnasium as gym
import numpy as np
from scipy.optimize import linprog

import rapa_agents
from rapa_env import Instance
from rapa_env.problem.programs.linear import link_incidence
from steps import COPIES, THREADS
from timing import Ratio, side_by_side

NODES = 100
SLOTS = 80
SEEDS = range(3)


def ours(env: gym.Env, seed: int) -> tuple[float, float, list[np.ndarray]]:
    """Return an episode's seconds, its transfer cost and its attacks."""
    agent = rapa_agents.make("un-mean", env)
    infos = []
    began = time.perf_counter()
    observation, _ = env.reset(seed=seed)
    for _ in range(SLOTS):
        observation, *_, info = env.step(agent.predict(observation)[0])
        infos.append(info)
    seconds = time.perf_counter() - began
    return seconds, sum(info["transfer_cost"] for info in infos), [info["attacks"] for info in infos]


def in_a_batch() -> float:
    """Return the seconds of one copy's slot."""
    envs = gym.make_vec("Rapa-v0", COPIES, n_nodes=NODES, horizon=SLOTS, threads=THREADS)
    agent = rapa_agents.make("un-mean", envs)

    def run() -> None:
        observations, _ = envs.reset(seed=0)
        for _ in range(SLOTS):
            observations = envs.step(agent.predict(observations)[0])[0]

    return side_by_side(run)[0] / (COPIES * SLOTS)


def papers(instance: Instance, attacks: list[np.ndarray]) -> tuple[float, float]:
    """Return the same episode's seconds and transfer cost. The flow matrix is sparse and built once."""
    links, outflow = link_incidence(instance.costs)
    mean = np.full(NODES, 1 / NODES)
    variance = np.zeros(NODES)
    held = instance.initial
    cost = 0.0
    began = time.perf_counter()
    for t, attacked in enumerate(attacks, start=1):
        wanted = rapa_agents.allocate(instance, mean, variance, solver="gurobi", current=held).allocation
        cost += linprog(instance.costs[links], A_eq=outflow[1:], b_eq=(held - wanted)[1:]).fun
        held = wanted
        mean = (t * mean + attacked) / (t + 1)
        variance = (t * variance + (attacked - mean) ** 2) / (t + 1)
    return time.perf_counter() - began, cost


def measure() -> list[Ratio]:
    env = gym.make("Rapa-v0", n_nodes=NODES, horizon=SLOTS)
    ours(env, 0)
    our_seconds = their_seconds = 0.0
    for seed in SEEDS:
        runs = [ours(env, seed) for _ in range(5)]
        seconds, cost = papers(env.unwrapped.instance, runs[0][2])
        np.testing.assert_allclose(runs[0][1], cost, rtol=1e-5)
        our_seconds = our_seconds + np.median([run[0] for run in runs])
        their_seconds = their_seconds + seconds
    slots = SLOTS * len(SEEDS)
    return [
        Ratio.faster(
            "Un-mean slot, n = 100, against the paper's stack",
            our_seconds / slots,
            their_seconds / slots,
            300,
        ),
        Ratio.faster("The same in a batch of 256", in_a_batch(), their_seconds / slots, 1_200),
    ]
