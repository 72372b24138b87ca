"""The covering solver, against brute force, plain linear programs and the environment's coverage."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import csr_array, eye_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rapa_bench.planning.covering.problem import CoveringProblem, Origins
from rapa_bench.planning.covering.solver import best_covering, move_cost
from rapa_env import Instance
from rapa_env.model.damage import coverage
from rapa_env.problem.geography import in_space
from rapa_io.places.cells import cells_of


def classic(covers, worth, units, **changes):
    ones = np.ones(len(worth))
    problem = CoveringProblem(
        covers=csr_array(covers, dtype=float),
        worth=np.asarray(worth, dtype=float),
        need=ones,
        given=0 * ones,
        least=0 * ones,
        most=ones,
        units=units,
        is_whole=True,
    )
    return replace(problem, **changes)


def within(points, reach):
    tree = KDTree(points)
    pairs = tree.sparse_distance_matrix(tree, reach, output_type="ndarray")
    return csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])))


def origins_at(points, nodes, price):
    nodes, amounts = np.unique(nodes, return_counts=True)
    return Origins(nodes=nodes, amounts=amounts * 1.0, move_costs=price * cdist(points[nodes], points))


def small_problem(seed):
    """Return a problem of a few nodes, with each feature on or off by chance."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 8)
    points = rng.random((n, 2))
    covers = [np.eye(n), cdist(points, points) < 0.5, rng.random((n, n)) < 0.4][rng.integers(3)]
    if rng.random() < 0.4:
        covers = covers * rng.choice([0.3, 0.5, 1], (n, n))

    def sometimes(values, otherwise):
        return rng.choice(values, n) * 1.0 if rng.random() < 0.5 else np.full(n, float(otherwise))

    least = sometimes([0, 0, 0, 1], 0)
    most = least + sometimes([0, 1, 2], 1)
    units = rng.integers(least.sum(), most.sum() + 1)
    scale = rng.choice([1e-9, 1, 1e12])
    origins = None
    if rng.random() < 0.6:
        price = scale * rng.choice([0, 0.5, 5, 1e4])
        origins = origins_at(points, rng.integers(n, size=units + rng.choice([0, 0, 2])), price)
    return classic(
        covers,
        scale * rng.integers(0, rng.choice([1, 3, 10, 10, 10]), n),
        units,
        need=sometimes([0.5, 1, 1.5, 2, 3], 1),
        given=sometimes([0, 0, 0.5, 1], 0),
        least=least,
        most=most,
        origins=origins,
    )


def assignment_cost(problem, amounts):
    if problem.origins is None:
        return 0.0
    costs = problem.origins.move_costs.repeat(problem.origins.amounts.astype(int), axis=0)
    costs = costs.repeat(amounts.astype(int), axis=1)
    return costs[linear_sum_assignment(costs)].sum()


def value_of(problem, amounts):
    reached = problem.given + amounts @ problem.covers.toarray()
    return problem.worth @ np.minimum(reached / problem.need, 1) - assignment_cost(problem, amounts)


def brute_force(problem):
    choices = map(np.arange, problem.least, problem.most + 1)
    plans = (np.array(plan) for plan in itertools.product(*choices) if sum(plan) == problem.units)
    return max(value_of(problem, plan) for plan in plans)


def size_of(problem):
    costs = 0 if problem.origins is None else problem.origins.move_costs.max(initial=0)
    return max(problem.worth.max(), costs) or 1.0


def linear_optimum(problem):
    """Solve for the flows on all arcs and each node's coverage. With no origins, one serves all for free."""
    n = len(problem.worth)
    _, supply, costs = problem.origins or (None, [problem.units], np.zeros((1, n)))
    arrivals = np.hstack([np.tile(np.eye(n), len(supply)), np.zeros((n, n))])
    departures = np.hstack([np.eye(len(supply)).repeat(n, axis=1), np.zeros((len(supply), n))])
    needs = np.hstack([np.zeros((n, costs.size)), np.diag(problem.need)])
    result = linprog(
        np.append(costs, -problem.worth) / size_of(problem) * 1e4,
        A_ub=np.vstack([arrivals, -arrivals, departures, needs - problem.covers.T @ arrivals]),
        b_ub=np.concatenate([problem.most, -problem.least, supply, problem.given]),
        A_eq=[arrivals.sum(axis=0)],
        b_eq=[problem.units],
        bounds=[(0, None)] * costs.size + [(0, 1)] * n,
    )
    return -result.fun * size_of(problem) / 1e4


def assert_feasible(problem, amounts):
    assert amounts.sum() == pytest.approx(problem.units)
    assert ((problem.least <= amounts) & (amounts <= problem.most)).all()
    assert not problem.is_whole or (amounts == amounts.round()).all()


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_small_plans_match_brute_force(seed):
    problem = small_problem(seed)
    optimum = brute_force(problem)
    rounding = 1e-9 * size_of(problem)
    full = best_covering(problem)
    quick = best_covering(problem, is_quick=True)
    for covering in (full, quick):
        assert_feasible(problem, covering.amounts)
        assert covering.value == pytest.approx(value_of(problem, covering.amounts), abs=rounding)
        assert covering.bound >= optimum - rounding
    assert full.value == pytest.approx(optimum, abs=rounding)
    assert full.gap == 0
    cost = assignment_cost(problem, full.amounts)
    assert move_cost(problem, full.amounts) == pytest.approx(cost, abs=rounding)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_fractional_plans_match_a_plain_linear_program(seed):
    problem = small_problem(seed)
    problem = replace(problem, is_whole=False, units=0.7 * problem.units + 0.3 * problem.least.sum())
    covering = best_covering(problem)
    assert_feasible(problem, covering.amounts)
    optimum = pytest.approx(linear_optimum(problem), abs=1e-7 * size_of(problem))
    assert covering.value == optimum
    assert covering.bound == optimum


