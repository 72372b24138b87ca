"""The episodes that a policy trains on, is chosen on, and is judged on. No two of them overlap."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from rapa_bench.setup.problem import Problem
from rapa_env import Ranges
from rapa_env.attackers import Replay
from rapa_env.basics.arrays import Array, Floats
from rapa_env.engine.task import DEFAULT_HORIZON
from rapa_env.model.damage import damage
from rapa_env.sb3 import SB3VecEnv
from rapa_env.views.view import Knowledge, Views

LOG_SHARES = (0.7, 0.85)
"""A log is cut at these shares of its length: for training, for choosing a checkpoint, and for judging."""
REWARD_UNIT = 0.1
"""Rewards are given in this share of the weight of all nodes."""


class Split(NamedTuple):
    training: Problem
    tuning: Problem
    evaluation: Problem


def split(problem: Problem) -> Split:
    """Return a problem for each purpose. Random ones differ by their seeds, and a log is cut in time."""
    if not isinstance(problem.task.attacker, Replay):
        return Split(training=problem, tuning=problem, evaluation=problem)
    log = problem.task.attacker.attacks
    cuts = [round(share * len(log)) for share in LOG_SHARES]
    parts = np.split(log, cuts)
    shortest = min(map(len, parts))
    horizon = problem.horizon if problem.horizon < len(log) else min(DEFAULT_HORIZON, max(shortest, 2))
    if horizon > shortest:
        raise ValueError(
            f"The log has {len(log)} slots, so its part for evaluation has {shortest}: too few for episodes "
            f"of {horizon}. Use shorter slots, or a lower --horizon."
        )
    note = (
        f"Episodes are windows of {horizon} slots. Training uses slots 1 to {cuts[0]}, "
        f"the checkpoint is chosen on {cuts[0] + 1} to {cuts[1]}, "
        f"and the evaluation uses {cuts[1] + 1} to {len(log)}. "
        "Windows overlap, so the intervals are narrower than independent episodes would give."
    )
    problems = [
        problem.replace(attacker=type(problem.task.attacker)(part, windows=True), horizon=horizon)
        for part in parts
    ]
    problems[-1].notes += (note,)
    training, tuning, evaluation = problems
    return Split(training=training, tuning=tuning, evaluation=evaluation)


class ShapedEnv(SB3VecEnv):
    """Gives rewards of the order of 1, whatever the units, and shapes them as `Recipe.shaping` says."""

    def __init__(self, problem: Problem, copies: int, shaping: str) -> None:
        super().__init__(copies, threads=1, **problem.arguments)
        self._task = problem.task
        self._is_shaped = shaping == "saved"
        instance = self._task.instance
        weight = instance.weights.mean() if instance else np.mean((self._task.ranges or Ranges()).weight)
        self._unit = REWARD_UNIT * problem.n_nodes * weight * self._task.damage_weight or 1.0

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        # The views are taken first, as the last slot's step also starts the next episode.
        knows: Knowledge = "history" if self._task.is_adaptive else "probabilities"
        views = self.snapshot(knows, batched=True).views if self._is_shaped else None
        observations, rewards, ended, infos = super().step_wait()
        if views:
            rewards = self._shaped_rewards(views, infos)
        return observations, (rewards / self._unit).astype(np.float32), ended, infos

    def _shaped_rewards(self, views: Views, infos: list[dict[str, Any]]) -> Floats:
        """Return the damage saved against the starting allocation, less the transfer cost.

        Neither step changes the order of policies. Expected damage takes the place of the real one only
        where it is its true mean, and the starting allocation's damage is the same for every policy.
        """
        task = self._task

        def column(name: str) -> Floats:
            return np.array([info[name] for info in infos])

        saved = -column("expected_damage" if task.draws_from_its_means else "damage")
        # An attacker that adapts aims by the policy's own moves. To count what it would have done to the
        # starting allocation would reward luring it.
        if not task.is_adaptive:
            assert views.incident_moments
            incidents = views.incident_moments[0] if task.draws_from_its_means else column("incidents")
            saved += damage(views, views.initial, incidents)
        return task.damage_weight * saved - task.transfer_weight * column("transfer_cost")


class MixedEnv(VecEnv):
    """Several batches side by side, so that one policy trains on several problems."""

    def __init__(
        self, problems: Sequence[Problem], copies: int, shaping: str, kind: type[ShapedEnv] = ShapedEnv
    ) -> None:
        shares = np.array_split(range(max(copies, len(problems))), len(problems))
        self.parts = [
            kind(problem, len(share), shaping) for problem, share in zip(problems, shares, strict=True)
        ]
        self._firsts = [int(share[0]) for share in shares]
        super().__init__(sum(map(len, shares)), self.parts[0].observation_space, self.parts[0].action_space)

    def seed(self, seed: int | None = None) -> list[int | None]:
        seeds: list[int | None] = []
        for part, first in zip(self.parts, self._firsts, strict=True):
            seeds += part.seed(None if seed is None else seed + first)
        return seeds

    def reset(self) -> Array:
        return np.concatenate([part.reset() for part in self.parts])

    def step_async(self, actions: Array) -> None:
        for part, share in zip(self.parts, np.split(actions, self._firsts[1:]), strict=True):
            part.step_async(share)

    def step_wait(self) -> Any:
        steps = [part.step_wait() for part in self.parts]
        observations, rewards, ended, infos = zip(*steps, strict=True)
        all_infos = list(itertools.chain.from_iterable(infos))
        return np.concatenate(observations), np.concatenate(rewards), np.concatenate(ended), all_infos

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return self.env_method(attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self.parts[0].set_attr(attr_name, value)

    def env_method(self, method_name: str, *arguments: Any, indices: Any = None, **options: Any) -> list[Any]:
        everyone = [
            each for part in self.parts for each in part.env_method(method_name, *arguments, **options)
        ]
        return [everyone[copy] for copy in self._get_indices(indices)]

    env_is_wrapped = SB3VecEnv.env_is_wrapped
