import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

import rapa_agents
from cases import column, instances, play
from rapa_bench import Comparison, Problem
from rapa_env import random_instance, split_observation


def observations(slots=8, **arguments):
    env = gym.make("Rapa-v0", **{"observation": "full"} | arguments)
    seen = [env.reset(seed=0)[0]]
    rng = np.random.default_rng(0)
    seen += [env.step(rng.uniform(-1, 1, env.action_space.shape))[0] for _ in range(slots)]
    assert all(each in env.observation_space for each in seen)
    return np.array(seen)


@settings(max_examples=40)
@given(instances(scales=(1e-6, 1, 1e12)))
def test_it_begins_with_the_default_one(instance):
    full, default = (observations(instance=instance, observation=each) for each in ("full", "default"))
    assert np.array_equal(full[:, : default.shape[1]], default)
    assert np.array_equal(
        split_observation(full)["links"][0] > 0,
        np.isfinite(instance.costs) & ~np.eye(instance.n_nodes, dtype=bool),
    )


def test_it_is_free_of_units_and_of_what_is_hidden():
    instance = random_instance(9, seed=1)
    counts = np.random.default_rng(0).poisson(3, (9, 9))
    other = instance.replace(
        weights=7 * instance.weights, costs=7 * instance.costs, attack_probs=1 - instance.attack_probs
    )
    later = np.vstack([counts[:8], counts[:1]])
    assert observations(instance=instance, incidents=counts) == pytest.approx(
        observations(instance=other, incidents=1000 * later), abs=1e-6
    )


@pytest.mark.parametrize(
    ("attacker", "clue"),
    [("stackelberg", "exposure"), ("best-response", "previous_exposure"), ("surveillance", "mean_exposure")],
)
def test_it_tells_attackers_apart(attacker, clue):
    seen = split_observation(observations(15, attacker=attacker)[-1])
    assert (
        max(
            ("exposure", "previous_exposure", "mean_exposure"),
            key=lambda each: seen[f"recent_follows_{each}"],
        )
        == clue
    )


def test_ppo_plays_the_same_on_it():
    envs = [gym.make("Rapa-v0", observation=each) for each in ("full", "default")]
    assert np.array_equal(*(column(play(env, rapa_agents.make("ppo", env)), "action") for env in envs))


def test_a_model_is_given_the_observation_of_its_training_or_told_what_to_pass(tmp_path):
    from stable_baselines3 import PPO

    env = gym.make("Rapa-v0", n_nodes=5, observation="full")
    PPO("MlpPolicy", env, n_steps=64, device="cpu").learn(64).save(path := tmp_path / "model.zip")
    with pytest.raises(ValueError, match='observation="full"'):
        rapa_agents.make(path, gym.make("Rapa-v0", n_nodes=5))
    assert len(Comparison([str(path), "hold"], Problem(n_nodes=5), instances=2).run().episodes) == 4
