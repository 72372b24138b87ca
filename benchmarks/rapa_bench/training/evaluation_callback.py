"""What happens during training: progress, scores on tuning seeds, and checkpoints."""

from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from stable_baselines3.common.callbacks import BaseCallback

from rapa_agents import Agent
from rapa_agents.learned.exporting import export_policy
from rapa_agents.learned.loading import MODEL_FILE, POLICY_FILE, bidding_agent
from rapa_agents.learned.policy_file import TRAINING_ATTRIBUTE
from rapa_bench.measures.regret import damage_measure
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import tuning_seed
from rapa_bench.storage.spreadsheets import write_csv
from rapa_env import RapaVectorEnv
from rapa_env.basics.atomic import replacing

CHECKPOINT_FILE = "checkpoint.zip"
BUFFER_FILE = "checkpoint_buffer.npz"
CURVE_FILE = "learning_curve.csv"
BUFFER_ARRAYS = (
    "observations",
    "next_observations",
    "actions",
    "rewards",
    "dones",
    "timeouts",
    "pos",
    "full",
)
CHECKS = 30
"""How many times in a run the policy is scored and saved."""
TUNING_INSTANCES = 256


def tuning_cost(make: Callable[[Any], Agent], problems: Sequence[Problem]) -> float:
    """Return the true cost per slot on tuning seeds; the expected one where that means something."""
    costs = []
    for problem in problems:
        task = problem.task
        envs = RapaVectorEnv(
            min(TUNING_INSTANCES, max(20_000 // task.n_nodes, 4)), threads=1, **problem.arguments
        )
        agent = make(envs)
        observations, _ = envs.reset(seed=tuning_seed(0, 0))
        total = 0.0
        for _ in range(task.horizon):
            observations, *_, infos = envs.step(agent.predict(observations, deterministic=True)[0])
            damage = infos[damage_measure(task)]
            total += np.mean(task.damage_weight * damage + task.transfer_weight * infos["transfer_cost"])
        costs.append(total / task.horizon)
    return float(np.mean(costs))


def _save(write: Callable[[Any], None], path: Path) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        write(file)


def restore_buffer(model: Any, folder: Path) -> None:
    if (folder / BUFFER_FILE).exists():
        with np.load(folder / BUFFER_FILE) as stored:
            for name in BUFFER_ARRAYS:
                setattr(model.replay_buffer, name, stored[name] if stored[name].ndim else stored[name].item())


class EvaluationCallback(BaseCallback):
    """Scores the policy CHECKS times in a run. It keeps the best so far, and the latest to resume from.

    The curve is an attribute of the model, so that a checkpoint holds both or neither.
    """

    def __init__(
        self,
        folder: Path,
        problems: Sequence[Problem],
        steps: int,
        advance: Callable[[int], None],
        began: float,
    ) -> None:
        super().__init__()
        self._folder = folder
        self._problems = problems
        self._steps = steps
        self._advance = advance
        self._began = began

    def _on_training_start(self) -> None:
        self._curve: list[dict[str, float]] = vars(self.model).setdefault("rapa_curve", [])
        if self._curve:
            self._began -= self._curve[-1]["seconds"]

    def _on_step(self) -> bool:
        self._advance(self.training_env.num_envs)
        return True

    def _on_rollout_start(self) -> None:
        if not self._curve or self.model.num_timesteps - self._curve[-1]["steps"] >= self._steps / CHECKS:
            self._check()

    def _on_training_end(self) -> None:
        if self.model.num_timesteps > self._curve[-1]["steps"]:
            self._check()

    def _check(self) -> None:
        model: Any = self.model
        training = getattr(model, TRAINING_ATTRIBUTE)
        policy = export_policy(model, training["action_mode"])
        cost = tuning_cost(
            lambda envs: bidding_agent(policy, envs) if policy and policy.bids else model, self._problems
        )
        is_best = all(cost < point["cost"] for point in self._curve)
        self._curve.append(
            {"steps": model.num_timesteps, "seconds": perf_counter() - self._began, "cost": cost}
        )
        self.logger.record("tuning/cost", cost)
        self.logger.dump(model.num_timesteps)
        if is_best:
            training["kept_at_steps"] = model.num_timesteps
            _save(model.save, self._folder / MODEL_FILE)
            if policy:
                policy.save(self._folder / POLICY_FILE)
        if buffer := getattr(model, "replay_buffer", None):
            _save(
                lambda file: np.savez(file, **{name: getattr(buffer, name) for name in BUFFER_ARRAYS}),
                self._folder / BUFFER_FILE,
            )
        _save(model.save, self._folder / CHECKPOINT_FILE)
        write_csv(pd.DataFrame(self._curve), self._folder / CURVE_FILE)
