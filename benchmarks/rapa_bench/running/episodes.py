"""Playing episodes, alone or in a batch, and keeping their records."""

import multiprocessing
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rapa_agents import Agent
from rapa_agents.learned.loading import Trained
from rapa_agents.learned.node_inputs import node_inputs
from rapa_bench.measures.records import KEY, MEASURES, MINIMAX_REGRET, Record
from rapa_bench.measures.regret import RegretMeter
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.problem import Problem
from rapa_env import Attacker
from rapa_env.vector import RapaVectorEnv

BATCH_COPIES = 250
BATCH_BYTES = 64 * 2**20
BATCH_NODE_SLOTS = 5_000_000
"""A batch stays within these. The last keeps what an interruption loses to about a second."""
BATCH_ROWS = 500
"""About how many numbers the environment, the largest agent and the regret keep for a node."""


class EpisodeError(RuntimeError):
    """An agent or an attacker raised. The message says where, and `details` holds the traceback."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message, details)
        self.message = message
        self.details = details

    def __str__(self) -> str:
        return self.message


def play(env: Any, agent: Agent, observation: Any) -> Iterator[dict[str, Any]]:
    """Play one episode or a batch from a fresh `observation`. Yield each slot's `info`, with its `cost`."""
    state = None
    copies = getattr(env, "num_envs", 1)
    for slot in range(env.unwrapped.horizon):
        starts = np.full(copies, slot == 0)
        action, state = agent.predict(observation, state=state, episode_start=starts, deterministic=True)
        observation, reward, _, _, info = env.step(action)
        info["cost"] = -reward
        yield info


def batches(instances: Sequence[int], problem: Problem, *contestants: AgentSpec) -> list[Sequence[int]]:
    """Split the instances into those that are played together."""
    n = problem.n_nodes
    size = 1
    if any(each.plays_batches for each in contestants):
        each_bytes = (
            8 * n * (BATCH_ROWS + n * (problem.task.network is None or bool(problem.task.observation)))
        )
        size = max(min(BATCH_COPIES, BATCH_BYTES // each_bytes, BATCH_NODE_SLOTS // (n * problem.horizon)), 1)
    return [instances[first : first + size] for first in range(0, len(instances), size)]


def begin(problem: Problem, seeds: Sequence[int], is_team: bool = False) -> tuple[Any, Any]:
    """Return an environment that has begun these episodes, and its observation. One gets the plain kind."""
    if len(seeds) > 1:
        envs = RapaVectorEnv(
            len(seeds), threads=1 if multiprocessing.parent_process() else None, **problem.arguments
        )
        return envs, envs.reset(seed=seeds)[0]
    env = problem.make_for_team() if is_team else problem.make()
    observation, _ = env.reset(seed=seeds[0])
    env.action_space.seed(seeds[0])
    return env, observation


Watcher = Callable[[dict[str, Any]], None]


def run_episodes(
    problem: Problem, contestant: AgentSpec, seeds: Mapping[int, int], watch: Watcher | None = None
) -> list[Record]:
    """Play each instance's seed with a new agent, so that no result depends on what ran before or beside."""
    warm_up(contestant)
    try:
        return _records(problem, contestant, seeds, watch)
    except Exception as error:
        for instance in seeds if len(seeds) > 1 else ():  # alone, the one that fails can be named
            run_episodes(problem, contestant, {instance: seeds[instance]})
        (instance, seed), *others = seeds.items()
        raise EpisodeError(
            f"{_culprit(error, contestant)} failed {'in a batch that began with' if others else 'on'} "
            f"instance {instance} (n = {problem.n_nodes}, "
            f"T = {problem.horizon}, reset seed {seed}): {type(error).__name__}: {error}",
            traceback.format_exc(),
        ) from error


def _records(
    problem: Problem, contestant: AgentSpec, seeds: Mapping[int, int], watch: Watcher | None
) -> list[Record]:
    env, observation = begin(
        contestant.with_own_observation(problem), list(seeds.values()), contestant.is_team
    )
    agent = contestant.make(env)
    regret = RegretMeter(problem.task, env.unwrapped)
    horizon = problem.horizon
    totals = {measure: np.zeros(len(seeds)) for measure in MEASURES[:-1]}
    # Foreseeing the attacks, Oracle hides from them. The probabilities would count damage it never risks.
    foresees = getattr(agent, "knows", None) == "next-attack"
    began = time.perf_counter()
    for info in play(env, agent, observation):
        if foresees:
            info["expected_damage"] = info["damage"]
        for measure, total in totals.items():
            total += info[measure]
        regret.add(info)
        if watch:
            watch(info)
    seconds = (time.perf_counter() - began) / len(seeds)
    curves = regret.curves()
    columns = {measure: total / horizon for measure, total in totals.items()}
    columns["regret"] = curves.sum(axis=1) / horizon if curves.size else np.full(len(seeds), np.nan)
    columns["seconds"] = np.full(len(seeds), seconds)
    if problem.task.is_adaptive:
        columns[MINIMAX_REGRET] = columns["cost"] - regret.guarantees()
    rows = zip(seeds, np.transpose(list(columns.values())).tolist(), curves.tolist(), strict=True)
    return [
        Record(
            dict(
                zip(
                    (*KEY, *columns),
                    (contestant.label, problem.n_nodes, horizon, instance, *row),
                    strict=True,
                )
            ),
            curve,
        )
        for instance, row, curve in rows
    ]


def _culprit(error: Exception, contestant: AgentSpec) -> str:
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if isinstance(attacker := frame.f_locals.get("attacker"), Attacker):
            return f"The attacker {type(attacker).__name__}, against {contestant.label!r},"
    return f"The agent {contestant.label!r}"


def try_out(contestants: Iterable[AgentSpec], problems: Sequence[Problem]) -> list[str]:
    """Let bad options and policies that do not fit fail early. Return what is assumed about the policies."""
    notes = []
    for contestant in contestants:
        warm_up(contestant)
        notes += [note for problem in problems for note in contestant.assumptions(problem)]
    return list(dict.fromkeys(notes))


_warm: set[str] = set()


def warm_up(contestant: AgentSpec) -> None:
    """Load a built-in agent's kernels, once in a process, so that no episode's time includes that."""
    name = f"{contestant.factory} {contestant.options}"
    if name not in _warm:
        env = Problem(n_nodes=3, horizon=2).make()
        observation, _ = env.reset(seed=0)
        if contestant.is_built_in:
            list(play(env, contestant.make(env), observation))
        elif isinstance(contestant.factory, Trained):
            node_inputs(observation[None])
        _warm.add(name)
