import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import rapa_agents
from cases import column, instances, play, rngs, tiny
from rapa_agents import hindsight_cost, optimal_cost
from rapa_env import random_instance

weights = st.sampled_from([(1, 1), (1, 0), (0, 1), (1, 0.1), (0.3, 10), (5, 2)])


def whole_horizon_lp(instance, attacks, damage_weight, transfer_weight):
    """The paper's program, with an allocation and all n² flows for each slot."""
    (slots, n) = attacks.shape
    costs = np.ravel(instance.costs)
    rates = (
        damage_weight * attacks * instance.weights / np.where(instance.ranges > 0, instance.ranges, np.inf)
    )
    outflow = np.kron(np.eye(n), np.ones(n)) - np.kron(np.ones(n), np.eye(n))
    balance = np.hstack([np.eye(slots * n) - np.eye(slots * n, k=-n), np.kron(np.eye(slots), outflow)])
    result = linprog(
        np.concatenate([-rates.ravel(), np.tile(transfer_weight * np.nan_to_num(costs, posinf=0), slots)]),
        A_eq=balance,
        b_eq=np.pad(instance.initial, (0, (slots - 1) * n)),
        bounds=[*zip(instance.r_min, instance.r_max, strict=True)] * slots
        + [(0, None if cost < np.inf else 0) for cost in costs] * slots,
    )
    assert result.success
    return result.fun + (rates @ instance.r_max).sum()


def test_on_paper():
    # A unit saves 2.5 a slot at a, 0.5 at b and 0.05 at c. Moving it to a costs 2 from b and 5 from c.
    assert optimal_cost(tiny(), 1) == pytest.approx(2.5 + 0.5 + 0.05)
    assert optimal_cost(tiny(), 4) == pytest.approx(2 + 4 * (1 + 0.05))
    assert optimal_cost(tiny(), 10) == pytest.approx(5 + 10 * (0.5 + 0.1))


@settings(max_examples=250)
@given(instances(), st.integers(1, 6), weights)
def test_optimal_cost_matches_an_lp_over_the_whole_horizon(instance, horizon, weights):
    expected = whole_horizon_lp(instance, np.tile(instance.attack_probs, (horizon, 1)), *weights)
    assert optimal_cost(instance, horizon, *weights) == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e12])
def test_the_yardsticks_at_a_real_size_and_any_scale(scale):
    instance = random_instance(20, seed=3)
    attacks = np.random.default_rng(0).random((8, 20)) < 0.3
    fields = {name: scale * getattr(instance, name) for name in ("r_min", "r_max", "budget")}
    scaled = instance.replace(costs=instance.costs / scale, **fields)
    assert optimal_cost(scaled, 8) == pytest.approx(
        whole_horizon_lp(instance, np.tile(instance.attack_probs, (8, 1)), 1, 1), rel=1e-6
    )
    assert hindsight_cost(scaled, attacks) == pytest.approx(
        whole_horizon_lp(instance, attacks, 1, 1), rel=1e-6
    )


@given(instances(max_nodes=20), weights)
def test_the_optimal_agent_attains_optimal_cost(instance, weights):
    env = gym.make(
        "Rapa-v0", instance=instance, horizon=7, damage_weight=weights[0], transfer_weight=weights[1]
    )
    infos = play(env, rapa_agents.make("optimal", env))
    paid = weights @ np.array([column(infos, "expected_damage").sum(), column(infos, "transfer_cost").sum()])
    assert paid == pytest.approx(optimal_cost(instance, 7, *weights), abs=1e-9)


@given(instances(), rngs, weights, st.booleans(), st.sampled_from(["coverage", "shares"]))
def test_no_agent_beats_the_hindsight_optimum(instance, rng, weights, one_cost, mode):
    if one_cost:
        instance = instance.replace(costs=np.full(instance.costs.shape, 0.3))
    attacks = rng.random((5, instance.n_nodes)) < 0.4
    best = hindsight_cost(instance, attacks, *weights)
    assert best == pytest.approx(whole_horizon_lp(instance, attacks, *weights), rel=1e-6, abs=1e-9)
    prices = {"damage_weight": weights[0], "transfer_weight": weights[1]}
    env = gym.make("Rapa-v0", instance=instance, attacks=attacks, action_mode=mode, **prices)
    for name in rapa_agents.names():
        assert -column(play(env, rapa_agents.make(name, env)), "reward").sum() >= best - 1e-8, name


def test_bad_input():
    with pytest.raises(ValueError, match="attack_probs"):
        optimal_cost(tiny(attack_probs=None), 5)
    with pytest.raises(ValueError, match="horizon"):
        optimal_cost(tiny(), 0)
    with pytest.raises(ValueError, match="2 columns"):
        hindsight_cost(tiny(), np.ones((4, 2)))
