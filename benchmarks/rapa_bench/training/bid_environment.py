"""The environment as a policy that bids sees it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from rapa_agents.learned.bidding import CHOICES, LARGEST_CHOICE, SITUATION_SIZE, Bidder
from rapa_agents.sb3 import TwinBuffer
from rapa_bench.setup.problem import Problem
from rapa_bench.training.environments import MixedEnv, ShapedEnv
from rapa_bench.training.recipe import Recipe
from rapa_env.basics.arrays import Array
from rapa_env.engine.spaces import as_action

REWARD_SCALE = 0.25


class BidEnv(ShapedEnv):
    """Observations are a `Bidder`'s situations and actions its choices, whatever the number of nodes."""

    def __init__(self, problem: Problem, copies: int, shaping: str) -> None:
        super().__init__(problem, copies, shaping)
        self.observation_space = Box(-5, 5, (SITUATION_SIZE,), np.float32)
        self.action_space = Box(-LARGEST_CHOICE, LARGEST_CHOICE, (CHOICES,), np.float32)
        self._bidder = Bidder()

    def seed(self, seed: int | None = None) -> list[int | None]:
        """Give each group of copies one seed, so that its mean advantage can be subtracted."""
        seeds = super().seed(seed)
        self._seeds = [seeds[copy - copy % TwinBuffer.TWINS] for copy in range(self.num_envs)]
        return self._seeds

    def _situation(self) -> Array:
        self._views = self.native.snapshot("history", batched=True).views
        if self._views.slot == 0:
            self._bidder.start(self._views)
        else:
            self._bidder.learn(self._views)
        return self._bidder.situation(self._views)

    def reset(self) -> Array:
        super().reset()
        return self._situation()

    def step_async(self, actions: Array) -> None:
        views = self._views
        super().step_async(as_action(views, self._bidder.move(views, actions), views.action_mode))

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        _, rewards, ended, _ = super().step_wait()
        return self._situation(), REWARD_SCALE * rewards, ended, [{} for _ in ended]


def training_env(problems: Sequence[Problem], recipe: Recipe) -> MixedEnv:
    if recipe.policy != "bids" and len({problem.n_nodes for problem in problems}) > 1:
        raise ValueError("This policy trains on one number of nodes. The shared one then serves any.")
    if recipe.policy == "shared" and problems[0].task.observation:
        raise ValueError(
            "The shared policy reads the default observation. For the full one, add --policy mlp."
        )
    copies = recipe.copies or 1
    if recipe.policy != "bids":
        return MixedEnv(problems, copies, recipe.shaping)
    # Each problem needs whole groups of copies that share a seed.
    multiple = TwinBuffer.TWINS * len(problems)
    return MixedEnv(problems, math.ceil(copies / multiple) * multiple, recipe.shaping, BidEnv)
