"""Environments keep their state to themselves, and survive copying, other processes and odd installs."""

import copy
import pickle
import random

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from cases import python, tiny

ARGUMENTS = [
    {"n_nodes": 3},
    {"instance": tiny()},
    {"instance": tiny(), "attacks": np.eye(3).repeat(4, axis=0)},
]


def rollout(env, slots, seed=0):
    steps = []
    for action in np.random.default_rng(seed).uniform(-1, 1, (slots, 3)):
        steps.append(env.step(action))
        if steps[-1][2]:
            steps.append(env.reset())
    return steps


@pytest.mark.parametrize("arguments", ARGUMENTS)
def test_a_reseeded_environment_equals_a_fresh_one(arguments):
    used = gym.make("Rapa-v0", **arguments)
    fresh = gym.make("Rapa-v0", **arguments)
    used.reset(seed=9)
    rollout(used, 27, seed=4)
    assert data_equivalence(used.reset(seed=1), fresh.reset(seed=1), exact=True)
    assert data_equivalence(rollout(used, 45), rollout(fresh, 45), exact=True)


def test_global_random_state_is_left_alone():
    before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    env = gym.make("Rapa-v0", n_nodes=3)
    env.reset()
    rollout(env, 25)
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before  # noqa: NPY002


def test_nothing_returned_aliases_the_state_and_the_action_is_kept():
    env = gym.make("Rapa-v0", n_nodes=3)
    twin = gym.make("Rapa-v0", n_nodes=3)
    action = np.array([5.0, 0.25, -1.0])
    earlier = twin.reset(seed=0)
    snapshot = copy.deepcopy(earlier)
    observation, info = env.reset(seed=0)
    for _ in range(5):
        for array in (observation, *info.values()):
            if isinstance(array, np.ndarray):
                array.fill(1)
        observation, *_, info = step = env.step(action)
        assert data_equivalence(step, twin.step(action), exact=True)
        assert data_equivalence(earlier, snapshot, exact=True)
    assert action.tolist() == [5, 0.25, -1]


@pytest.mark.parametrize("arguments", ARGUMENTS)
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_continues_identically(arguments, clone):
    env = gym.make("Rapa-v0", **arguments)
    env.reset(seed=3)
    rollout(env, 7)
    twin = clone(env)
    assert data_equivalence(rollout(env, 40), rollout(twin, 40), exact=True)


def test_spawned_workers_find_the_environment():
    code = """
import gymnasium as gym
envs = gym.vector.AsyncVectorEnv([lambda: gym.make("rapa_env:Rapa-v0", n_nodes=4)] * 2, context="spawn")
envs.reset(seed=0)
print(envs.step(envs.action_space.sample())[0].shape)
envs.close()
"""
    assert python(code) == "(2, 36)"


def test_the_import_is_light():
    heavy = "{'torch', 'matplotlib', 'pandas', 'polars', 'python_calamine', 'networkx', 'gurobipy'}"
    assert python(f"import sys, rapa_env, rapa_agents; print({heavy} & set(sys.modules))") == "set()"
    assert python("import sys, rapa_env; print({'rapa_agents', 'rapa_bench'} & set(sys.modules))") == "set()"


def test_kernels_run_when_no_folder_can_hold_the_cache():
    # Permissions do not bind root, so the two calls by which Numba tries a folder are refused instead.
    code = """
import os, tempfile
def refuse(*arguments, **options):
    raise PermissionError("read-only")
os.makedirs = tempfile.TemporaryFile = refuse
import rapa_env.kernels.budgets as kernels
instance = __import__("rapa_env").Instance([1, 3], 0, 9, 4, [[0, 1], [1, 0]])
print(instance.initial.tolist(), kernels.share_by_weight.dispatcher.stats.cache_path)
"""
    assert python(code) == "[1.0, 3.0] None"
