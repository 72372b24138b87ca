import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import rapa_agents
from rapa_agents.strategies.wary import Wary
from rapa_bench import Problem
from rapa_bench.running.episodes import begin, play
from rapa_env import Ranges

TASK = {"n_nodes": 20, "horizon": 25, "network": "sparse", "ranges": Ranges(budget=(0.05, 0.2)), "reach": 0.5}


def costs(agent, seeds, **options):
    envs, observation = begin(Problem(**TASK, **options), list(seeds))
    return np.array([info["cost"] for info in play(envs, rapa_agents.make(agent, envs), observation)])


def test_lookahead_wins_most_of_what_optimal_does():
    hold, lookahead, optimal = (costs(name, range(12)).mean() for name in ("hold", "lookahead", "optimal"))
    assert (hold - lookahead) / (hold - optimal) > 0.75


@pytest.mark.parametrize("detection", [1, 0.2])
def test_wary_beats_hold_against_mixed(detection):
    options = {"attacker": "mixed", "detection": detection}
    assert costs("wary", range(12), **options).mean() < 0.95 * costs("hold", range(12), **options).mean()


def test_warys_filter_sees_the_real_exposure():
    shown = []

    class Watched(Wary):
        def learn(self, views):
            super().learn(views)
            cover = np.einsum("eij,ej->ei", views.reach, views.allocation - views.r_min) / views.ranges
            shown.append((self.filter.uncovered[:, 0].copy(), 1 - np.minimum(cover, 1)))

    costs(Watched, range(2), attacker="mixed")
    seen, real = np.array(shown).swapaxes(0, 1)
    assert seen == pytest.approx(real)


@pytest.mark.parametrize("name", ["lookahead", "wary"])
def test_an_episode_does_not_depend_on_its_batch(name):
    together = costs(name, range(3), attacker="mixed")
    alone = costs(name, [2], attacker="mixed")
    assert together[:, 2].tolist() == alone.tolist()


@pytest.mark.parametrize("name", ["lookahead", "wary"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda pair: pickle.loads(pickle.dumps(pair))])
def test_a_copy_made_in_an_episode_plays_on_the_same(name, clone):
    def rewards(env, agent, observation, slots):
        earned = []
        for _ in range(slots):
            observation, reward, *_ = env.step(agent.predict(observation)[0])
            earned.append(reward)
        return earned, observation

    env = gym.make("Rapa-v0", **TASK)
    agent = rapa_agents.make(name, env)
    _, observation = rewards(env, agent, env.reset(seed=0)[0], 5)
    copies = clone((env, agent))
    assert rewards(*copies, observation, 15)[0] == rewards(env, agent, observation, 15)[0]
