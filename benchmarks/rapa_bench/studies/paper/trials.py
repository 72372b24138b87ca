"""The unit of the paper's experiments: several agents on one random instance."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rapa_agents.strategies.paper.un_mean import RiskBounded
from rapa_bench.lineup.contestants import contestant
from rapa_bench.lineup.problem import Problem
from rapa_bench.lineup.seeds import evaluation_seed
from rapa_bench.running.episodes import play, warm_up
from rapa_env import Ranges

INSTANCES_PER_SIZE = 10**6
SLOT_MEASURES = ("damage", "expected_damage", "transfer_cost")


@dataclass(frozen=True)
class Trial:
    agents: tuple[str, ...]
    n_nodes: int
    horizon: int
    instance: int
    ranges: Ranges = field(default_factory=Ranges)
    columns: dict[str, float] = field(default_factory=dict)
    """What the experiment varies, for its rows."""
    with_bound: bool = False
    with_slots: bool = False


def run_trial(seed: int, trial: Trial) -> list[dict[str, Any]]:
    """Return a row for each agent. Greedy's published damage needs the "shares" mode, so all use it."""
    env = Problem(
        n_nodes=trial.n_nodes, horizon=trial.horizon, ranges=trial.ranges, action_mode="shares"
    ).make()
    # One seed gives one budget level at any size, so sizes get their own seeds to be independent.
    episode_seed = evaluation_seed(seed, trial.n_nodes * INSTANCES_PER_SIZE + trial.instance)
    where = {"n_nodes": trial.n_nodes, "horizon": trial.horizon, **trial.columns, "instance": trial.instance}
    return [{"agent": agent, **where, **_measure(env, agent, episode_seed, trial)} for agent in trial.agents]


def _measure(env: Any, spec: str, seed: int, trial: Trial) -> dict[str, Any]:
    entrant = contestant(spec)
    warm_up(entrant)
    agent: Any = entrant.make(env)
    observation, _ = env.reset(seed=seed)
    slots, bounds = [], []
    began = time.perf_counter()
    for info in play(env, agent, observation):
        slots.append([info[measure] for measure in SLOT_MEASURES])
        if trial.with_bound:
            solver: RiskBounded = agent.strategies[0]  # it has not yet learnt from this slot
            bounds.append(
                solver.phase_one.bound(
                    env.unwrapped.instance, solver.mean, solver.variance, info["allocation"]
                )
            )
    seconds, by_slot = time.perf_counter() - began, np.array(slots)
    row: dict[str, Any] = dict(zip(SLOT_MEASURES, by_slot.mean(axis=0), strict=True), seconds=seconds)
    if trial.with_bound:
        row["epsilon"], row["exceeded"] = (
            np.mean(bounds),
            np.mean(by_slot[:, 0] > np.array(bounds) * (1 + 1e-9)),
        )
    if trial.with_slots:
        row["damage_by_slot"] = by_slot[:, 0]
    return row
