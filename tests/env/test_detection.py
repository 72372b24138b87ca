"""Attacks that go unseen."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from rapa_env import Instance
from rapa_env.team import TeamEnv

THIRDS = Instance(1, 0, 1, 1.5, np.ones((3, 3)), attack_probs=0.5, initial=[1, 0.5, 0])
STAY = [1, 0, -1]


def observed_in(record, detection):
    env = gym.make("Rapa-v0", instance=THIRDS, incidents=record, detection=detection).unwrapped
    env.reset(seed=0)
    observed = []
    for row in record:
        assert np.array_equal(env.step(STAY)[4]["incidents"], row)
        observed.append(env.snapshot("history").views[0].last_incidents)
    return np.array(observed)


@pytest.mark.parametrize("count", [1, 2, 7, 5000])
def test_each_incident_is_observed_with_the_chance_of_the_formula(count):
    observed = observed_in(np.full((2000, 3), count), detection=0.2)
    assert (observed[:, 0] == count).all()
    for node, prob in ((1, 0.6), (2, 0.2)):
        values = np.arange(count + 1)
        shares = np.searchsorted(np.sort(observed[:, node]), values, side="right") / len(observed)
        assert shares == pytest.approx(stats.binom.cdf(values, count, prob), abs=0.04)


def test_a_severity_is_observed_wholly_or_not_at_all():
    observed = observed_in(np.full((200, 3), 2.5), detection=0)
    assert [set(column) for column in observed.T.tolist()] == [{2.5}, {0, 2.5}, {0}]


@pytest.mark.parametrize("attacker", ["bernoulli", "mixed", "poisson"])
def test_a_seed_gives_the_same_attacks_and_rewards(attacker):
    both = [gym.make("Rapa-v0", n_nodes=8, attacker=attacker, reach=0.2, detection=each) for each in (1, 0.1)]
    for env in both:
        env.reset(seed=3)
    for action in np.random.default_rng(0).uniform(-1, 1, (20, 8)):
        full, partial = (env.step(action) for env in both)
        assert full[1] == partial[1]
        assert np.array_equal(full[4]["incidents"], partial[4]["incidents"])


def all_that_is_given(env, observation):
    (view,) = env.snapshot("history").views
    views = env.snapshot("history", batched=True).views
    fields = [getattr(each, field.name) for each in (view, views) for field in dataclasses.fields(each)]
    return repr([observation.tolist(), view.instance.attack_probs, *fields])


@pytest.mark.parametrize("record", ["attacks", "incidents"])
@pytest.mark.parametrize("observation", ["default", "full", "nodes"])
def test_nothing_that_an_agent_is_given_reveals_an_unseen_attack(record, observation):
    calm = np.random.default_rng(0).integers(0, 2 if record == "attacks" else 4, (12, 3)) * [1, 1, 0]
    given = []
    for log in (calm, calm + np.array([0, 0, 1])):
        task = {"instance": THIRDS, record: log, "detection": 0}
        if observation == "nodes":
            env = TeamEnv(**task)
            action = np.zeros(env.action_space.shape)
        else:
            env = gym.make("Rapa-v0", observation=observation, **task).unwrapped
            action = STAY
        given.append([all_that_is_given(env, env.reset(seed=1)[0])])
        given[-1] += [all_that_is_given(env, env.step(action)[0]) for _ in log]
    assert given[0] == given[1]


@pytest.mark.parametrize("detection", [-0.1, 1.5, np.nan, "half", [0.5]])
def test_a_bad_detection_is_refused(detection):
    with pytest.raises(ValueError, match="detection must be a number from 0 to 1"):
        gym.make("Rapa-v0", detection=detection)
