"""What the environment reports must be about the episode that was played."""

import functools

import gymnasium as gym
import numpy as np
import pytest
from mo_gymnasium.wrappers import LinearReward

import rapa_agents
from cases import column, play, tiny
from rapa_env.attackers import Replay

LOG = np.arange(12 * 5).reshape(12, 5) % 7 < 2


class OwnReplay(Replay):
    pass


@pytest.mark.parametrize("log", [np.zeros((12, 5)), LOG], ids=["zeros", "pattern"])
@pytest.mark.parametrize("attacker", [Replay, OwnReplay])
@pytest.mark.parametrize("network", [None, "sparse"])
def test_expected_damage_on_random_nodes_comes_from_the_log(log, attacker, network):
    env = gym.make("Rapa-v0", n_nodes=5, attacker=attacker(log), network=network)
    infos = play(env, rapa_agents.make("hold", env))
    assert column(infos, "expected_damage").sum() == pytest.approx(column(infos, "damage").sum())


def test_kn_mean_is_told_the_logs_frequencies():
    class Told(rapa_agents.Strategy):
        knows = "probabilities"

        def allocate(self, view):
            told.append(view.attack_probs)
            return view.allocation

    told = []
    env = gym.make("Rapa-v0", attacks=LOG)
    play(env, rapa_agents.make(Told, env))
    assert np.array(told) == pytest.approx(np.tile(LOG.mean(axis=0), (12, 1)))


def test_a_given_instances_probabilities_still_count():
    env = gym.make("Rapa-v0", instance=tiny(), attacks=np.zeros((2, 3)))
    assert play(env, rapa_agents.make("hold", env))[0]["expected_damage"] == pytest.approx(3.05)


@pytest.mark.parametrize(
    ("name", "value"),
    [("observation", "full"), ("observation_kind", "full"), ("action_mode", "shares"), ("n_nodes", 9)],
)
def test_no_change_may_leave_the_spaces(name, value):
    env = gym.make("Rapa-v0", n_nodes=4)
    with pytest.raises(AttributeError, match="Make a new environment"):
        env.unwrapped.change(name, value)
    assert env.reset(seed=0)[0] in env.observation_space


def test_the_full_observation_cannot_be_taken_away_but_may_be_repeated():
    env = gym.make("Rapa-v0", n_nodes=4, observation="full")
    with pytest.raises(AttributeError, match="observation='default'"):
        env.unwrapped.change("observation", "default")
    env.unwrapped.change("observation", "full")
    env.unwrapped.observation_kind = "full"
    assert env.reset(seed=0)[0] in env.observation_space


def delayed():
    return gym.wrappers.DelayObservation(gym.make("Rapa-v0", n_nodes=4), 10)


@pytest.mark.parametrize("agent", ["wary", "un-mean", "generalist", "market"])
@pytest.mark.parametrize("make", [delayed, lambda: gym.vector.SyncVectorEnv([delayed] * 2)])
def test_built_in_agents_say_that_they_see_past_observation_wrappers(agent, make):
    with pytest.warns(UserWarning, match="wrapper changes the observations"):
        rapa_agents.make(agent, make())


def test_vector_rewards_can_be_wrapped_copy_by_copy():
    wrappers = [functools.partial(LinearReward, weight=np.array([1.0, 1.0]))]
    wrapped = gym.make_vec("RapaMO-v0", 2, vectorization_mode="sync", wrappers=wrappers)
    native = gym.make_vec("RapaMO-v0", 2)
    rewards = []
    for envs in (wrapped, native):
        envs.reset(seed=0)
        rewards.append(envs.step(np.zeros((2, 30)))[1])
    assert rewards[0] == pytest.approx(rewards[1].sum(axis=1))
