import copy
import os
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

import rapa_agents
from cases import column, play, python, tiny
from rapa_env import Network, RapaVectorEnv
from rapa_env.attackers import BUILT_IN, Replay
from rapa_env.sb3 import SB3VecEnv

COPIES = 5
TASKS = [
    *({"n_nodes": 9, "attacker": name} for name in BUILT_IN),
    {"n_nodes": 6, "observation": "full", "attacker": "mixed"},
    {"instance": tiny(), "action_mode": "shares", "transfer_weight": 3},
    {"network": Network(tiny().costs), "attacker": Replay(np.eye(3).repeat(3, axis=0), windows=True)},
]


def assert_same(ours, theirs):
    assert data_equivalence(ours, theirs, exact=True), f"{ours}\n{theirs}"


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("task", TASKS)
def test_it_matches_sync_vector_env_across_episode_ends(mode, task):
    task = task | {"horizon": 4}
    native = gym.make_vec("Rapa-v0", COPIES, autoreset_mode=mode, threads=2, **task)
    sync = gym.make_vec("Rapa-v0", COPIES, "sync", vector_kwargs={"autoreset_mode": mode}, **task)
    assert type(native) is RapaVectorEnv
    assert (native.observation_space, native.action_space) == (sync.observation_space, sync.action_space)
    assert_same(native.reset(seed=3), sync.reset(seed=3))
    native.action_space.seed(0)
    for step in range(22):
        actions = native.action_space.sample()
        assert_same(outcome := native.step(actions), sync.step(actions))
        # Partial resets put the copies out of step, and some come while others wait for their autoreset.
        mask = np.arange(COPIES) == step % COPIES if step in (1, 3, 10) else np.zeros(COPIES, bool)
        mask |= outcome[2] & (mode is AutoresetMode.DISABLED)
        if mask.any():
            seed = [None, 8, None, 9, None] if step == 3 else None
            assert_same(*(envs.reset(seed=seed, options={"reset_mask": mask}) for envs in (native, sync)))


@pytest.mark.parametrize("task", TASKS)
def test_the_sb3_face_matches_dummy_vec_env(task):
    task = task | {"horizon": 3}
    native = SB3VecEnv(COPIES, **task)
    dummy = DummyVecEnv([lambda: gym.make("Rapa-v0", **task)] * COPIES)
    assert native.seed(4) == dummy.seed(4)
    for _ in range(2):
        assert_same(native.reset(), dummy.reset())
        for actions in np.random.default_rng(0).uniform(-1, 1, (7, COPIES, *native.action_space.shape)):
            assert_same(native.step(actions), dummy.step(actions))
            assert_same(native.reset_infos, dummy.reset_infos)
    assert native.get_attr("instance", [1, 2]) == dummy.get_attr("instance", [1, 2])
    held = native.reset_infos[1]["allocation"]
    assert_same(*(envs.env_method("to_action", held, indices=1) for envs in (native, dummy)))


@pytest.mark.parametrize("name", rapa_agents.names())
@pytest.mark.parametrize("mode", [None, "sync"])
def test_every_agent_plays_a_batch_as_it_plays_alone(name, mode):
    envs = gym.make_vec("Rapa-v0", 3, mode, n_nodes=6, horizon=5)
    agent = rapa_agents.make(name, envs)
    rewards = []
    observations, _ = envs.reset(seed=10)
    for _ in range(11):
        observations, reward, *_ = envs.step(agent.predict(observations)[0])
        rewards.append(reward)
    env = gym.make("Rapa-v0", n_nodes=6, horizon=5)
    for at, batched in enumerate(np.transpose(rewards)):
        first, second = (
            column(play(env, rapa_agents.make(name, env), seed), "reward") for seed in (10 + at, None)
        )
        assert batched == pytest.approx([*first, 0, *second], rel=1e-4)


def test_evaluate_policy_on_wrapped_sb3_batches():
    def score(envs):
        envs.seed(0)
        return evaluate_policy(rapa_agents.make("un-mean", envs), envs, 6)

    plain = score(VecMonitor(DummyVecEnv([lambda: gym.make("Rapa-v0")] * 3)))
    with pytest.warns(UserWarning, match="no effect on it"):
        assert score(VecNormalize(VecMonitor(SB3VecEnv(3)))) == plain


def test_bad_use_changes_nothing():
    envs, twin = (RapaVectorEnv(2, n_nodes=3, horizon=1, autoreset_mode="Disabled") for _ in range(2))
    with pytest.raises(ResetNeeded):
        envs.step(np.zeros((2, 3)))
    assert_same(envs.reset(seed=0), twin.reset(seed=0))
    with pytest.raises(ValueError, match="node 2 of copy 1"):
        envs.step([[0, 0, 0], [0, 0, np.nan]])
    with pytest.raises(ValueError, match="shape"):
        envs.step(np.zeros(3))
    assert_same(envs.step(np.zeros((2, 3))), twin.step(np.zeros((2, 3))))
    with pytest.raises(ResetNeeded, match="copy 0"):
        envs.step(np.zeros((2, 3)))
    with pytest.raises(ValueError, match="network= or instance= to share"):
        RapaVectorEnv(256, n_nodes=5000)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_copies_share_one_matrix_and_a_clone_continues_identically(clone):
    envs = RapaVectorEnv(COPIES, instance=tiny(), threads=2)
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
    twin = clone(envs)
    for each in (envs, twin):
        assert each.batch.state.distances.shape == (1, 3, 3)
        assert np.shares_memory(each.batch.state.distances, each.instances[-1].network.distances)
    actions = envs.to_action([[3, 2, 1]] * COPIES)
    assert_same(envs.step(actions), twin.step(actions))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_worker_does_not_hang_after_threads_have_run():
    code = """
import multiprocessing, gymnasium as gym, numpy as np
envs = gym.make_vec("rapa_env:Rapa-v0", 64, threads=2)
def rewards(_):
    envs.reset(seed=0)
    return envs.step(np.zeros((64, 30)))[1].sum()
here = rewards(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(rewards, [0]).get(60) == here)
"""
    assert python(code) == "True"
