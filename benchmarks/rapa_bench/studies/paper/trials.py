"""The unit of the paper's experiments: several agents on one random instance."""

import functools
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rapa_agents.strategies.paper.un_mean import RiskBounded
from rapa_bench.running.episodes import batches, begin, play, warm_up
from rapa_bench.running.workers import Workers
from rapa_bench.setup.agent_specs import parse_agent
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import evaluation_seed
from rapa_env import Ranges
from rapa_env.basics.arrays import Floats
from rapa_env.model.damage import exposure

INSTANCES_PER_SIZE = 10**6
BOUND_MEASURES = ("epsilon", "exceeded")
SLOT_MEASURES = ("damage", "expected_damage", "transfer_cost", "seconds", *BOUND_MEASURES)


@dataclass(frozen=True)
class Trial:
    """Several agents on one random instance of one size."""

    agents: tuple[str, ...]
    n_nodes: int
    horizon: int
    instance: int
    ranges: Ranges = field(default_factory=Ranges)
    columns: dict[str, float] = field(default_factory=dict)
    """What the experiment varies, for its rows."""
    with_bound: bool = False
    with_slots: bool = False


class Series(NamedTuple):
    """All that decides an episode but its instance and horizon."""

    agent: str
    n_nodes: int
    ranges: Ranges
    with_bound: bool

    def problem(self, horizon: int) -> Problem:
        """Return the problem, in the "shares" mode, as Greedy's published damage needs that."""
        return Problem(n_nodes=self.n_nodes, horizon=horizon, ranges=self.ranges, action_mode="shares")


class Job(NamedTuple):
    """The instances of a series that are played in one batch."""

    series: Series
    horizon: int
    instances: Sequence[int]


def _series(trial: Trial) -> list[Series]:
    return [
        Series(agent=agent, n_nodes=trial.n_nodes, ranges=trial.ranges, with_bound=trial.with_bound)
        for agent in trial.agents
    ]


def run_trials(
    trials: Sequence[Trial], seed: int, workers: Workers, show: bool
) -> list[list[dict[str, Any]]]:
    """Return, for each trial, a row for each agent.

    The paper's agents take no notice of the horizon, so a shorter episode is the start of the longest.
    """
    longest: dict[tuple[Series, int], int] = {}
    for trial in trials:
        for series in _series(trial):
            longest[series, trial.instance] = max(longest.get((series, trial.instance), 0), trial.horizon)
    groups: dict[tuple[Series, int], list[int]] = {}
    for (series, instance), horizon in longest.items():
        groups.setdefault((series, horizon), []).append(instance)
    jobs = [
        Job(series=series, horizon=horizon, instances=part)
        for (series, horizon), instances in groups.items()
        for part in batches(instances, series.problem(horizon), parse_agent(series.agent))
    ]
    played = workers.collect(functools.partial(_play, seed), jobs, "Batches", show)
    episodes = {
        (series, instance): by_slot
        for (series, _, instances), some in zip(jobs, played, strict=True)
        for instance, by_slot in zip(instances, some, strict=True)
    }
    return [
        [_row(trial, each, episodes[each, trial.instance]) for each in _series(trial)] for trial in trials
    ]


def _play(seed: int, job: Job) -> Floats:
    """Return instances × SLOT_MEASURES × slots."""
    series, horizon, instances = job
    spec = parse_agent(series.agent)
    warm_up(spec)
    # One seed gives one budget level at any size, so sizes get their own seeds to be independent.
    seeds = [evaluation_seed(seed, series.n_nodes * INSTANCES_PER_SIZE + each) for each in instances]
    env, observation = begin(series.problem(horizon), seeds)
    agent: Any = spec.make(env)
    by_slot = np.zeros((len(seeds), len(SLOT_MEASURES), horizon))
    began = time.perf_counter()
    for slot, info in enumerate(play(env, agent, observation)):
        now = time.perf_counter()
        info["seconds"] = (now - began) / len(seeds)
        began = now
        if series.with_bound:
            (cohort,) = agent.batches[0].playing
            solver: RiskBounded = cohort.strategy  # it has not yet learnt from this slot
            exposures = exposure(cohort.views, info["allocation"])
            info["epsilon"] = solver.phase_one.bound(exposures, solver.mean, solver.variance)
            info["exceeded"] = info["damage"] > info["epsilon"] * (1 + 1e-9)
        for index, measure in enumerate(SLOT_MEASURES):
            by_slot[:, index, slot] = info.get(measure, 0)
    return by_slot


def _row(trial: Trial, series: Series, by_slot: Floats) -> dict[str, Any]:
    horizon = trial.horizon
    row: dict[str, Any] = {
        "agent": series.agent,
        "n_nodes": trial.n_nodes,
        "horizon": horizon,
        **trial.columns,
    }
    row["instance"] = trial.instance
    means = by_slot[:, :horizon].sum(axis=1) / horizon
    for measure, mean in zip(SLOT_MEASURES, means.tolist(), strict=True):
        if trial.with_bound or measure not in BOUND_MEASURES:
            row[measure] = mean
    row["seconds"] *= horizon
    if trial.with_slots:
        row["damage_by_slot"] = by_slot[0, :horizon]
    return row
