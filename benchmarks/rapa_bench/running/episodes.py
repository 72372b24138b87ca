"""Playing one episode, and keeping its record."""

import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from rapa_agents import Agent
from rapa_agents.learned.loading import Trained
from rapa_agents.learned.node_inputs import node_inputs
from rapa_bench.lineup.contestants import Contestant
from rapa_bench.lineup.problem import Problem
from rapa_bench.measures.records import KEY, MEASURES, Record
from rapa_bench.measures.regret import RegretMeter
from rapa_env import Attacker, Network


class EpisodeError(RuntimeError):
    """An agent or an attacker raised. The message says where, and `details` holds the traceback."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message, details)
        self.message, self.details = message, details

    def __str__(self) -> str:
        return self.message


def play(env: gym.Env, agent: Agent, observation: Any) -> Iterator[dict[str, Any]]:
    """Play from a fresh `observation` to the end. Yield each slot's `info`, with its `cost` added."""
    state, is_first, is_over = None, True, False
    while not is_over:
        action, state = agent.predict(
            observation, state=state, episode_start=np.array([is_first]), deterministic=True
        )
        observation, reward, is_over, _, info = env.step(action)
        is_first, info["cost"] = False, -float(reward)
        yield info


Watcher = Callable[[dict[str, Any]], None]


def run_episode(
    problem: Problem, contestant: Contestant, instance: int, seed: int, watch: Watcher | None = None
) -> Record:
    """Play one episode with a new agent, so that the result does not depend on what ran before."""
    warm_up(contestant)
    env: Any = problem.make()
    try:
        observation, _ = env.reset(seed=seed)
        env.action_space.seed(seed)
        agent = contestant.make(env)
        totals, regret = dict.fromkeys(MEASURES[:-1], 0.0), RegretMeter(problem.task, env.unwrapped.instance)
        began = time.perf_counter()
        # Foreseeing the attacks, Oracle hides from them. The probabilities would count damage it never risks.
        foresees = getattr(agent, "knows", None) == "next-attack"
        for info in play(env, agent, observation):
            if foresees:
                info["expected_damage"] = info["damage"]
            for measure in totals:
                totals[measure] += float(info[measure])
            regret.add(info)
            if watch:
                watch(info)
        seconds = time.perf_counter() - began
    except Exception as error:
        raise EpisodeError(
            f"{_culprit(error, contestant)} failed on instance {instance} (n = {problem.n_nodes}, "
            f"T = {problem.horizon}, reset seed {seed}): {type(error).__name__}: {error}",
            traceback.format_exc(),
        ) from error
    means = {measure: total / problem.horizon for measure, total in totals.items()}
    key = dict(zip(KEY, (contestant.label, problem.n_nodes, problem.horizon, instance), strict=True))
    curve = regret.curve()
    means["regret"] = sum(curve) / problem.horizon if curve else np.nan
    return Record(key | means | {"seconds": seconds}, curve)


def _culprit(error: Exception, contestant: Contestant) -> str:
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if isinstance(attacker := frame.f_locals.get("attacker"), Attacker):
            return f"The attacker {type(attacker).__name__}, against {contestant.label!r},"
    return f"The agent {contestant.label!r}"


def try_out(contestants: Iterable[Contestant], problems: Sequence[Problem]) -> list[str]:
    """Let bad options and policies that do not fit fail early. Return what is assumed about the policies."""
    notes = []
    for contestant in contestants:
        warm_up(contestant)
        notes += [note for problem in problems for note in contestant.assumptions(problem)]
    return list(dict.fromkeys(notes))


_warm: set[str] = set()


def warm_up(contestant: Contestant) -> None:
    """Load a built-in agent's kernels, once in a process, so that no episode's time includes that."""
    name = f"{contestant.factory} {contestant.options}"
    if name not in _warm:
        env = Problem(network=Network(np.ones((3, 3))), horizon=2).make()
        observation, _ = env.reset(seed=0)
        if contestant.is_built_in:
            list(play(env, contestant.make(env), observation))
        elif isinstance(contestant.factory, Trained):
            node_inputs(observation[None])
        _warm.add(name)
