"""The references under reach and detection, against a program that shares no code with the package."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import rapa_agents
from cases import awkward_costs, column, highs_cost, instances, play, rngs, tiny
from rapa_agents import hindsight_cost, optimal_cost
from rapa_agents.solvers.reference_costs import learning_bound
from rapa_bench import Comparison, Problem, evaluation_seed
from rapa_env import Instance, Ranges, random_instance
from rapa_env.attackers import Stackelberg
from rapa_env.multi_objective import RapaMOEnv

prices = st.sampled_from([(1, 1), (1, 0), (0, 1), (1, 0.1), (0.3, 10), (5, 2)])
detections = st.sampled_from([1, 0.3, 0])
modes = st.sampled_from(["coverage", "shares"])


def close_to(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-7)


@st.composite
def reaching_instances(draw, max_nodes=7):
    """With a radius, or an asymmetric matrix: dense or sparse, whole or fractional, with any diagonal."""
    instance = draw(instances(max_nodes))
    rng = draw(rngs)
    shape = (instance.n_nodes, instance.n_nodes)
    kind = draw(st.sampled_from(["radius", "dense", "sparse", "whole"]))
    if kind == "radius":
        reach = float(np.quantile(instance.network.distances, rng.random()))
    elif kind == "dense":
        reach = rng.random(shape) ** 3
    elif kind == "sparse":
        reach = sparse.csr_array(rng.random(shape) * (rng.random(shape) < 0.4))
    else:
        reach = np.maximum(np.eye(instance.n_nodes), rng.random(shape) < 0.25)
    return instance.replace(reach=reach)


def least_cost(instance, attacks, damage_weight, transfer_weight, strikes=None):
    """The least cost of these slots × nodes attacks, with holdings, coverages and all n² flows in each slot.

    With `strikes`, only that many of a slot's largest damages count. Their sum is the least, over levels,
    of strikes × level + what the damages exceed it by.
    """
    slots, n = attacks.shape
    sizes = {"held": n, "covered": n, "flow": n * n, "level": 1, "over": n}

    def rows(height, **blocks):
        return np.hstack([blocks.get(name, np.zeros((height, size))) for name, size in sizes.items()])

    def in_each_slot(matrix, lag=0):
        return np.kron(np.eye(slots, k=-lag), matrix)

    eye = np.eye(n)
    outflow = np.kron(eye, np.ones(n)) - np.kron(np.ones(n), eye)
    balance = in_each_slot(rows(n, held=eye, flow=outflow)) - in_each_slot(rows(n, held=eye), lag=1)
    coverage = in_each_slot(rows(n, held=-instance.reach, covered=np.diag(instance.ranges)))
    stakes = attacks * instance.weights
    # stake · (1 − covered) ≤ level + over
    damages = sparse.block_diag(
        [rows(n, covered=-np.diag(stake), level=-np.ones((n, 1)), over=-eye) for stake in stakes]
    ).toarray()
    costs = instance.costs.ravel()
    objective = rows(
        1,
        flow=transfer_weight * np.nan_to_num(costs, posinf=0)[None],
        level=np.full((1, 1), damage_weight * (n if strikes is None else strikes)),
        over=np.full((1, n), damage_weight),
    )
    bounds = [(0, room) for room in instance.ranges] + [(0, 1)] * n
    bounds += [(0, None if cost < np.inf else 0) for cost in costs] + [(0, None)] * (1 + n)
    result = linprog(
        np.tile(objective[0], slots),
        A_ub=np.vstack([coverage, damages]),
        b_ub=np.concatenate([np.zeros(slots * n), -stakes.ravel()]),
        A_eq=balance,
        b_eq=np.pad(instance.initial - instance.r_min, (0, (slots - 1) * n)),
        bounds=bounds * slots,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert result.success
    return result.fun


def least_expected_cost(instance, horizon, damage_weight, transfer_weight):
    return least_cost(instance, np.tile(instance.attack_probs, (horizon, 1)), damage_weight, transfer_weight)


def make(instance, weights=(1, 1), **arguments):
    return gym.make(
        "Rapa-v0", instance=instance, damage_weight=weights[0], transfer_weight=weights[1], **arguments
    )


def played(name, env, seed=0):
    return play(env, rapa_agents.make(name, env), seed)


def cost_of(infos):
    return -column(infos, "reward").sum()


def test_on_paper():
    # A unit at b counts for a too. Moving a's unit to b costs 1, and covers b wholly while a stays covered.
    instance = tiny(reach=[[1, 1, 0], [0, 1, 0], [0, 0, 1]])
    assert optimal_cost(instance, 1) == pytest.approx(0.5 + 0.05)
    assert optimal_cost(instance, 4) == pytest.approx(1 + 4 * 0.05)
    assert hindsight_cost(instance, [[1, 0, 0], [1, 1, 1]]) == pytest.approx(1 + 0.5)
    assert hindsight_cost(instance, np.zeros((2, 3))) == 0


@settings(max_examples=80)
@given(reaching_instances(), st.integers(1, 4), prices, detections, modes)
def test_optimal_cost_is_the_least_and_optimal_attains_it(instance, horizon, weights, detection, mode):
    best = optimal_cost(instance, horizon, *weights)
    assert best == close_to(least_expected_cost(instance, horizon, *weights))
    infos = played("optimal", make(instance, weights, horizon=horizon, detection=detection, action_mode=mode))
    paid = weights[0] * column(infos, "expected_damage") + weights[1] * column(infos, "transfer_cost")
    assert paid.sum() == close_to(best)


@settings(max_examples=120)
@given(reaching_instances(), rngs, prices, st.booleans())
def test_hindsight_cost_is_the_least(instance, rng, weights, has_one_cost):
    if has_one_cost:
        instance = instance.replace(costs=np.full(instance.costs.shape, 0.3))
    counts = rng.poisson(0.6, (4, instance.n_nodes))
    assert hindsight_cost(instance, counts, *weights) == close_to(least_cost(instance, counts, *weights))


@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_the_reference_costs_at_any_scale(scale):
    instance = random_instance(15, seed=3)
    instance = instance.replace(reach=float(np.quantile(instance.network.distances, 0.12)))
    attacks = np.random.default_rng(0).random((5, 15)) < 0.3
    amounts = {name: scale * getattr(instance, name) for name in ("r_min", "r_max", "budget")}
    scaled = instance.replace(costs=instance.costs / scale, reach=instance.reach, **amounts)
    assert optimal_cost(scaled, 5) == close_to(least_expected_cost(instance, 5, 1, 1))
    assert hindsight_cost(scaled, attacks) == close_to(least_cost(instance, attacks, 1, 1))


@pytest.mark.parametrize("seed", [17, 41, 45, 52, 80, 143])
def test_a_reach_that_fades_with_distance_to_almost_nothing(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 16))
    instance = random_instance(n, seed=seed, ranges=Ranges(budget=(0.05, 0.7)))
    distances = instance.network.distances
    instance = instance.replace(reach=np.exp(-distances / distances.mean() * rng.choice([10, 18, 25, 40])))
    counts = rng.poisson(0.5, (4, n))
    for weights in [(1, 1), (1, 0.01), (1, 0)]:
        assert hindsight_cost(instance, counts, *weights) == close_to(least_cost(instance, counts, *weights))
        assert optimal_cost(instance, 4, *weights) == close_to(least_expected_cost(instance, 4, *weights))
        infos = played("minimax", make(instance, weights, horizon=4, attacker=Stackelberg(k=2)))
        assert cost_of(infos) == close_to(least_cost(instance, np.ones((4, n)), *weights, strikes=2))


@settings(max_examples=20)
@given(reaching_instances(), rngs, prices, detections, modes)
def test_no_agent_beats_hindsight_cost(instance, rng, weights, detection, mode):
    counts = rng.poisson(0.6, (4, instance.n_nodes))
    best = hindsight_cost(instance, counts, *weights)
    env = make(instance, weights, incidents=counts, detection=detection, action_mode=mode)
    for name in rapa_agents.names():
        assert cost_of(played(name, env)) >= best - 1e-7, name


@settings(max_examples=80)
@given(reaching_instances(), rngs, prices, detections)
def test_oracle_takes_the_least_damage_by_the_cheapest_transfer(instance, rng, weights, detection):
    counts = rng.poisson(0.6, (3, instance.n_nodes))
    infos = played("oracle", make(instance, weights, incidents=counts, detection=detection))
    for info, incidents in zip(infos, counts, strict=True):
        assert info["damage"] == close_to(least_cost(instance, incidents[None], 1, 0))
        # At so high a price of damage, the program's optimum is the one that Oracle is to find.
        price = 1e5
        total = least_cost(instance, incidents[None], price, 1)
        assert info["transfer_cost"] == pytest.approx(total - price * info["damage"], abs=1e-4)
        instance = instance.replace(initial=info["allocation"])


@settings(max_examples=40)
@given(reaching_instances(), rngs, prices, detections)
def test_minimax_pays_its_guarantee_at_worst(instance, rng, weights, detection):
    n = instance.n_nodes
    k = int(rng.integers(1, n + 1))
    guarantee = least_cost(instance, np.ones((3, n)), *weights, strikes=k)
    env = make(instance, weights, horizon=3, attacker=Stackelberg(k=k), detection=detection)
    assert cost_of(played("minimax", env)) == close_to(guarantee)

    env = make(instance, weights, attacks=[rng.permutation(n) < k for _ in range(3)], detection=detection)
    assert cost_of(play(env, rapa_agents.make("minimax", env, k=k))) <= guarantee + 1e-7


@settings(max_examples=25)
@given(reaching_instances(), detections)
def test_the_front_holds_the_optimum_at_any_price(instance, detection):
    front = np.array(RapaMOEnv(instance=instance, horizon=2, detection=detection).pareto_front())
    for price in (0, 0.03, 0.3, 1, 3, 100):
        assert -(front @ [1, price]).max() == close_to(least_expected_cost(instance, 2, 1, price))
    assert (np.diff(front[:, 0]) > 0).all()
    assert (np.diff(front[:, 1]) < 0).all()


@pytest.mark.parametrize("seed", range(8))
def test_no_placement_of_whole_units_beats_the_program(seed):
    rng = np.random.default_rng(seed)
    n = 6
    reach = np.maximum(np.eye(n), rng.random((n, n)) < 0.25)
    instance = Instance(
        weights=10 * rng.random(n),
        r_min=0,
        r_max=1,
        budget=2,
        costs=awkward_costs(rng, n, tied=False, missing=0.3),
        attack_probs=rng.random(n),
        initial=[1, 1, 0, 0, 0, 0],
        reach=reach,
    )
    costs = []
    for posts in itertools.combinations(range(n), 2):
        held = np.isin(range(n), posts).astype(float)
        damage = (instance.weights * instance.attack_probs)[reach @ held == 0].sum()
        costs.append(5 * damage + highs_cost(instance.costs, instance.initial - held))
    assert optimal_cost(instance, 5) <= min(costs) + 1e-9


@pytest.mark.parametrize("rules", [{"reach": 0.5}, {"detection": 0}, {"reach": 0.5, "detection": 0.2}])
@pytest.mark.parametrize("attacker", ["bernoulli", "drift", "poisson", "stackelberg"])
def test_regret_is_measured_from_the_exact_reference(attacker, rules):
    horizon = 4
    arguments = {"n_nodes": 8, "horizon": horizon, "network": "sparse", "attacker": attacker, **rules}
    episodes = Comparison(["hold"], Problem(**arguments), instances=3).run().episodes
    env = gym.make("Rapa-v0", **arguments)
    fully_observed = gym.make("Rapa-v0", **arguments | {"detection": 1})
    for row in episodes.itertuples():
        seed = evaluation_seed(0, row.instance)
        incidents = column(played("hold", fully_observed, seed), "incidents")
        env.reset(seed=seed)
        instance = env.unwrapped.instance
        if instance.reach is None:
            instance = instance.replace(reach=np.eye(8))
        if attacker == "bernoulli":
            reference = horizon * (row.expected_damage - row.regret)
            expected = least_expected_cost(instance, horizon, 1, 1)
        elif attacker == "stackelberg":
            reference = horizon * (row.cost - row.minimax_regret)
            expected = least_cost(instance, np.ones((horizon, 8)), 1, 1, strikes=incidents[0].sum())
        else:
            reference = horizon * (row.cost - row.regret)
            expected = least_cost(instance, incidents.sum(axis=0, keepdims=True), 1, 1)
        assert reference == close_to(expected)


def test_the_learning_bound_allows_for_reach():
    instance = tiny(reach=[[1, 1, 0], [0, 1, 0], [0, 0, 1]], weights=[10, 40, 1], initial=[2, 2, 2])
    least, holding = learning_bound(instance, np.array([[0, 1, 0], [0, 0, 0]], bool), 1.0)
    posterior_means = np.array([[1 / 2, 1 / 2, 1 / 2], [1 / 3, 2 / 3, 1 / 3]])
    assert least == close_to(least_cost(instance, posterior_means, 1, 1))
    assert holding == pytest.approx(posterior_means.sum(axis=0) @ [0, 20, 0.5])


def test_what_cannot_allow_for_reach_refuses_it():
    instance = tiny(reach=1)
    with pytest.raises(ValueError, match=r"Phase I assumes .* has reach"):
        rapa_agents.allocate(instance, 0.5, 0.25)
    env = make(instance)
    with pytest.raises(ValueError, match=r"gurobi.* no reach"):
        play(env, rapa_agents.make("oracle", env, solver="gurobi"))
