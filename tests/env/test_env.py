import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from cases import highs_cost, instances, rngs, tiny
from rapa_env import Attacker, RapaEnv, split_observation
from rapa_env.attackers import Bernoulli, Replay

MODES = ["coverage", "shares"]


def started(**arguments):
    env = gym.make("Rapa-v0", **arguments)
    env.reset(seed=0)
    return env


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"action_mode": "shares"},
        {"n_nodes": 1},
        {"instance": tiny(attack_probs=None), "attacks": np.eye(3)},
    ],
)
def test_both_checkers_pass(arguments):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    assert check_env(gym.make("Rapa-v0", **arguments).unwrapped) is None
    assert check_for_sb3(gym.make("Rapa-v0", **arguments)) is None


def test_a_slot_on_paper():
    env = started(instance=tiny(), attacks=[[1, 1, 1], [0, 1, 0]], damage_weight=2, transfer_weight=0.5)
    observation, reward, terminated, truncated, info = env.step([1, 0, -1])
    assert info["allocation"].tolist() == [3, 2, 1]
    assert (info["damage"], info["expected_damage"], info["transfer_cost"]) == (2 + 1, 0.5 + 0.1, 5)
    assert (reward, terminated, truncated) == (-(2 * 3 + 0.5 * 5), False, False)
    observation, _, terminated, truncated, info = env.step([1, 0, -1])
    assert (terminated, truncated, info["transfer_cost"]) == (True, False, 0)
    expected = {
        "coverage": [1, 0.5, 0],
        "frequency": [0.5, 1, 0.5],
        "recent_frequency": [0.5, 1, 0.5],
        "last_attack": [0, 1, 0],
        "weight": [10 / 15, 4 / 9, 1 / 6],
        "range": [0.5, 0.5, 0.5],
        "cost_in": np.array([7, 4, 3]) / (np.array([7, 4, 3]) + 14 / 3),
        "cost_out": np.array([3, 3, 8]) / (np.array([3, 3, 8]) + 14 / 3),
        "slots_past": 2 / 22,
        "slots_left": 0,
        "budget_level": 0.5,
        "transfer_price": (7 / 3) / (7 / 3 + 10),
    }
    features = split_observation(observation)
    assert features.keys() == expected.keys()
    for name, values in expected.items():
        assert features[name] == pytest.approx(values), name


def test_shares_above_r_max_are_wasted():
    env = started(instance=tiny(), attacks=np.ones((2, 3)), action_mode="shares")
    info = env.step([1, -1, -1])[4]
    assert (info["allocation"].tolist(), info["damage"]) == ([4, 1, 1], 5)
    assert env.step([-1, -1, -1])[4]["allocation"].tolist() == [2, 2, 2]


@given(instances(scales=(1e-6, 1, 1e12)), rngs, st.sampled_from(MODES))
def test_any_action_is_feasible_and_is_charged_correctly(instance, rng, mode):
    env = RapaEnv(instance=instance, horizon=6, action_mode=mode)
    n = instance.n_nodes
    held = env.reset(seed=1)[1]["allocation"]
    for action in (np.ones(n), -np.ones(n), rng.choice([-1e300, 1e300], n), *rng.uniform(-1, 1, (3, n))):
        observation, _, _, _, info = env.step(action)
        allocation = info["allocation"]
        assert observation in env.observation_space
        assert observation.dtype == np.float32
        assert allocation.sum() == pytest.approx(instance.initial.sum(), rel=1e-12)
        assert (allocation >= instance.r_min).all()
        assert mode == "shares" or (allocation <= instance.r_max).all()
        assert info["damage"] == pytest.approx(instance.exposure(allocation) @ info["attacks"])
        assert info["expected_damage"] == pytest.approx(instance.exposure(allocation) @ instance.attack_probs)
        if np.abs(held - allocation).max() > 1e-9 * instance.budget:
            unit = instance.budget
            expected = highs_cost(instance.costs * unit, (held - allocation) / unit)
            assert info["transfer_cost"] == pytest.approx(expected, rel=1e-7, abs=1e-10)
        held = allocation


@given(instances(), rngs)
def test_a_request_off_the_budget_gets_one_common_shift(instance, rng):
    action = rng.uniform(-1, 1, instance.n_nodes)

    def shifted(shift):
        return instance.ranges * np.clip((action + 1) / 2 + shift, 0, 1)

    shift = brentq(lambda shift: shifted(shift).sum() - instance.spare, -1, 1, xtol=1e-14)
    assert started(instance=instance).step(action)[4]["allocation"] == pytest.approx(
        instance.r_min + shifted(shift)
    )


