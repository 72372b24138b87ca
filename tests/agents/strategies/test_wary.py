import dataclasses
import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import rapa_agents
from cases import column, play
from rapa_agents.strategies import wary
from rapa_bench import Comparison, Problem
from rapa_env import random_instance
from rapa_env.problem.moves import single_move

OTHERS = runpy.run_path(str(Path(__file__).parents[3] / "examples/other_attackers.py"))


def ratio(attacker, rival, instances=100):
    cost = (
        Comparison(["wary", rival], Problem(attacker=attacker), instances=instances, seed=2)
        .run()
        .summary()
        .cost
    )
    return cost[0] / cost[1]


@pytest.mark.parametrize(
    ("attacker", "rival", "most"),
    [
        *((name, "lookahead", 1.015) for name in ("bernoulli", "drift", "burst", "poisson")),
        ("best-response", "minimax", 0.8),
        ("quantal", "minimax", 0.93),
        ("surveillance", "minimax", 0.93),
        ("ambush", "minimax", 1.08),
        ("stackelberg", "minimax", 1.1),
        ("displaced", "hold", 1.0),
    ],
)
def test_it_keeps_up_with_the_rule_that_suits_each_attacker(attacker, rival, most):
    assert ratio(attacker, rival) < most


@pytest.mark.parametrize("name", ["Sweep", "Late", "Blurred", "Learner", "Fickle"])
def test_it_beats_holding_against_attackers_that_it_was_not_tuned_on(name):
    assert ratio(OTHERS[name](), "hold", 40) < 1


def test_falling_back_helps_against_an_attacker_that_it_misreads(monkeypatch):
    def cost():
        problem = Problem(attacker=OTHERS["Thinnest"](), horizon=60)
        return Comparison(["wary"], problem, instances=30).run().summary().cost[0]

    with_alarms = cost()
    no_alarms = dataclasses.replace(wary.PARAMETERS, loss_threshold=1e9, surprise_threshold=1e9)
    monkeypatch.setattr(wary, "PARAMETERS", no_alarms)
    assert with_alarms < 0.98 * cost()


def test_it_guards_where_moves_are_too_expensive_to_exploit():
    problem = Problem(attacker="best-response", transfer_weight=10)
    ours, minimax = Comparison(["wary", "minimax"], problem, instances=100).run().summary().cost
    assert ours < 1.07 * minimax


@pytest.mark.parametrize("attacker", ["bernoulli", "burst", "best-response", "stackelberg", "poisson"])
def test_gradient_descent_keeps_its_guarantee(attacker):
    for seed in range(5):
        instance = random_instance(10, seed)
        env = gym.make("Rapa-v0", instance=instance, attacker=attacker, horizon=300)
        infos = play(env, rapa_agents.make("ogd", env), seed)
        incidents = column(infos, "incidents")
        fixed = single_move(instance, instance.initial, incidents.sum(axis=0), 1, 0).allocation
        regret = column(infos, "damage").sum() - incidents.sum(axis=0) @ instance.exposure(fixed)
        squares = ((instance.weights * incidents) ** 2 / instance.ranges).sum()
        assert regret <= 2 * np.sqrt(min(instance.spare, instance.ranges.sum() - instance.spare) * squares)
