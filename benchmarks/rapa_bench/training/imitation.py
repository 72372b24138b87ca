"""A warm start: copying an agent, on the states that the learner itself reaches (DAgger)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from rapa_bench.running.progress import progress_bar
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.training.environments import ShapedEnv
from rapa_env.basics.arrays import Array

ROUNDS = 8
EPOCHS = 2
BATCH = 256
FIRST_RATE = 5e-3
LAST_RATE = 1e-4
MARGIN = 0.3
"""Where the teacher asks for a bound, the learner should pass it by this, so that noise moves nothing."""


def imitate(model: Any, teacher: AgentSpec, envs: Sequence[ShapedEnv], steps: int, show: bool) -> None:
    """Fit the model's actions to the teacher's. The teacher plays the first round, the learner the rest."""
    teachers = [teacher.make(env) for env in envs]
    observations: list[Any] = [env.reset() for env in envs]
    slots = math.ceil(steps / (ROUNDS * sum(env.num_envs for env in envs)))
    optimizer = torch.optim.Adam(model.policy.parameters())
    states: list[Array] = []
    targets: list[Array] = []
    with progress_bar("Imitating", ROUNDS, show=show) as advance:
        for round_, rate in enumerate(np.geomspace(FIRST_RATE, LAST_RATE, ROUNDS)):
            for _ in range(slots):
                for index, env in enumerate(envs):
                    states.append(observations[index])
                    targets.append(
                        teachers[index].predict(states[-1], deterministic=True)[0].astype(np.float32)
                    )
                    actions = model.predict(states[-1], deterministic=True)[0] if round_ else targets[-1]
                    observations[index] = env.step(actions)[0]
            optimizer.param_groups[0]["lr"] = rate
            _fit(
                model.policy,
                optimizer,
                torch.as_tensor(np.concatenate(states)),
                torch.as_tensor(np.concatenate(targets)),
            )
            advance(1)


def _fit(policy: Any, optimizer: torch.optim.Optimizer, states: torch.Tensor, targets: torch.Tensor) -> None:
    for _ in range(EPOCHS):
        for rows in torch.randperm(len(states)).split(BATCH):
            target = targets[rows]
            if hasattr(policy, "actor"):
                errors = policy.actor(states[rows], deterministic=True) - target
            else:
                actions = policy.get_distribution(states[rows]).mode()
                shortfall = (1 + MARGIN - actions * target.sign()).relu()
                errors = torch.where(target.abs() > 0.999, shortfall, actions - target)
            optimizer.zero_grad()
            torch.nn.functional.smooth_l1_loss(errors, torch.zeros_like(errors), beta=0.2).backward()
            optimizer.step()
