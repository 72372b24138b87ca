"""One training seed of the recurrent policy, from new weights or a checkpoint to the last step."""

import functools
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from rapa_agents.learned.loading import POLICY_FILE, recurrent_agent
from rapa_agents.learned.policy_file import PolicyFile
from rapa_bench.running.progress import progress_bar
from rapa_bench.setup.agent_specs import parse_agent
from rapa_bench.setup.problem import Problem
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.studies.exploitability import strongest_trap
from rapa_bench.training.environments import Split
from rapa_bench.training.evaluation_callback import CURVE_FILE, tuning_cost
from rapa_bench.training.gradients.checkpoint import Checkpoint
from rapa_bench.training.gradients.learner import Learner, Settings
from rapa_bench.training.gradients.population import DESCRIPTION, breadth, random_problem, vary
from rapa_bench.training.gradients.rollout import Episodes, draw_episodes
from rapa_bench.training.recipe import Recipe
from rapa_env.attackers import Trap

CHECKPOINT_FILE = "checkpoint.safetensors"
CHECKS = 20
"""How many times in a run the policy is scored and saved."""
SHORTEST_ROUND = 200_000
"""The least number of steps between two searches for a trap."""
BATCH_NODES = 1_100
"""A batch has as many episodes as give it so many nodes, unless the recipe says otherwise."""
LONGEST_EPISODE = 2_000


class Run:
    """Trains one seed into a folder.

    With `is_wide` the episodes come more and more from the wide population, and less from `splits`.
    """

    def __init__(
        self, recipe: Recipe, splits: Sequence[Split], is_wide: bool, folder: Path, seed: int
    ) -> None:
        assert recipe.steps
        self._recipe = recipe
        self._steps = recipe.steps
        self._splits = splits
        self._is_wide = is_wide
        self._folder = folder
        self._seed = seed
        self._learner = Learner(Settings.of(recipe.hyperparameters), seed)
        self._state = Checkpoint()
        if (folder / CHECKPOINT_FILE).exists():
            self._state = Checkpoint.load(folder / CHECKPOINT_FILE)
            self._learner.restore(self._state.arrays)

    def train(self, show: bool) -> None:
        """Train to the last step. Each batch has its own seed, so an interruption changes nothing."""
        state = self._state
        self._folder.mkdir(exist_ok=True)
        began = perf_counter() - (state.curve[-1]["seconds"] if state.curve else 0)
        with progress_bar(f"Seed {self._seed}", self._steps, state.steps, show=show) as advance:
            if not state.curve:
                self._check(began)
            while state.steps < self._steps:
                rng = np.random.default_rng([self._seed, state.batches])
                episodes = self._draw(rng)
                self._learner.learn(episodes, state.steps / self._steps, rng)
                steps = min(episodes.plans.follows_script.size, self._steps - state.steps)
                is_due = (state.steps + steps) * CHECKS // self._steps > state.steps * CHECKS // self._steps
                state.batches += 1
                state.steps += steps
                advance(steps)
                if is_due:
                    self._check(began)

    def _draw(self, rng: np.random.Generator) -> Episodes:
        is_widened = self._is_wide and rng.random() < breadth(self._state.steps / self._steps)
        if is_widened:
            problem = random_problem(rng)
        else:
            problem = self._splits[self._state.batches % len(self._splits)].training
        episodes = draw_episodes(problem, self._recipe.copies or max(BATCH_NODES // problem.n_nodes, 2), rng)
        if is_widened and problem.task.is_adaptive:
            vary(episodes.plans, [Trap(**options) for options in self._state.found_traps], rng)
        return episodes

    def _check(self, began: float) -> None:
        """Score the policy and perhaps keep it, search for a trap if a round is over, and save the state."""
        state = self._state
        policy = self._policy()
        cost = tuning_cost(functools.partial(recurrent_agent, policy), [each.tuning for each in self._splits])
        # The score shows only a part of the wide population, so there the latest policy is kept.
        if self._is_wide or all(cost < point["cost"] for point in state.curve):
            policy.save(self._folder / POLICY_FILE)
        rounds = len(state.found_traps)
        if self._is_wide and (rounds + 1) * SHORTEST_ROUND <= state.steps < self._steps:
            trap = strongest_trap(parse_agent(self._folder / POLICY_FILE), Problem(), seed=rounds + 1)
            state.found_traps.append(vars(trap))
        state.curve.append({"steps": state.steps, "seconds": perf_counter() - began, "cost": cost})
        state.arrays = self._learner.state()
        write_csv(pd.DataFrame(state.curve), self._folder / CURVE_FILE)
        state.save(self._folder / CHECKPOINT_FILE)

    def _policy(self) -> PolicyFile:
        problems = [DESCRIPTION] if self._is_wide else [each.training.describe() for each in self._splits]
        record = {
            "recipe": asdict(self._recipe),
            "problems": problems,
            "seed": self._seed,
            "kept_at_steps": self._state.steps,
            "found_traps": self._state.found_traps,
        }
        return PolicyFile(
            weights=self._learner.weights(),
            is_squashed=False,
            action_mode="coverage",
            training=json.loads(json.dumps(record)),
            is_recurrent=True,
        )


def check_recipe(recipe: Recipe, problems: Sequence[Problem]) -> None:
    """Refuse settings and problems that cannot be trained with."""
    Learner(Settings.of(recipe.hyperparameters), seed=0)
    for problem in problems:
        if problem.horizon > LONGEST_EPISODE:
            raise ValueError(
                f"The recurrent policy trains on episodes of at most {LONGEST_EPISODE:,} slots, not "
                f"{problem.horizon:,}. Lower --horizon: the policy then plays any."
            )
        draw_episodes(problem, 1, np.random.default_rng(0))
