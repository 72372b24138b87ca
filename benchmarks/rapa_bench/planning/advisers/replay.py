"""Advice from an agent whose next step depends on its own past ones: its backtest goes on for a slot."""

from collections import deque

import numpy as np

from rapa_bench.running.episodes import begin, play
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import evaluation_seed
from rapa_env.basics.arrays import Array, Floats


def allocation_after_replay(adviser: AgentSpec, problem: Problem, history: Array) -> Floats:
    """Let the agent play a slots × nodes `history`, and return its allocation for the slot after that."""
    # The agent decides before it sees the added slot. But it may be told the episode's usual number of
    # strikes, so the slot has that many.
    added_slot = np.zeros_like(history[:1])
    added_slot[0, : round(np.count_nonzero(history) / len(history))] = 1
    extended = np.vstack([history, added_slot])
    record = {"attacks": extended} if history.dtype == bool else {"incidents": extended}
    problem = adviser.with_own_observation(problem).replace(attacker=None, horizon=None, **record)

    env, observation = begin(problem, [evaluation_seed(0, 0)], adviser.is_team)
    (last_info,) = deque(play(env, adviser.make(env), observation), maxlen=1)
    return np.array(last_info["allocation"])
