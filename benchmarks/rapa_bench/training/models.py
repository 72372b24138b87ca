"""Stable-Baselines3 models, with settings tuned on tuning seeds."""

import inspect
from typing import Any

from stable_baselines3 import PPO, SAC
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv

from rapa_agents.sb3 import SharedPolicy, SharedSACPolicy, TwinBuffer
from rapa_bench.training.recipe import Recipe
from rapa_env.basics.wording import listed

ALGORITHMS: dict[str, Any] = {"ppo": PPO, "sac": SAC}
SHARED_POLICIES = {"ppo": SharedPolicy, "sac": SharedSACPolicy}
TUNED: dict[str, dict[str, Any]] = {
    "ppo": {
        "learning_rate": 2e-3,
        "n_steps": 20,
        "batch_size": 512,
        "n_epochs": 3,
        "gamma": 0.9,
        "gae_lambda": 0.6,
    },
    "sac": {
        "learning_rate": 1e-3,
        "buffer_size": 50_000,
        "learning_starts": 2_000,
        "batch_size": 128,
        "gradient_steps": 2,
        "gamma": 0.9,
        "tau": 0.01,
        "ent_coef": 3e-5,
    },
}
POLICY_SETTINGS = ("width", "log_std_init")


def _settings(recipe: Recipe) -> dict[str, Any]:
    settings: dict[str, Any] = TUNED[recipe.algorithm] | {"policy_kwargs": {}}
    if recipe.algorithm == "ppo":
        settings["policy_kwargs"]["log_std_init"] = -1.0
        if recipe.policy == "mlp":  # it cannot tell which node earned a reward, so it looks less far ahead
            settings |= {"learning_rate": 1e-3, "n_epochs": 6, "gamma": 0.5, "gae_lambda": 0.0}
        if recipe.policy == "bids":  # a negative bonus for entropy lets the noise die down
            settings |= {
                "learning_rate": 1e-3,
                "n_epochs": 4,
                "gamma": 0.97,
                "gae_lambda": 0.9,
                "ent_coef": -0.003,
            }
            settings["rollout_buffer_class"] = TwinBuffer
        if recipe.imitate:  # a good start is easily lost to large steps and loud exploration
            settings |= {"learning_rate": 2e-4, "gamma": 0.97, "policy_kwargs": {"log_std_init": -2.0}}
    for name, value in recipe.hyperparameters.items():
        if name in POLICY_SETTINGS:
            settings["policy_kwargs"][name] = value
        else:
            settings[name] = value
    if recipe.policy == "bids":
        settings["policy_kwargs"]["net_arch"] = [settings["policy_kwargs"].pop("width", 64)] * 2
    return settings


def new_model(recipe: Recipe, env: VecEnv, seed: int | None) -> Any:
    algorithm = ALGORITHMS[recipe.algorithm]
    settings = _settings(recipe)
    known = set(inspect.signature(algorithm).parameters) - {"policy", "env", "seed", "device"}
    if unknown := sorted(settings.keys() - known):
        raise ValueError(
            f"{algorithm.__name__} has no setting {listed(unknown)}. Choose from: {', '.join(sorted(known))}."
        )
    policy = SHARED_POLICIES[recipe.algorithm] if recipe.policy == "shared" else "MlpPolicy"
    try:
        if recipe.algorithm == "ppo":
            settings["learning_rate"] = LinearSchedule(
                settings["learning_rate"], settings["learning_rate"] / 20, 1
            )
            rollout = settings["n_steps"] * env.num_envs
            even_sizes = [size for size in range(2, rollout + 1) if rollout % size == 0]
            settings["batch_size"] = min(even_sizes, key=lambda size: abs(size - settings["batch_size"]))
        return algorithm(policy, env, seed=seed, device="cpu", **settings)
    except (AssertionError, TypeError) as error:
        raise ValueError(
            f"{algorithm.__name__} refuses the settings {recipe.hyperparameters}: {error}"
        ) from error