@given(instances(scales=(1e-6, 1, 1e12)), rngs, st.sampled_from(MODES))
def test_a_feasible_request_is_met_and_repeating_it_is_free(instance, rng, mode):
    wanted = started(instance=instance).step(rng.uniform(-1, 1, instance.n_nodes))[4]["allocation"]
    env = started(instance=instance, action_mode=mode)
    action = env.unwrapped.to_action(wanted)
    assert env.step(action)[4]["allocation"] == pytest.approx(wanted, rel=1e-12, abs=1e-14 * instance.budget)
    assert env.step(action)[4]["transfer_cost"] == 0


def test_observations_are_free_of_units():
    scaled = tiny(
        weights=[1e4, 4e3, 1e3], r_min=1e-3, r_max=3e-3, budget=6e-3, initial=2e-3, costs=tiny().costs * 1e6
    )
    first, second = (started(instance=each).step([0.3, 1, -1])[0] for each in (tiny(), scaled))
    assert first == pytest.approx(second)


def test_attacks_are_bernoulli_whatever_the_defender_does():
    envs = [started(instance=tiny(), horizon=4000) for _ in range(2)]
    attacks = np.array(
        [[env.step(env.action_space.sample())[4]["attacks"] for env in envs] for _ in range(4000)]
    )
    assert (attacks[:, 0] == attacks[:, 1]).all()
    assert attacks[:, 0].mean(axis=0) == pytest.approx(tiny().attack_probs, abs=0.025)
    assert np.abs(np.corrcoef(np.hstack([attacks[1:, 0], attacks[:-1, 0]]).T) - np.eye(6)).max() < 0.06


def test_the_default_attacker_plays_the_same_through_the_interface():
    class Asked(Bernoulli):
        pass

    envs = started(), started(attacker=Asked())
    for _ in range(20):
        assert np.array_equal(*(env.step(np.zeros(30))[0] for env in envs))


def test_an_own_attacker_sees_the_last_allocation_and_is_checked():
    class Weakest(Attacker):
        def aim(self, slot, allocation):
            return allocation == allocation.min() if slot < 2 else [2, 0, 0]

    env = started(instance=tiny(initial=[1, 2, 3]), attacker=Weakest())
    assert env.step([1, 0, -1])[4]["attacks"].tolist() == [True, False, False]
    with pytest.raises(ValueError, match=r"Weakest.aim\(\) is 2 at node 'a'"):
        env.step([1, 0, -1])


def test_windows_of_a_log_start_anywhere_in_it():
    env = RapaEnv(attacker=Replay(np.eye(5), windows=True), horizon=2)
    starts = set()
    for seed in range(40):
        env.reset(seed=seed)
        first, second = (env.step(np.zeros(5))[4]["attacks"].argmax() for _ in range(2))
        assert second == first + 1
        starts.add(first)
    assert starts == {0, 1, 2, 3}


@pytest.mark.parametrize("action", [[0, np.nan, 0], [np.inf, 0, 0], [0, 0], [[0, 0, 0]], 0.5, "abc", None])
def test_a_bad_action_changes_no_state(action):
    env = started(instance=tiny())
    twin = started(instance=tiny())
    with pytest.raises(ValueError, match="action"):
        env.unwrapped.step(action)
    assert np.array_equal(env.step([1, 0, 0])[0], twin.step([1, 0, 0])[0])


def test_no_step_before_reset_or_after_the_end():
    env = RapaEnv(horizon=1)
    with pytest.raises(ResetNeeded, match="reset"):
        env.step(np.zeros(30))
    env.reset()
    env.step(np.zeros(30))
    with pytest.raises(ResetNeeded, match="ended"):
        env.step(np.zeros(30))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_nodes": 0}, "n_nodes must be a whole number"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"transfer_weight": -1}, "transfer_weight must be"),
        ({"action_mode": "both"}, "Unknown action_mode"),
        ({"attacker": "pirate"}, "Unknown attacker 'pirate'"),
        ({"instance": tiny(), "n_nodes": 4}, "4 by n_nodes, 3 by instance"),
        ({"instance": tiny(), "attacks": np.ones((5, 2))}, "3 by instance, 2 by attacks"),
        ({"attacks": np.ones((5, 2)), "horizon": 6}, "attacks has 5 rows"),
        ({"attacks": [[0, 2]]}, "attacks is 2 in slot 0 at node 1"),
        ({"instance": tiny(attack_probs=None)}, "no attack_probs"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make("Rapa-v0", **arguments)
