"""What Gymnasium and the libraries built on it expect of an environment."""

import json
import os
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import DummyVecEnv

import rapa_agents
from cases import column, play, python, tiny
from rapa_env import Attacker, Network, Ranges, parallel_env, random_instance
from rapa_env.attackers import BUILT_IN, Burst, Quantal, Replay
from rapa_env.sb3 import SB3VecEnv

FORMATS = Path(__file__).parents[1] / "formats"


def rewards(env, seed=0):
    return column(play(env, rapa_agents.make("greedy", env), seed), "reward").tolist()


@pytest.mark.parametrize(
    "change",
    [
        {"horizon": 40},
        {"horizon": 2},
        {"transfer_weight": 5},
        {"attacker": "burst"},
        {"instance": tiny()},
        {"ranges": Ranges(weight=(5, 5))},
        {"attacks": np.eye(3)},
        {"incidents": 2.5 * np.eye(3)},
    ],
    ids=str,
)
def test_a_changed_argument_takes_effect_at_the_next_reset(change):
    env = gym.make("Rapa-v0", n_nodes=3)
    twin = gym.make("Rapa-v0", n_nodes=3)
    env.reset(seed=0)
    twin.reset(seed=0)
    env.set_wrapper_attr(*next(iter(change.items())))
    for _ in range(20):
        assert data_equivalence(env.step([1, 0, -1]), twin.step([1, 0, -1]), exact=True)
    assert (
        rewards(env, 1)
        == rewards(gym.make("Rapa-v0", n_nodes=3, **change), 1)
        == rewards(gym.make(env.spec), 1)
    )


def test_changes_that_cannot_work_are_refused_and_change_nothing():
    env = gym.make("Rapa-v0", n_nodes=3)
    before = rewards(env)
    for name, value in (("action_mode", "shares"), ("n_nodes", 4)):
        with pytest.raises(AttributeError, match="Make a new environment"):
            env.set_wrapper_attr(name, value)
    for name, value in (("horizon", 0), ("instance", random_instance(4))):
        with pytest.raises(ValueError, match=name):
            env.set_wrapper_attr(name, value)
    assert rewards(env) == before
    with pytest.raises(AttributeError, match="Make a new vector environment"):
        gym.make_vec("Rapa-v0", 2).horizon = 40


OWN = [{"n_nodes": 3}, {"instance": random_instance(3, 1)}, {"network": Network(np.ones((3, 3)))}]


@pytest.mark.parametrize("attacker", ["bernoulli", "quantal"])
@pytest.mark.parametrize("own", OWN)
def test_reset_plays_the_instance_in_its_options_for_one_episode(own, attacker):
    env, plain = (gym.make("Rapa-v0", attacker=attacker, **own) for _ in range(2))
    fixed = gym.make("Rapa-v0", attacker=attacker, instance=tiny())
    assert data_equivalence(env.reset(seed=3, options={"instance": tiny()}), fixed.reset(seed=3), exact=True)
    assert env.unwrapped.instance == tiny()
    for action in np.random.default_rng(0).uniform(-1, 1, (5, 3)):
        assert data_equivalence(env.step(action), fixed.step(action), exact=True)
    assert rewards(env) == rewards(plain)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("limit", [None, 2, 3])
@pytest.mark.parametrize("own", OWN)
def test_the_vector_environment_takes_guests_and_time_limits_as_sync_does(own, limit, mode):
    task = own | {"horizon": 3, "max_episode_steps": limit}
    native = gym.make_vec("Rapa-v0", 3, autoreset_mode=mode, **task)
    sync = gym.make_vec("Rapa-v0", 3, "sync", vector_kwargs={"autoreset_mode": mode}, **task)
    for options in (None, {"instance": tiny(), "reset_mask": np.array([False, True, False])}):
        ours, theirs = (envs.reset(seed=0, options=options and dict(options)) for envs in (native, sync))
        assert data_equivalence(ours, theirs, exact=True)
        for actions in np.random.default_rng(0).uniform(-1, 1, (7, 3, 3)):
            for name in ("instance", "horizon", "action_space"):
                assert native.get_attr(name) == sync.get_attr(name)
            assert data_equivalence(native.step(actions), sync.step(actions), exact=True)
    assert data_equivalence(*(envs.call("to_action", [2, 2, 2]) for envs in (native, sync)))


