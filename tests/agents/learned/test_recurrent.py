"""The recurrent policy as an agent."""

import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rapa_agents
import rapa_env
from cases import column, play
from rapa_agents.learned.recurrent.backend import NUMPY
from rapa_agents.learned.recurrent.matching import matched
from rapa_agents.learned.recurrent.site import Site
from rapa_bench import Comparison, Problem

FORMATS = Path(__file__).parents[2] / "formats"


def allocations(agent="recurrent", **task):
    env = gym.make("Rapa-v0", **task)
    return column(play(env, rapa_agents.make(agent, env)), "allocation")


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), n=st.integers(1, 12), spread=st.sampled_from([0.1, 3, 14]))
def test_a_matching_keeps_the_budget_and_the_bounds(seed, n, spread):
    envs = gym.make_vec("Rapa-v0", num_envs=3, n_nodes=n)
    envs.reset(seed=seed)
    site = Site(envs.snapshot("history", batched=True).views, NUMPY)
    rng = np.random.default_rng(seed)
    held = site.ranges * rng.uniform(-0.5, 1.5, (3, n)).clip(0, 1)
    offer, demand = np.exp(rng.uniform(-spread, spread, (2, 3, 1, n)))
    after = matched(held, offer, demand, site, NUMPY)
    assert after.sum(axis=1) == pytest.approx(held.sum(axis=1), abs=1e-12)
    assert (after >= -1e-12).all()
    assert (after <= site.ranges + 1e-12).all()


def test_the_order_of_the_nodes_and_the_units_do_not_matter():
    instance = rapa_env.random_instance(9, seed=4)
    attacks = np.random.default_rng(0).random((6, 9)) < instance.attack_probs
    order = np.random.default_rng(1).permutation(9)
    other = rapa_env.Instance(
        weights=50 * instance.weights[order],
        r_min=1000 * instance.r_min[order],
        r_max=1000 * instance.r_max[order],
        budget=1000 * instance.budget,
        costs=instance.network.costs[np.ix_(order, order)] / 20,
    )
    expected = 1000 * allocations(instance=instance, attacks=attacks)[:, order]
    assert allocations(instance=other, attacks=attacks[:, order]) == pytest.approx(expected, rel=1e-6)


def test_it_takes_resource_from_the_nearer_of_two_like_nodes():
    costs = np.array([[0, 0.1, 1], [0.1, 0, 1], [1, 1, 0]])
    instance = rapa_env.Instance(weights=[10] * 3, r_min=0, r_max=10, budget=15, costs=costs)
    _, near, far = allocations(instance=instance, attacks=np.tile([1, 0, 0], (20, 1)))[-1]
    assert near < far - 0.1


def test_it_needs_no_particular_observation_or_action_mode():
    plain = allocations(attacker="mixed")
    assert np.array_equal(allocations(attacker="mixed", observation="full"), plain)
    assert allocations(horizon=3, action_mode="shares") == pytest.approx(allocations(horizon=3))


ODD = rapa_env.random_instance(5, seed=0)


@pytest.mark.parametrize(
    "task",
    [
        {"n_nodes": 1},
        {"n_nodes": 2, "horizon": 1},
        {"transfer_weight": 0, "damage_weight": 0},
        {"transfer_weight": 1e9},
        {"instance": ODD.replace(weights=np.zeros(5))},
        {"instance": ODD.replace(costs=np.zeros((5, 5)))},
        {"instance": ODD.replace(r_min=1, r_max=1, budget=5, initial=None)},
        {"instance": ODD.replace(r_min=0, r_max=[0, 1e-9, 1, 1, 1e9], budget=2, initial=None)},
        {"instance": ODD, "reach": np.zeros((5, 5)), "detection": 0},
        {"instance": ODD, "incidents": np.diag([1e12, 0, 1e-9, 3, 0.5])},
        {"instance": ODD, "attacks": np.zeros((4, 5)), "planning_horizon": 10**6},
    ],
)
def test_odd_tasks_give_finite_allocations_and_no_warning(task):
    assert np.isfinite(allocations(**{"horizon": 4} | task)).all()


def test_it_plays_without_pytorch():
    program = (
        "import sys, gymnasium as gym, rapa_agents\n"
        "envs = gym.make_vec('Rapa-v0', num_envs=3, reach=0.3, detection=0.5)\n"
        "envs.step(rapa_agents.make('recurrent', envs).predict(envs.reset(seed=0)[0])[0])\n"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("task", "rival", "most"),
    [
        ({"attacker": "mixed"}, "wary", 0.98),
        ({"attacker": "mixed", "network": "sparse"}, "wary", 1),
        ({}, "un-mean", 0.95),
        ({"network": "sparse", "reach": 0.5, "ranges": rapa_env.Ranges(budget=(0.05, 0.2))}, "hold", 0.85),
        ({"detection": 0, "horizon": 40}, "hold", 0.95),
    ],
)
def test_it_wins(task, rival, most):
    results = Comparison(["recurrent", rival], Problem(**task), instances=100, seed=3).run()
    costs = results.summary().cost
    assert costs[0] < most * costs[1]
    assert "recurrent" not in results.ignored_rules


def test_a_policy_of_format_4():
    for task, expected in json.loads((FORMATS / "policy-4-allocations.json").read_text()):
        played = allocations(FORMATS / "policy-4.safetensors", **task)
        assert played == pytest.approx(np.array(expected), abs=1e-5)
