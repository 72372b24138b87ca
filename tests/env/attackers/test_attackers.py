import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rapa_agents
from cases import column, instances, play, tiny
from rapa_env import Instance, random_instance
from rapa_env.attackers import BUILT_IN, BestResponse, Burst, Drift, Quantal


def against(attacker, agent="hold", seed=0, **arguments):
    env = gym.make("Rapa-v0", attacker=attacker, **arguments)
    return play(env, rapa_agents.make(agent, env), seed)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_seed_repeats_the_attacks_and_only_adaptive_ones_depend_on_the_defender(name):
    first, again, other = (
        np.array([column(against(name, agent, seed), "attacks") for seed in range(4)])
        for agent in ("hold", "hold", "random")
    )
    assert np.array_equal(first, again)
    assert np.array_equal(first, other) != BUILT_IN[name].adaptive


@pytest.mark.parametrize("name", BUILT_IN)
def test_expected_damage_is_the_mean_of_damage(name):
    infos = against(name, instance=random_instance(12, seed=2), horizon=2000)
    surprise = column(infos, "damage") - column(infos, "expected_damage")
    assert abs(surprise.mean()) <= 4 * surprise.std() / np.sqrt(len(surprise))


@pytest.mark.parametrize("name", BUILT_IN)
@settings(max_examples=30)
@given(instances(scales=(1e-6, 1e12)), st.sampled_from(["oracle", "minimax", "wary"]))
def test_awkward_instances(name, instance, agent):
    agent = "wary" if agent == "oracle" and BUILT_IN[name].sees_allocation else agent
    assert np.isfinite(column(against(name, agent, instance=instance, horizon=5), "reward")).all()


def probabilities(attacker, instance, slots):
    attacker.reset(instance, slots, np.random.default_rng(0))
    return np.array([attacker.aim(slot, instance.initial) for slot in range(slots)])


def test_drift_wanders_and_jumps():
    instance = random_instance(40, seed=0)
    probs = probabilities(Drift(), instance, 300)
    changes = np.abs(np.diff(probs, axis=0))
    assert np.array_equal(probs[0], instance.attack_probs)
    assert 0 <= probs.min() < probs.max() <= instance.attack_probs.max()
    assert np.median(changes) == pytest.approx(0.02 * 0.6745, rel=0.15)
    assert 0.005 < (changes > 0.1).mean() < 0.02


def test_bursts_are_correlated_in_time_and_among_neighbours():
    ring = np.abs((np.arange(20)[:, None] - np.arange(20) + 10) % 20 - 10)
    attacks = column(against(Burst(), instance=Instance(1, 1, 2, 25, ring, 0.1), horizon=3000), "attacks")

    def correlation(later, along):
        return np.corrcoef(attacks.ravel(), np.roll(attacks, (later, along), (0, 1)).ravel())[0, 1]

    assert min(correlation(1, 0), correlation(0, 1)) > 0.3
    assert max(abs(correlation(60, 0)), abs(correlation(0, 10))) < 0.1


def test_best_response_strikes_what_was_most_exposed_a_slot_before():
    instance = random_instance(12, seed=2)
    count = round(instance.attack_probs.sum())
    held = instance.initial
    for info in against("best-response", "random", instance=instance):
        exposure = instance.exposure(held)
        assert info["attacks"].sum() == count
        assert exposure[info["attacks"]].min() >= exposure[~info["attacks"]].max()
        held = info["allocation"]


def test_quantal_runs_from_chance_to_best_response_with_exactly_k_strikes():
    instance = random_instance(10, seed=2)
    assert probabilities(Quantal(3, 0), instance, 1) == pytest.approx(0.3)
    assert probabilities(Quantal(3, 1e30), instance, 1) == pytest.approx(
        probabilities(BestResponse(3), instance, 1) * 1.0, abs=1e-6
    )
    attacks = column(against(Quantal(3), instance=instance, horizon=2000), "attacks")
    assert (attacks.sum(axis=1) == 3).all()
    assert attacks.mean(axis=0) == pytest.approx(probabilities(Quantal(3), instance, 1)[0], abs=0.04)


def test_what_has_no_meaning_is_refused():
    with pytest.raises(ValueError, match="no true probabilities"):
        against("quantal", "kn-mean")
    with pytest.raises(ValueError, match="only 3 nodes"):
        against(BestResponse(4), instance=tiny())
    with pytest.raises(ValueError, match="Give k"):
        against("best-response", instance=tiny(attack_probs=None))
    with pytest.raises(ValueError, match="one or the other"):
        against("drift", attacks=np.eye(3))
    with pytest.raises(ValueError, match="jump must be"):
        Drift(jump=2)
