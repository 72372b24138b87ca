"""The tasks of the suite's edition 1, their seal, and their patterned attackers."""

import dataclasses
import itertools
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from rapa_env import RapaEnv, RapaVectorEnv
from rapa_env.attackers import BUILT_IN
from rapa_env.attackers.patterned import PATTERNED
from rapa_env.engine.suite import EDITIONS, HELD_OUT, environment_id
from rapa_env.engine.task import Task
from rapa_env.kernels.draws import ATTACK_TOPIC, PROB_RANGE, WEIGHT_RANGE

TASKS = EDITIONS[1]
WORD = 2**64
GOLDEN = 0x9E3779B97F4A7C15
FIRST_FACTOR = 0xBF58476D1CE4E5B9
SECOND_FACTOR = 0x94D049BB133111EB


def scramble(key, counter):
    bits = (key + (counter + 1) * GOLDEN) % WORD
    bits = (bits ^ bits >> 30) * FIRST_FACTOR % WORD
    bits = (bits ^ bits >> 27) * SECOND_FACTOR % WORD
    return bits ^ bits >> 31


def unscramble(bits, counter):
    bits = (bits ^ bits >> 31 ^ bits >> 62) * pow(SECOND_FACTOR, -1, WORD) % WORD
    bits = (bits ^ bits >> 27 ^ bits >> 54) * pow(FIRST_FACTOR, -1, WORD) % WORD
    bits = bits ^ bits >> 30 ^ bits >> 60
    return (bits - (counter + 1) * GOLDEN) % WORD


def uniforms(key, topic, count):
    return np.array([scramble(scramble(key, topic), at) >> 11 for at in range(count)]) / 2**53


def key_from(first_weight, second_weight):
    """Try all the bits that round to the first weight, until they also give the second."""
    nearest = round((first_weight - 1) / 18 * 2**53)
    for bits in range((nearest - 4) << 11, (nearest + 5) << 11):
        key = unscramble(unscramble(bits, 0), WEIGHT_RANGE)
        if abs(1 + 18 * uniforms(key, WEIGHT_RANGE, 2)[1] - second_weight) < 1e-12:
            return key
    raise AssertionError("No key gives these weights.")


def foreseen_attacks(key, probs):
    return uniforms(key, ATTACK_TOPIC, 600).reshape(20, 30) < probs


def play(env, slots=20):
    action = np.zeros(env.action_space.shape)
    return np.array([env.step(action)[-1]["attacks"] for _ in range(slots)])


def stolen_key(env):
    env.reset(seed=3)
    return key_from(*env.unwrapped.snapshot("history").views[0].instance.weights[:2].tolist())


def next_key(key):
    return scramble(scramble(unscramble(key, 0), 1), 0)


def test_two_weights_foretell_a_plain_task():
    env = gym.make("RapaSuite/paper-v0")
    key = stolen_key(env)
    for each in (key, next_key(key)):
        assert np.array_equal(play(env), foreseen_attacks(each, uniforms(each, PROB_RANGE, 30) / 2))
        env.reset()


def test_two_weights_foretell_nothing_in_edition_1():
    env = gym.make("RapaSuite/anchor-v1")
    key = stolen_key(env)
    assert env.unwrapped.snapshot("history").keys.tolist() == [key]
    for each in (key, next_key(key)):
        probs = env.unwrapped.instance.attack_probs
        assert not np.isclose(probs, uniforms(each, PROB_RANGE, 30) / 2).any()
        # Even with the true probabilities, the forecast is right no more often than chance.
        hits = play(env) == foreseen_attacks(each, probs)
        assert hits.mean(axis=1).max() < 1
        assert hits.mean() == pytest.approx(np.mean(probs**2 + (1 - probs) ** 2), abs=0.06)
        env.reset()
    assert not np.isclose(env.unwrapped.instance.weights[0], 1 + 18 * uniforms(key, WEIGHT_RANGE, 1)[0])


