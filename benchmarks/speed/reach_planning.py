"""Lookahead's `predict` under reach, against one cold `linprog` on each slot's program."""

import statistics
import time
from collections.abc import Iterator
from unittest import mock

import gymnasium as gym
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

import rapa_agents
from rapa_agents.solvers import reach_planner
from rapa_env import Ranges
from timing import Ratio

SLOTS = 40
EPISODES = 5
ROUNDS = 5


def _seconds_to_predict(env: gym.Env) -> float:
    agent = rapa_agents.make("lookahead", env)
    seconds = 0.0
    for seed in range(EPISODES):
        observation, _ = env.reset(seed=seed)
        for _ in range(SLOTS):
            began = time.perf_counter()
            action, _ = agent.predict(observation)
            seconds += time.perf_counter() - began
            observation = env.step(action)[0]
    return seconds


def _programs(env: gym.Env) -> list[dict]:
    """Return the programs that Lookahead solves, as arguments of `linprog`."""
    with mock.patch.object(reach_planner, "solve_from_basis", wraps=reach_planner.solve_from_basis) as solver:
        _seconds_to_predict(env)
    programs = []
    for call in solver.call_args_list:
        columns, _, objective, right, most, _ = call.args
        matrix = csc_array((columns.values, columns.rows, columns.starts), shape=(len(right), len(most)))
        bounds = np.column_stack([np.zeros(len(most)), most])
        programs.append({"c": objective, "A_eq": matrix, "b_eq": right, "bounds": bounds})
    return programs


def _seconds_to_solve(programs: list[dict]) -> float:
    began = time.perf_counter()
    for program in programs:
        linprog(**program)
    return time.perf_counter() - began


def measure() -> Iterator[Ratio]:
    ranges = Ranges(budget=(0.05, 0.2))
    env = gym.make("Rapa-v0", n_nodes=40, horizon=SLOTS, network="sparse", ranges=ranges, reach=0.5)
    programs = _programs(env)
    ours = []
    peer = []
    for _ in range(ROUNDS):
        ours.append(_seconds_to_predict(env) / (SLOTS * EPISODES))
        peer.append(_seconds_to_solve(programs) / len(programs))
    measured = "Lookahead with reach, n = 40, against a cold `linprog` a slot"
    yield Ratio.faster(measured, statistics.median(ours), statistics.median(peer), 10)
