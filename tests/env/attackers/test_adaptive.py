import gymnasium as gym
import numpy as np
import pytest

import rapa_agents
from cases import column, play
from rapa_env import Attacker, Network, random_instance
from rapa_env.attackers import BUILT_IN, Displaced, Drift, Poisson, Replay, Stackelberg
from rapa_env.attackers.replay import ReplayIncidents

INSTANCE = random_instance(12, seed=3)
RECORD = np.random.default_rng(0).poisson(0.6, (40, 12))


def against(attacker, agent="random", seed=0, **arguments):
    env = gym.make("Rapa-v0", attacker=attacker, **{"instance": INSTANCE} | arguments)
    return play(env, rapa_agents.make(agent, env), seed)


def most_exposed(allocation, k):
    return np.isin(range(12), np.argsort(-INSTANCE.exposure(allocation), kind="stable")[:k])


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {}) for kind in BUILT_IN.values()),
        (Poisson, {"scale": 80, "drift": 0.4, "season": 0.5}),
        (Replay, {"attacks": RECORD > 0, "windows": True}),
        (ReplayIncidents, {"attacks": RECORD, "windows": True}),
    ],
)
def test_a_subclass_which_draws_from_numpy_plays_as_the_kernel_does(kind, options):
    subclass = type("Own", (kind,), {})
    for seed in range(12):
        task = {"seed": seed, "instance": None, "network": Network(np.ones((12, 12)))}
        ours, theirs = (against(each(**options), **task) for each in (kind, subclass))
        assert np.array_equal(column(ours, "incidents"), column(theirs, "incidents"))
        assert column(ours, "expected_damage") == pytest.approx(column(theirs, "expected_damage"))


@pytest.mark.parametrize("scale", [0.5, 30, 5_000])
def test_poisson_counts_have_the_right_mean_and_variance(scale):
    counts = column(against(Poisson(scale), "hold", horizon=3_000), "incidents")
    means = scale * INSTANCE.attack_probs
    assert (np.abs(counts.mean(axis=0) - means) < 4 * np.sqrt(means / 3_000)).all()
    assert counts.var(axis=0).sum() == pytest.approx(means.sum(), rel=0.05)


def test_stackelberg_strikes_what_the_new_allocation_exposes_and_so_may_a_users_attacker():
    class Peeking(Attacker):
        sees_allocation = True

        def aim(self, slot, allocation):
            return most_exposed(allocation, 3)

    for attacker in (Stackelberg(3), Peeking()):
        for info in against(attacker):
            assert np.array_equal(info["attacks"], most_exposed(info["allocation"], 3))
            assert info["expected_damage"] == info["damage"]
        for agent in ("oracle", "kn-mean"):
            with pytest.raises(ValueError, match="learns from history"):
                against(attacker, agent)


def test_surveillance_answers_the_mean_allocation():
    infos = against("surveillance")
    held = np.vstack([INSTANCE.initial, column(infos, "allocation")])
    for slot, info in enumerate(infos):
        assert np.array_equal(
            info["attacks"], most_exposed(held[: slot + 1].mean(axis=0), info["attacks"].sum())
        )


@pytest.mark.parametrize("strength", [0.5, 2, 1e6])
def test_displaced_keeps_the_number_of_strikes_and_shuns_cover(strength):
    attacker = Displaced(strength)
    attacker.reset(INSTANCE, 5, np.random.default_rng(0))
    is_covered = np.arange(12) < 6
    probs = attacker.aim(0, np.where(is_covered, INSTANCE.r_max, INSTANCE.r_min))
    assert probs.sum() == pytest.approx(INSTANCE.attack_probs.sum())
    assert probs.max() <= 1
    assert np.array_equal(probs < INSTANCE.attack_probs, is_covered)


def test_displaced_with_no_strength_is_bernoulli():
    assert np.array_equal(*(column(against(each), "attacks") for each in (Displaced(0), "bernoulli")))


def test_an_ambush_is_bernoulli_and_then_stackelberg():
    turns = set()
    for seed in range(40):
        ours, calm = (against(name, seed=seed, horizon=6) for name in ("ambush", "bernoulli"))
        turn = (column(ours, "attacks") == column(calm, "attacks")).all(axis=1).argmin()
        assert all(
            np.array_equal(each["attacks"], most_exposed(each["allocation"], each["attacks"].sum()))
            for each in ours[turn:]
        )
        turns.add(turn)
    assert turns == {1, 2, 3, 4, 5}


def test_mixed_names_its_choice_in_info_alone():
    env = gym.make("Rapa-v0", attacker="mixed")
    plain = gym.make("Rapa-v0")
    names = set()
    for seed in range(80):
        observation, info = env.reset(seed=seed)
        assert np.array_equal(observation, plain.reset(seed=seed)[0])
        assert env.step(np.zeros(30))[4]["attacker"] == info["attacker"]
        assert info["attacker"] not in repr(env.unwrapped.snapshot("history").views)
        names.add(info["attacker"])
    assert names == set(BUILT_IN) - {"poisson", "mixed", "trap"}


def test_an_attacker_may_use_the_newer_names_for_its_own_things():
    class Tallying(Drift):
        def reset(self, instance, horizon, rng):
            super().reset(instance, horizon, rng)
            self.counts = np.zeros(instance.n_nodes)
            self.variance = 0.1
            self.kind = "mine"
            self._nodes = 3

    assert np.array_equal(*(column(against(each, "kn-mean"), "reward") for each in (Tallying(), "drift")))