def test_a_sealed_instance_is_the_one_that_is_played():
    env = RapaEnv(sealed=True)
    env.reset(seed=0)
    views = env.snapshot("probabilities", batched=True).views
    assert np.array_equal(views.weights[0], env.instance.weights)
    assert np.array_equal(views.incident_moments[0][0], env.instance.attack_probs)


def test_the_seal_is_opt_in():
    assert Task().sealed is Task(sealed=False).sealed is None
    assert all(Task(**arguments).sealed for arguments in TASKS.values())
    with pytest.raises(TypeError, match="sealed must be True or False"):
        Task(sealed="no")


@pytest.mark.parametrize("name", TASKS)
def test_vector_equals_single(name):
    arguments = TASKS[name] | {"horizon": 3}
    vector = RapaVectorEnv(3, threads=2, **arguments)
    singles = gym.vector.SyncVectorEnv([lambda: RapaEnv(**arguments)] * 3)
    assert np.array_equal(vector.reset(seed=1)[0], singles.reset(seed=1)[0])
    for actions in np.random.default_rng(0).uniform(-1, 1, (9, *vector.action_space.shape)):
        for ours, theirs in zip(vector.step(actions)[:3], singles.step(actions)[:3], strict=True):
            assert np.array_equal(ours, theirs)


def first_sight(name, knows):
    env = gym.make(environment_id(name, 1))
    observation, _ = env.reset(seed=5)
    snapshot = env.unwrapped.snapshot(knows, batched=True)
    views = {each.name: getattr(snapshot.views, each.name) for each in dataclasses.fields(snapshot.views)}
    return [env.observation_space, env.action_space, observation, snapshot.keys, views]


@pytest.mark.parametrize("knows", ["history", "strikes"])
def test_tasks_that_differ_in_their_attacker_look_the_same_at_first(knows):
    pairs = [
        (one, other)
        for one, other in itertools.combinations(TASKS, 2)
        if TASKS[one] | {"attacker": None} == TASKS[other] | {"attacker": None}
    ]
    assert set(itertools.chain(*pairs)) == set(TASKS) - {"reach", "detection"}
    for one, other in pairs:
        if knows == "strikes" and "mixed" in (TASKS[one].get("attacker"), TASKS[other].get("attacker")):
            continue  # it draws its number of strikes, and such an agent must be told the true one
        np.testing.assert_equal(first_sight(one, knows), first_sight(other, knows))


def test_no_task_of_edition_0_is_called_out_of_date():
    assert not EDITIONS[0].keys() & TASKS.keys()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gym.make("RapaSuite/paper-v0")


def test_held_out_attackers_are_not_among_those_for_tuning():
    assert {TASKS[name]["attacker"] for name in HELD_OUT} == set(PATTERNED)
    assert not PATTERNED.keys() & BUILT_IN.keys()


@pytest.mark.parametrize("name", PATTERNED)
def test_patterned_attackers_survive_json_and_pickle(name):
    env = gym.make(environment_id(name, 1), attacker=PATTERNED[name]())
    restored = gym.make(EnvSpec.from_json(env.spec.to_json()))
    env.reset(seed=2)
    restored.reset(seed=2)
    assert np.array_equal(play(env, 7), play(restored, 7))
    unpickled = pickle.loads(pickle.dumps(env))
    assert np.array_equal(play(env), play(unpickled))


@pytest.mark.parametrize("name", PATTERNED)
@pytest.mark.parametrize("seed", range(3))
def test_earlier_strikes_foretell_a_patterned_attacker(name, seed):
    env = gym.make(environment_id(name, 1))
    env.reset(seed=seed)
    attacks = play(env, 40)
    lags = range(1, 19)
    assert max((attacks[lag:] & attacks[:-lag]).sum() / attacks[lag:].sum() for lag in lags) > 0.7
    assert len(np.unique(attacks, axis=0)) > 2
