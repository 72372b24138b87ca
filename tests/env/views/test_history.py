"""Views of a plain history are the environment's."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest

import rapa_env
from rapa_env.engine.task import Task
from rapa_env.views.history import history_views


@pytest.mark.parametrize("planning_horizon", [None, 7])
@pytest.mark.parametrize("record", ["attacks", "incidents"])
def test_the_views_are_those_of_an_environment_in_which_nothing_moves(record, planning_horizon):
    rng = np.random.default_rng(0)
    severities = rng.poisson(0.8, (13, 6)) * rng.random((13, 6))
    log = severities > 0 if record == "attacks" else severities
    instance = rapa_env.random_instance(6, 1)
    arguments = {
        "instance": instance,
        record: log,
        "damage_weight": 2.0,
        "transfer_weight": 0.5,
        "planning_horizon": planning_horizon,
    }
    env = gym.make("Rapa-v0", **arguments)
    env.reset(seed=0)
    all_views = list(history_views(instance, Task(**arguments), log[:-1]))
    assert len(all_views) == len(log)
    for views in all_views:
        expected = env.unwrapped.snapshot("history", batched=True).views
        for field in dataclasses.fields(views):
            np.testing.assert_array_equal(
                getattr(views, field.name), getattr(expected, field.name), field.name, strict=True
            )
        env.step(env.unwrapped.to_action(instance.initial))


def test_an_agent_cannot_change_later_views():
    instance = rapa_env.random_instance(3, 0)
    views = history_views(instance, Task(instance=instance), np.ones((1, 3)))
    first = next(views)
    first.incident_counts += 5
    first.allocation += 5
    second = next(views)
    assert second.incident_counts.tolist() == [[1, 1, 1]]
    assert second.allocation.tolist() == [instance.initial.tolist()]
    assert not second.distances.flags.writeable
