import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from cases import instances
from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_env import random_instance
from rapa_env.model.damage import damage_rate


def by_highs(instance, strikes, price, transfer_weight, bid, ask):
    """The variables are the flows, each node's gain, loss and excess, and the level."""
    n = instance.n_nodes
    rate = damage_rate(instance)
    eye = np.eye(instance.n_nodes)
    outflow = np.kron(eye, np.ones(n)) - np.kron(np.ones(n), eye)
    return linprog(
        np.concatenate(
            [
                transfer_weight * instance.network.distances.ravel(),
                -bid,
                ask,
                np.full(n, price),
                [price * strikes],
            ]
        ),
        A_eq=np.hstack([outflow, eye, -eye, np.zeros((n, n + 1))]),
        b_eq=np.zeros(n),
        A_ub=np.hstack([0 * outflow, -np.diag(rate), np.diag(rate), -eye, -np.ones((n, 1))]),
        b_ub=-instance.exposure(instance.initial),
        bounds=[
            *[(0, None)] * n**2,
            *(
                (0, max(room, 0))
                for room in (*(instance.r_max - instance.initial), *(instance.initial - instance.r_min))
            ),
            *[(0, None)] * (n + 1),
        ],
    ).fun


def check(instance, seed, transfer_weight):
    rng = np.random.default_rng(seed)
    n = instance.n_nodes
    strikes = rng.choice([rng.integers(n + 1), rng.uniform(0, n)])
    price = rng.choice([0.1, 1, 20])
    bid = rng.choice([0, 1, 5]) * rng.random(n) * damage_rate(instance)
    ask = bid + rng.choice([0, 1]) * rng.random(n)
    after, moved = hedged_move(instance, instance.initial, strikes, price, transfer_weight, bid, ask)
    change = after - instance.initial
    ours = (
        price * worst_damage(instance.exposure(after), strikes)
        + transfer_weight * moved
        - change @ np.where(change > 0, bid, ask)
    )
    assert change.sum() == pytest.approx(0, abs=1e-9)
    assert ours == pytest.approx(
        by_highs(instance, strikes, price, transfer_weight, bid, ask), rel=1e-7, abs=1e-7
    )


@settings(max_examples=400)
@given(instances(), st.integers(0, 10**6), st.sampled_from([0, 0.3, 1, 10]))
def test_awkward_cases_match_highs(instance, seed, transfer_weight):
    check(instance, seed, transfer_weight)


@pytest.mark.parametrize("n_nodes", [30, 70])
def test_random_instances_match_highs(n_nodes):
    for seed in range(25):
        check(random_instance(n_nodes, seed), seed, 1)
