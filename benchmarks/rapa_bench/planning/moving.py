"""Asking an agent for its next allocation, and the transfers that reach it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.problem import Problem
from rapa_env import Instance, Network
from rapa_env.basics.arrays import Array, Floats
from rapa_env.kernels.flow.paths import route
from rapa_env.problem.transfer import cheapest_shipments

ROUNDING = 1e-9


def advised(problem: Problem, adviser: AgentSpec, history: Array) -> Floats:
    """Show the agent the log while the holdings stay as they are now, and return its next allocation."""
    record = {"attacks" if history.dtype == bool else "incidents": np.pad(history, ((0, 1), (0, 0)))}
    env: Any = adviser.with_own_observation(problem).replace(attacker=None, horizon=None, **record).make()
    observation, info = env.reset(seed=0)
    agent: Any = adviser.make(env)
    stay = env.unwrapped.to_action(info["allocation"])
    state = None
    for slot in range(len(history) + 1):
        if slot < len(history) and adviser.is_built_in and hasattr(agent, "observe"):
            agent.observe(observation)
        else:
            first = np.array([slot == 0])
            action, state = agent.predict(observation, state=state, episode_start=first, deterministic=True)
        observation, *_, info = env.step(stay if slot < len(history) else action)
    return info["allocation"]


def with_idle(instance: Instance, before: Floats, advised: Floats) -> Floats:
    """Leave a budget above all maxima where it is, and drop changes that are only rounding."""
    over = np.maximum(before - instance.r_max, 0)
    idle = before.sum() - advised.sum()
    after = advised + idle * over / over.sum() if over.any() and idle > ROUNDING * before.sum() else advised
    return np.where(np.abs(after - before) <= ROUNDING * instance.r_max, before, after)


def ways(
    network: Network, names: Sequence[str], before: Floats, after: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the cheapest transfer link by link, and from each origin to its final destination."""
    origins, destinations, amounts = cheapest_shipments(network, before, after)
    direct = np.zeros(network.costs.shape)
    direct[origins, destinations] = amounts
    # Where the direct link is as cheap as any path, rounding should not send a unit round by other nodes.
    is_relayed = network.costs[origins, destinations] > network.distances[origins, destinations] * (
        1 + ROUNDING
    )
    by_link = np.where(network.costs > network.distances * (1 + ROUNDING), 0, direct)
    if is_relayed.any():
        by_link += route(
            network.costs,
            network.distances,
            origins[is_relayed],
            destinations[is_relayed],
            amounts[is_relayed],
        )
    return _listed(by_link, network.costs, names), _listed(direct, network.distances, names)


def _listed(flows: Floats, prices: Floats, names: Sequence[str]) -> pd.DataFrame:
    links = np.nonzero(flows > ROUNDING * flows.max())
    origins, destinations = ([names[node] for node in ends.tolist()] for ends in links)
    rows = {"from": origins, "to": destinations, "amount": flows[links], "cost": flows[links] * prices[links]}
    return pd.DataFrame(rows).sort_values("amount", ascending=False, kind="stable", ignore_index=True)
