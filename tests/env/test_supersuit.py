"""Both PettingZoo environments, vectorised by SuperSuit."""

import copy
import pickle

import numpy as np
import pytest
import supersuit

import rapa_env

GAMES = pytest.mark.parametrize("make", [rapa_env.nodes_env, rapa_env.parallel_env])


def vectorised(game, copies, **options):
    return supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(game), copies, **options)


def distinct_copies(observations, copies):
    return len(np.unique(observations.reshape(copies, -1), axis=0))


@GAMES
@pytest.mark.parametrize("seed", [0, None])
def test_copies_of_an_environment_that_was_reset_differ(make, seed):
    game = make(n_nodes=6)
    game.reset(seed=seed)
    assert distinct_copies(vectorised(game, 4).reset()[0], 4) == 4


@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_they_differ_in_worker_processes_too():
    game = rapa_env.nodes_env(n_nodes=6)
    game.reset(seed=0)
    envs = vectorised(game, 4, num_cpus=2)
    observations = envs.reset()[0].copy()
    envs.close()
    assert distinct_copies(observations, 4) == 4


@GAMES
def test_the_seed_decides_the_copies(make):
    def first_observations():
        game = make(n_nodes=6)
        game.reset(seed=3)
        return vectorised(game, 3).reset()[0]

    assert np.array_equal(first_observations(), first_observations())


@GAMES
def test_a_checkpoint_and_deep_copies_go_on_exactly(make):
    game = make(n_nodes=6)
    game.reset(seed=0)
    twins = [copy.deepcopy(game), pickle.loads(pickle.dumps(game)), copy.deepcopy(game)]
    agent = game.possible_agents[0]
    following = game.reset()[0][agent]
    assert all(np.array_equal(twin.reset()[0][agent], following) for twin in twins)
