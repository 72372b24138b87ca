import gymnasium as gym
from stable_baselines3 import PPO

from rapa_agents.learned.loading import Trained
from rapa_agents.sb3 import SharedPolicy


def test_a_shared_policy_trained_on_the_full_observation_plays_another_size(tmp_path):
    PPO(SharedPolicy, gym.make("Rapa-v0", n_nodes=5, observation="full"), seed=0).save(tmp_path / "model.zip")
    env = gym.make("Rapa-v0", n_nodes=8, observation="full")
    observation, _ = env.reset(seed=0)
    action, _ = Trained.at(tmp_path / "model.zip")(env).predict(observation, deterministic=True)
    assert action in env.action_space
