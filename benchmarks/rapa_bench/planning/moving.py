"""Asking an agent for its next allocation, and the transfers that reach it."""

from typing import Any

import numpy as np
import pandas as pd

from rapa_bench.lineup.contestants import Contestant
from rapa_bench.lineup.problem import Problem
from rapa_env import Instance, min_cost_transfer
from rapa_env.basics.arrays import Bools, Floats

ROUNDING = 1e-9


def advised(problem: Problem, adviser: Contestant, history: Bools, horizon: int) -> Floats:
    """Show the agent the log while the holdings stay as they are now, and return its next allocation."""
    attacks = np.pad(history, ((0, horizon), (0, 0)))
    env: Any = problem.replace(attacker=None, attacks=attacks, horizon=len(attacks)).make()
    observation, info = env.reset(seed=0)
    agent, stay, state = adviser.make(env), env.unwrapped.to_action(info["allocation"]), None
    for slot in range(len(history) + 1):
        action, state = agent.predict(
            observation, state=state, episode_start=np.array([slot == 0]), deterministic=True
        )
        observation, *_, info = env.step(stay if slot < len(history) else action)
    return info["allocation"]


def with_idle(instance: Instance, before: Floats, advised: Floats) -> Floats:
    """Leave a budget above all maxima where it is, and drop changes that are only rounding."""
    over, idle = np.maximum(before - instance.r_max, 0), before.sum() - advised.sum()
    after = advised + idle * over / over.sum() if over.any() and idle > ROUNDING * before.sum() else advised
    return np.where(np.abs(after - before) <= ROUNDING * instance.r_max, before, after)


def link_transfers(instance: Instance, before: Floats, after: Floats) -> pd.DataFrame:
    flows = min_cost_transfer(instance.network, before, after).flows
    links = np.nonzero(flows > ROUNDING * flows.max())
    origins, destinations = ([instance.names[node] for node in ends] for ends in links)
    rows = {
        "from": origins,
        "to": destinations,
        "amount": flows[links],
        "cost": flows[links] * instance.costs[links],
    }
    return pd.DataFrame(rows).sort_values("amount", ascending=False, kind="stable", ignore_index=True)
