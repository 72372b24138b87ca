"""One training seed of Stable-Baselines3, from a new model or a checkpoint to the last step."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from time import perf_counter

import numpy as np
from stable_baselines3.common.logger import configure

from rapa_agents.learned.policy_file import TRAINING_ATTRIBUTE
from rapa_bench.running.progress import progress_bar
from rapa_bench.setup.agent_specs import parse_agent
from rapa_bench.training.bid_environment import training_env
from rapa_bench.training.environments import Split
from rapa_bench.training.evaluation_callback import CHECKPOINT_FILE, EvaluationCallback, restore_buffer
from rapa_bench.training.imitation import imitate
from rapa_bench.training.models import ALGORITHMS, new_model
from rapa_bench.training.recipe import Recipe


def train_seed(recipe: Recipe, splits: Sequence[Split], folder: Path, seed: int, show: bool) -> None:
    """Train into `folder`, going on from its checkpoint if it has one."""
    assert recipe.steps
    assert recipe.copies
    began = perf_counter()
    problems = [each.training for each in splits]
    env = training_env(problems, recipe)
    with contextlib.ExitStack() as stack:
        folder.mkdir(exist_ok=True)
        if (folder / CHECKPOINT_FILE).exists():
            model = ALGORITHMS[recipe.algorithm].load(folder / CHECKPOINT_FILE, env, device="cpu")
            restore_buffer(model, folder)
            model.set_random_seed(_environment_seed(seed, model.num_timesteps))
        else:
            model = new_model(recipe, env, seed)
            env.seed(_environment_seed(seed, 0))
            record = {
                "recipe": asdict(recipe),
                "problems": [each.describe() for each in problems],
                "seed": seed,
            }
            record["action_mode"] = problems[0].task.action_mode
            setattr(model, TRAINING_ATTRIBUTE, json.loads(json.dumps(record)))
            if recipe.imitate:
                imitate(model, parse_agent(recipe.imitate), env.parts, recipe.imitation_steps, show)
        if model.num_timesteps < recipe.steps:
            model.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
            stack.callback(model.logger.close)
            advance = stack.enter_context(
                progress_bar(f"Seed {seed}", recipe.steps, model.num_timesteps, show=show)
            )
            callback = EvaluationCallback(
                folder, [each.tuning for each in splits], recipe.steps, advance, began
            )
            model.learn(recipe.steps - model.num_timesteps, callback, reset_num_timesteps=False)


def _environment_seed(seed: int, steps: int) -> int:
    """Return a seed for the copies. They count up from it, so neighbouring seeds would share episodes."""
    return int(np.random.SeedSequence([seed, steps]).generate_state(1)[0])
