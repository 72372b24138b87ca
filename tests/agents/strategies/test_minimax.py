import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import rapa_agents
from cases import column, highs_cost, instances, play, tiny
from rapa_bench import Comparison, Problem
from rapa_env.attackers import BestResponse


def worst_cost(instance, allocation, k, slots, transfer_weight):
    exposure = instance.exposure(allocation)
    worst = max(exposure[list(nodes)].sum() for nodes in itertools.combinations(range(instance.n_nodes), k))
    return slots * worst + transfer_weight * highs_cost(instance.costs, instance.initial - allocation)


def minimax(instance, k, slots, transfer_weight):
    env = gym.make(
        "Rapa-v0", instance=instance, horizon=slots, transfer_weight=transfer_weight, attacker=BestResponse(k)
    )
    infos = play(env, rapa_agents.make("minimax", env))
    assert column(infos, "transfer_cost")[1:] == pytest.approx(0, abs=1e-9)
    return worst_cost(instance, infos[0]["allocation"], k, slots, transfer_weight)


@pytest.mark.parametrize(("k", "transfer_weight"), list(itertools.product([1, 2], [0, 1, 4])))
def test_it_matches_a_search_over_a_grid(k, transfer_weight):
    instance = tiny(weights=[10, 4, 4])
    amounts = [
        (first, second, 3 - first - second)
        for first, second in itertools.product(np.arange(25) / 12, repeat=2)
    ]
    grid = [1 + np.array(each) for each in amounts if -1e-9 <= each[2] <= 2 + 1e-9]
    best = min(worst_cost(instance, allocation, k, 5, transfer_weight) for allocation in grid)
    assert best - 5 * 4 / 24 <= minimax(instance, k, 5, transfer_weight) <= best + 1e-9


@settings(max_examples=150)
@given(instances(max_nodes=6), st.integers(1, 6), st.sampled_from([0, 0.3, 1, 10]), st.booleans())
def test_it_matches_a_program_that_lists_every_attack(instance, k, transfer_weight, one_cost):
    n = instance.n_nodes
    k = min(k, instance.n_nodes)
    instance = instance.replace(costs=np.full((n, n), 0.3)) if one_cost else instance
    rates = instance.weights / np.where(instance.ranges > 0, instance.ranges, np.inf)
    struck = rates * np.array([np.isin(range(n), nodes) for nodes in itertools.combinations(range(n), k)])
    outflow = np.kron(np.eye(n), np.ones(n)) - np.kron(np.ones(n), np.eye(n))
    costs = instance.costs.ravel()
    best = linprog(
        np.concatenate([np.zeros(n), transfer_weight * np.nan_to_num(costs, posinf=0), [4]]),
        A_ub=np.hstack([-struck, np.zeros((len(struck), n * n)), -np.ones((len(struck), 1))]),
        b_ub=-struck @ instance.r_max,
        A_eq=np.hstack([np.eye(n), outflow, np.zeros((n, 1))]),
        b_eq=instance.initial,
        bounds=[
            *zip(instance.r_min, instance.r_max, strict=True),
            *((0, None if cost < np.inf else 0) for cost in costs),
            (0, None),
        ],
    ).fun
    assert minimax(instance, k, 4, transfer_weight) == pytest.approx(best, rel=1e-7, abs=1e-8)


def test_it_beats_un_mean_against_best_response():
    results = Comparison(
        ["minimax", "un-mean"], Problem(attacker="best-response"), instances=30, seed=1
    ).run()
    cost = results.summary().cost
    assert cost[0] < 0.8 * cost[1]
    assert results.episodes.regret.isna().all()
    assert "no meaning" in results.notes[0]
