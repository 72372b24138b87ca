"""The model is written once, and everything else goes by it."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

import rapa_env
from cases import instances, rngs, tiny
from rapa_env.kernels import state
from rapa_env.model import damage as model
from rapa_env.model.rules import NO_RULES, PAPER_RULES, Rule, assumes, broken_assumptions


def test_the_formulas_by_hand():
    instance = tiny(r_min=[1, 1, 2], r_max=[3, 5, 2], initial=None)
    allocation = [1.5, 7, 2]
    assert model.shortfall(instance, allocation).tolist() == [1.5, 0, 0]
    assert model.coverage(instance, allocation).tolist() == [0.25, 1, 1]
    assert model.exposure(instance, allocation).tolist() == [7.5, 0, 0]
    assert model.damage(instance, allocation, [2, 1, 1]) == 15
    assert model.damage_rate(instance).tolist() == [5, 1, 0]


def test_one_instance_takes_allocations_of_any_shape():
    instance = tiny()
    assert instance.exposure(2).tolist() == [5, 2, 0.5]
    assert instance.exposure(np.full((4, 2, 3), 2)).tolist() == [[[5, 2, 0.5]] * 2] * 4
    assert instance.exposure(np.empty((0, 3))).shape == (0, 3)
    assert np.isnan(instance.exposure([np.nan, 1, 1])).tolist() == [True, False, False]


@given(instances(), rngs)
def test_the_environment_and_the_views_go_by_the_model(instance, rng):
    env = rapa_env.RapaEnv(instance=instance)
    env.reset(seed=0)
    observation, *_, info = env.step(rng.uniform(-1, 1, instance.n_nodes))
    views = env.snapshot("history", batched=True).views
    allocation = info["allocation"]
    assert info["damage"] == pytest.approx(model.damage(instance, allocation, info["incidents"]))
    assert info["expected_damage"] == pytest.approx(model.damage(instance, allocation, instance.attack_probs))
    seen = rapa_env.split_observation(observation)["coverage"]
    assert seen == pytest.approx(model.coverage(instance, allocation), abs=1e-6)
    assert np.array_equal(model.exposure(views, views.allocation)[0], instance.exposure(allocation))


def test_views_show_what_was_observed_and_info_what_was_true():
    env = gym.make("Rapa-v0", attacks=np.ones((3, 4))).unwrapped
    env.reset(seed=0)
    env.step(np.zeros(4))
    env.batch.state.public[:, state.LAST_OBSERVED] = 0
    assert not env.snapshot("history").views[0].last_attacks.any()
    assert env._outcome()[-1]["attacks"].all()


def test_code_that_declares_nothing_assumes_every_rule():
    @assumes(PAPER_RULES - {Rule.FULL_DETECTION})
    def declared():
        pass

    assert broken_assumptions(declared, PAPER_RULES) == []
    assert broken_assumptions(declared, NO_RULES) == [Rule.LOCAL_COVERAGE]
    assert broken_assumptions(object(), NO_RULES) == list(Rule)