def test_the_sb3_face_takes_options_and_time_limits():
    task = {"n_nodes": 3, "max_episode_steps": 2}
    native = SB3VecEnv(2, **task)
    dummy = DummyVecEnv([lambda: gym.make("Rapa-v0", **task)] * 2)
    for envs in (native, dummy):
        envs.seed(0)
        envs.set_options([{}, {"instance": tiny()}])
    assert np.array_equal(native.reset(), dummy.reset())
    for actions in np.random.default_rng(0).uniform(-1, 1, (5, 2, 3)):
        assert data_equivalence(native.step(actions), dummy.step(actions), exact=True)


def test_options_that_cannot_be_used():
    for env in (gym.make("Rapa-v0"), gym.make_vec("Rapa-v0", 2)):
        with pytest.warns(UserWarning, match="ignores the options 'instnace'"):
            env.reset(options={"instnace": tiny()})
        with pytest.raises(ValueError, match="has 3 nodes"):
            env.reset(options={"instance": tiny()})


def test_reset_and_step_give_the_same_kinds_of_info():
    env = gym.make("Rapa-v0")
    first = env.reset(seed=0)[1]
    later = env.step(env.action_space.sample())[4]
    assert first.keys() == later.keys()
    assert all((first[key].dtype, first[key].shape) == (later[key].dtype, later[key].shape) for key in later)


@pytest.mark.filterwarnings("ignore")
def test_torchrl_accepts_the_environment_and_the_game():
    from torchrl.envs import GymWrapper, PettingZooWrapper, check_env_specs

    for env in (GymWrapper(gym.make("Rapa-v0", n_nodes=4)), PettingZooWrapper(parallel_env(n_nodes=4), True)):
        check_env_specs(env)
        assert len(env.rollout(30)) == 20


def test_the_games_state_is_what_both_players_see():
    game = parallel_env(n_nodes=4)
    observations, _ = game.reset(seed=0)
    assert np.array_equal(game.state(), observations["attacker"])
    assert game.state() in game.state_space


SPECS = [
    {"instance": tiny(names=["é", "b", "c"]), "horizon": np.int64(4)},
    {"ranges": Ranges(budget=(0.2, 0.3)), "attacker": Quantal(2, 1.5)},
    {"network": Network(tiny().costs, positions=[[0, 0], [1, 1], [np.nan] * 2]), "attacker": Burst},
    {"attacks": np.eye(4)},
    {"incidents": 2.5 * np.eye(4)},
    {"attacker": Replay(np.eye(4), windows=True), "horizon": 2},
    *({"attacker": kind()} for kind in BUILT_IN.values()),
]


@pytest.mark.parametrize("arguments", SPECS)
def test_specs_survive_json(arguments):
    env = gym.make("Rapa-v0", **arguments)
    text = env.spec.to_json()
    json.loads(text, parse_constant=pytest.fail)
    assert env.spec == EnvSpec.from_json(text)
    assert rewards(gym.make(EnvSpec.from_json(text))) == rewards(env)
    envs = gym.make_vec("Rapa-v0", 2, **arguments)
    again = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert data_equivalence(again.reset(seed=0), envs.reset(seed=0), exact=True)


def test_a_stored_spec_and_one_that_cannot_be_stored():
    stored = gym.make(EnvSpec.from_json((FORMATS / "spec-1.json").read_text()))
    assert rewards(stored) == rewards(gym.make("Rapa-v0", instance=tiny(), attacker=Quantal(2, 1.5)))
    with pytest.raises(TypeError, match="Register an environment"):
        gym.make("Rapa-v0", attacker=type("Own", (Attacker,), {})()).spec.to_json()


def test_minari_records_infos_and_recovers_the_environment(tmp_path):
    # In a process of its own, as the collector loads JAX, after which a fork may hang.
    code = """
import gymnasium as gym, minari, numpy as np, rapa_env
instance = rapa_env.random_instance(3, 0)
env = gym.make("Rapa-v0", instance=instance, attacker=rapa_env.attackers.Burst(0.5))
env = minari.DataCollector(env, record_infos=True)
env.reset(seed=0)
damage = [env.step(np.zeros(3, np.float32))[4]["damage"] for _ in range(20)]
dataset = env.create_dataset("rapa/infos-v0")
print(dataset[0].infos["damage"].tolist() == [0, *damage], end=" ")
print(dataset.recover_environment().unwrapped.instance == instance)
"""
    assert python(code, env=os.environ | {"MINARI_DATASETS_PATH": str(tmp_path)}) == "True True"


def test_the_multi_objective_environment_comes_in_batches():
    envs = gym.make_vec("RapaMO-v0", 2, n_nodes=3)
    env = gym.make("RapaMO-v0", n_nodes=3)
    envs.reset(seed=0)
    env.reset(seed=1)
    assert envs.step([[1, 0, -1]] * 2)[1][1].tolist() == env.step([1, 0, -1])[1].tolist()
