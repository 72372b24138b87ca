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
from rapa_bench.measures.records import MINIMAX_REGRET, Record
from rapa_bench.measures.regret import RegretMeter, assumption_note
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.problem import Problem
from rapa_env import Attacker
from rapa_env.basics.arrays import Floats
from rapa_env.vector import RapaVectorEnv

SUMMED_MEASURES = ("damage", "expected_damage", "transfer_cost", "cost")

BATCH_COPIES = 250
"""The most episodes in a batch."""
BATCH_BYTES = 64 * 2**20
"""The most memory for a batch."""
BATCH_NODE_SLOTS = 5_000_000
"""The most episodes × nodes × slots in a batch, so that an interruption loses about a second."""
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


def batches(instances: Sequence[int], problem: Problem, *specs: AgentSpec) -> list[Sequence[int]]:
    """Split the instances into those that are played together."""
    size = _batch_size(problem) if any(spec.plays_batches for spec in specs) else 1
    return [instances[first : first + size] for first in range(0, len(instances), size)]


def _batch_size(problem: Problem) -> int:
    n_nodes = problem.n_nodes
    numbers_per_node = BATCH_ROWS
    if problem.task.network is None or problem.task.observation:
        numbers_per_node += n_nodes  # each episode has its own distances, or observes them
    if problem.task.has_reach:
        numbers_per_node += 2 * n_nodes  # the same goes for who reaches whom
    episode_bytes = 8 * n_nodes * numbers_per_node
    size = min(BATCH_COPIES, BATCH_BYTES // episode_bytes, BATCH_NODE_SLOTS // (n_nodes * problem.horizon))
    return max(size, 1)


def begin(problem: Problem, seeds: Sequence[int], is_team: bool = False) -> tuple[Any, Any]:
    """Return an environment that is reset to these seeds, and its observation. For several it is a vector."""
    if len(seeds) > 1:
        envs = RapaVectorEnv(
            len(seeds), threads=1 if multiprocessing.parent_process() else None, **problem.arguments
        )
        return envs, envs.reset(seed=seeds)[0]
    env = problem.make_for_team() if is_team else problem.make()
    observation, _ = env.reset(seed=seeds[0])
    env.action_space.seed(seeds[0])
    return env, observation


SlotCallback = Callable[[dict[str, Any]], None]


def run_episodes(
    problem: Problem, spec: AgentSpec, seeds: Mapping[int, int], watch: SlotCallback | None = None
) -> list[Record]:
    """Play each instance's seed with a new agent, so that no result depends on what ran before or beside.

    `seeds` maps instances to their reset seeds. `watch` is called with each slot's `info`.
    """
    warm_up(spec)
    try:
        return _play_and_record(problem, spec, seeds, watch)
    except Exception as error:
        if len(seeds) > 1:
            for instance, seed in seeds.items():  # played alone, the one that fails can be named
                run_episodes(problem, spec, {instance: seed})
        instance, seed = next(iter(seeds.items()))
        where = "in a batch that began with" if len(seeds) > 1 else "on"
        raise EpisodeError(
            f"{_who_failed(error, spec)} failed {where} "
            f"instance {instance} (n = {problem.n_nodes}, "
            f"T = {problem.horizon}, reset seed {seed}): {type(error).__name__}: {error}",
            traceback.format_exc(),
        ) from error


def _play_and_record(
    problem: Problem, spec: AgentSpec, seeds: Mapping[int, int], watch: SlotCallback | None
) -> list[Record]:
    env, observation = begin(spec.with_own_observation(problem), list(seeds.values()), spec.is_team)
    agent = spec.make(env)
    regret = RegretMeter(problem.task, env.unwrapped)
    horizon = problem.horizon
    totals = {measure: np.zeros(len(seeds)) for measure in SUMMED_MEASURES}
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
    return _as_records(problem, spec, list(seeds), columns, curves)


def _as_records(
    problem: Problem, spec: AgentSpec, instances: list[int], columns: dict[str, Floats], curves: Floats
) -> list[Record]:
    """Return a record for each instance, from arrays with an entry for each."""
    records = []
    for index, instance in enumerate(instances):
        key = {
            "agent": spec.label,
            "n_nodes": problem.n_nodes,
            "horizon": problem.horizon,
            "instance": instance,
        }
        measures = {name: float(values[index]) for name, values in columns.items()}
        records.append(Record(row=key | measures, curve=curves[index].tolist()))
    return records


def _who_failed(error: Exception, spec: AgentSpec) -> str:
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if isinstance(attacker := frame.f_locals.get("attacker"), Attacker):
            return f"The attacker {type(attacker).__name__}, against {spec.label!r},"
    return f"The agent {spec.label!r}"


def check_agents(specs: Iterable[AgentSpec], problems: Sequence[Problem]) -> list[str]:
    """Let bad options and policies that do not fit fail early.

    Return notes on what is assumed about trained policies, and on agents that assume a rule which is lifted.
    """
    notes = []
    for spec in specs:
        warm_up(spec)
        for problem in problems:
            notes += spec.assumptions(problem)
            if spec.has_known_rules and (
                note := assumption_note(spec.label, spec.factory, problem.task.rules)
            ):
                notes.append(note)
    return list(dict.fromkeys(notes))


_warmed_up: set[str] = set()


def warm_up(spec: AgentSpec) -> None:
    """Load a built-in agent's kernels, once in a process, so that no episode's time includes that."""
    name = f"{spec.factory} {spec.options}"
    if name not in _warmed_up:
        env = Problem(n_nodes=3, horizon=2).make()
        observation, _ = env.reset(seed=0)
        if spec.is_built_in:
            list(play(env, spec.make(env), observation))
        elif isinstance(spec.factory, Trained):
            node_inputs(observation[None])
        _warmed_up.add(name)
