"""Learns against `mixed` in several ways, each for the same CPU time, and draws their curves.

    python benchmarks/tuning/ways_of_learning.py FOLDER [MINUTES]

Each way writes a CSV file into the folder, and is skipped if that is there. Scores are on tuning seeds, and
their time is not counted.
"""

import functools
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from node_lstm import NodeLstmPolicy
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.callbacks import BaseCallback

import rapa_agents
from rapa_agents.agent import BatchAgent
from rapa_agents.learned.exporting import export_policy
from rapa_agents.learned.loading import bidding_agent
from rapa_agents.learned.policy_file import TRAINING_ATTRIBUTE
from rapa_agents.learned.recurrent.strategy import Recurrent
from rapa_bench import Problem, Recipe
from rapa_bench.reporting import style
from rapa_bench.training.bid_environment import training_env
from rapa_bench.training.environments import MixedEnv
from rapa_bench.training.evaluation_callback import tuning_cost
from rapa_bench.training.gradients.learner import Learner, Settings
from rapa_bench.training.gradients.rollout import draw_episodes
from rapa_bench.training.models import new_model

MIXED = Problem(attacker="mixed")
FULL = MIXED.replace(observation="full")
POINTS = 15


class Curve:
    """Keeps the CPU time of a run, and scores its policy at even steps of it."""

    def __init__(self, seconds, problem):
        self.seconds = seconds
        self.problem = problem
        self.points = []
        self.began = time.process_time()

    @property
    def progress(self):
        return (time.process_time() - self.began) / self.seconds

    def goes_on(self, make_agent, steps):
        """Add a point if one is due. Return whether there is time left."""
        progress = self.progress
        if progress * POINTS >= len(self.points):
            cost = tuning_cost(make_agent, [self.problem])
            self.points.append({"cpu_seconds": progress * self.seconds, "steps": steps, "cost": cost})
            self.began = time.process_time() - progress * self.seconds
        return progress < 1


class Scoring(BaseCallback):
    def __init__(self, curve, make_agent):
        super().__init__()
        self.curve = curve
        self.make_agent = make_agent

    def _on_step(self):
        return self.curve.goes_on(self.make_agent, self.num_timesteps)


class WithMemory:
    """Hands a recurrent model its state."""

    def __init__(self, model):
        self.model = model
        self.state = None

    def predict(self, observations, deterministic):
        actions, self.state = self.model.predict(observations, self.state, deterministic=deterministic)
        return actions, None


def learn_model_free(model, curve, make_agent, learning_rate):
    model.lr_schedule = lambda _: learning_rate * max(1 - curve.progress, 0.05)
    model.learn(10**12, Scoring(curve, make_agent))
    return curve.points


def by_gradients(seconds):
    learner = Learner(Settings(), seed=0)
    rng = np.random.default_rng(0)
    curve = Curve(seconds, MIXED)
    steps = 0
    while curve.goes_on(
        lambda envs: BatchAgent(functools.partial(Recurrent, learner.weights()), envs), steps
    ):
        learner.learn(draw_episodes(MIXED, 36, rng), min(curve.progress, 1), rng)
        steps += 36 * MIXED.horizon
    return curve.points


def by_recurrent_ppo(seconds, learning_rate=6e-3, log_std=-1.5, gamma=0.6, gae_lambda=0.5):
    model = RecurrentPPO(
        NodeLstmPolicy,
        MixedEnv([FULL], 64, "saved"),
        n_steps=FULL.horizon,
        batch_size=16 * FULL.horizon,
        n_epochs=2,
        gamma=gamma,
        gae_lambda=gae_lambda,
        policy_kwargs={"log_std_init": log_std},
        seed=0,
    )
    return learn_model_free(model, Curve(seconds, FULL), lambda envs: WithMemory(model), learning_rate)


def by_ppo_with_bids(seconds):
    recipe = Recipe(policy="bids")
    model = new_model(recipe, training_env([MIXED], recipe), seed=0)
    setattr(model, TRAINING_ATTRIBUTE, {"recipe": {"policy": "bids"}})

    def make_agent(envs):
        return bidding_agent(export_policy(model, "coverage"), envs)

    return learn_model_free(model, Curve(seconds, MIXED), make_agent, model.lr_schedule(1))


WAYS = {
    "gradients": (by_gradients, "Gradients through the rules, learnt memory (recurrent)"),
    "recurrent-ppo": (by_recurrent_ppo, "Model-free RecurrentPPO, an LSTM for each node"),
    "ppo-bids": (by_ppo_with_bids, "Model-free PPO on wary's hand-made filter (as generalist)"),
}


def draw(folder):
    wary, hold = (
        tuning_cost(functools.partial(rapa_agents.make, name), [MIXED]) for name in ("wary", "hold")
    )
    with style.figure(1, 1, (7.5, 4.2), folder / "ways_of_learning.png") as grid:
        axes = grid[0, 0]
        for name, (_, label) in WAYS.items():
            curve = pd.read_csv(folder / f"{name}.csv")
            axes.plot(curve.cpu_seconds / 60, curve.cost / wary, marker=".", label=label)
            print(f"{name}: {curve.cost.iloc[-1] / wary:.3f} of wary's cost, {curve.steps.iloc[-1]:,} slots")
        axes.axhline(1, color=style.INK, linewidth=1, label="wary")
        axes.axhline(hold / wary, color=style.COLOURS["hold"], linewidth=1, linestyle="--", label="hold")
        axes.set(xlabel="CPU minutes of training", ylabel="Cost against mixed ÷ wary's")
        style.legend_below(axes, columns=2)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    minutes = float(sys.argv[2]) if len(sys.argv) > 2 else 4
    folder.mkdir(exist_ok=True)
    torch.set_num_threads(1)
    for name, (learn, _) in WAYS.items():
        if not (folder / f"{name}.csv").exists():
            pd.DataFrame(learn(60 * minutes)).to_csv(folder / f"{name}.csv", index=False)
    draw(folder)