def town(seed, n, units, reach, price=None):
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2))
    origins = None if price is None else origins_at(points, rng.choice(n, units + 1, replace=False), price)
    return classic(within(points, reach), rng.exponential(size=n), units, origins=origins)


def test_arcs_are_added_until_the_linear_program_is_solved():
    problem = replace(town(0, 80, 8, 0.15, price=1.0), is_whole=False)
    assert best_covering(problem).value == pytest.approx(linear_optimum(problem))


@pytest.mark.parametrize("price", [None, 3.0])
@pytest.mark.parametrize("seed", range(3))
def test_branching_finds_the_best_three_of_thirty(seed, price):
    rng = np.random.default_rng(seed)
    problem = replace(town(seed, 30, 3, 0.1, price), covers=csr_array(1.0 * (rng.random((30, 30)) < 0.3)))
    plans = (np.bincount(posts, minlength=30) for posts in itertools.combinations(range(30), 3))
    covering = best_covering(problem)
    assert covering.value == pytest.approx(max(value_of(problem, plan) for plan in plans))
    assert covering.gap == 0


def test_a_plan_repeats_and_is_no_worse_than_its_start():
    problem = town(0, 600, 6, 0.15)
    full = best_covering(problem)
    assert np.array_equal(best_covering(problem).amounts, full.amounts)
    assert best_covering(problem, is_quick=True, start=full.amounts).value >= full.value
    assert best_covering(problem, is_quick=True).bound >= full.value


def test_without_reach_the_best_of_many_nodes_are_chosen():
    worth = 10 ** np.random.default_rng(0).uniform(-9, 12, 200_000)
    covering = best_covering(classic(eye_array(len(worth)), worth, 300))
    assert set(np.flatnonzero(covering.amounts)) == set(np.argsort(worth)[-300:])
    assert covering.gap == 0


def test_without_reach_moving_is_an_assignment():
    problem = town(0, 3000, 40, 0.0, price=20.0)
    problem = replace(problem, units=41)
    profits = problem.worth - problem.origins.move_costs
    covering = best_covering(problem, is_quick=True)
    assert covering.value == pytest.approx(profits[linear_sum_assignment(profits, maximize=True)].sum())
    assert covering.gap == 0


def test_idle_units_go_where_most_worth_is_within_reach():
    covers = [[1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 0]]
    assert best_covering(classic(covers, [1, 2, 3, 0], 2)).amounts.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("is_whole", [True, False])
@pytest.mark.parametrize("covers", [np.eye(6), np.eye(6) + np.eye(6, k=4)])
def test_units_that_gain_nothing_stay_even_if_moving_is_free(covers, is_whole):
    origins = Origins(nodes=np.array([2, 3, 5]), amounts=np.ones(3), move_costs=np.zeros((3, 6)))
    amounts = best_covering(
        classic(covers, [1, 0, 0, 0, 0, 0], 3, origins=origins, is_whole=is_whole)
    ).amounts
    assert amounts[0] == pytest.approx(1)
    assert amounts[origins.nodes].sum() == pytest.approx(2)


def test_what_has_no_plan_is_refused():
    problem = classic(np.eye(2), [1, 2], 1)
    with pytest.raises(ValueError, match="3 cannot be placed"):
        best_covering(replace(problem, units=3))
    with pytest.raises(ValueError, match="start is not a plan"):
        best_covering(problem, start=np.ones(2))
    origins = Origins(nodes=np.array([0]), amounts=np.ones(1), move_costs=np.array([[0, np.inf]]))
    with pytest.raises(ValueError, match="origins hold 1 units"):
        best_covering(replace(problem, units=2, origins=origins))
    with pytest.raises(ValueError, match="not finite"):
        best_covering(replace(problem, origins=origins))


def test_coverage_is_the_environments():
    rng = np.random.default_rng(0)
    reach = np.maximum(rng.random((9, 9)) * (rng.random((9, 9)) < 0.3), np.eye(9))
    need = rng.uniform(1, 3, 9)
    amounts = need * rng.random(9) * (rng.random(9) < 0.7)
    instance = Instance(np.ones(9), 0, need, amounts.sum(), 1 - np.eye(9), reach=reach)
    problem = classic(reach.T, np.ones(9), amounts.sum(), need=need, most=need, is_whole=False)
    assert problem.coverage(amounts) == pytest.approx(coverage(instance, amounts))


@pytest.mark.parametrize("units", [10, 30])
def test_the_gap_is_small_on_a_real_log(public_data, units):
    log = pd.read_csv(public_data / "events" / "cincinnati_burglary.csv").dropna(subset="longitude")
    cells = cells_of(log[["longitude", "latitude"]].to_numpy(), 0.25, "degrees")
    covers = within(in_space(cells.centres, is_geographic=True), 1.0)
    assert best_covering(classic(covers, np.bincount(cells.of_points), units)).gap < 0.01
