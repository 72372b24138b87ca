import itertools
import sys

import gurobipy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import instances, rngs, tiny
from rapa_agents import allocate
from rapa_agents.solvers import gurobi
from rapa_env import Instance, random_instance

alphas = st.sampled_from([0.001, 0.05, 0.25, 0.9])


def moments(instance, rng):
    """Variances that are unrelated to the means make for many corners. Some are 0."""
    variance = rng.choice([0, 0.25, *rng.random(3) / 4], instance.n_nodes)
    return instance.attack_probs, variance


def corners(instance):
    """Every vertex of the feasible set: all nodes but one stand at a bound."""
    total = instance.initial.sum()
    for ends in itertools.product(*zip(instance.r_min, instance.r_max, strict=True)):
        for free in range(instance.n_nodes):
            allocation = np.array(ends)
            allocation[free] += total - allocation.sum()
            near = 1e-13 * total
            if instance.r_min[free] - near <= allocation[free] <= instance.r_max[free] + near:
                yield np.where(allocation > instance.r_max - near, instance.r_max, allocation)


def assert_feasible(instance, allocation):
    assert (instance.r_min <= allocation).all()
    assert (allocation <= instance.r_max).all()
    assert allocation.sum() == pytest.approx(instance.initial.sum(), rel=1e-8)


@settings(max_examples=300)
@given(instances(max_nodes=7, scales=(1e-6, 1, 1e12)), rngs, alphas)
def test_the_papers_model_matches_brute_force(instance, rng, alpha):
    mean, variance = moments(instance, rng)
    exposures = np.array([instance.exposure(corner) for corner in corners(instance)])
    best = (exposures @ mean + np.sqrt((1 - alpha) / alpha * exposures @ variance)).min()
    result = allocate(instance, mean, variance, alpha)
    assert result.epsilon == pytest.approx(best, rel=1e-9, abs=1e-12)
    assert_feasible(instance, result.allocation)


@pytest.fixture(scope="module")
def licence():
    try:
        allocate(tiny(), 0.5, 0.25, solver="gurobi")
    except gurobi.GurobiError as error:
        if "expired" not in str(error):
            raise
        pytest.skip(str(error))


@pytest.mark.parametrize("risk_model", ["paper", "cantelli"])
@given(instances(max_nodes=20, scales=(1e-6, 1, 1e12)), rngs, alphas)
def test_awkward_cases_match_gurobi(licence, risk_model, instance, rng, alpha):
    arguments = (instance, *moments(instance, rng), alpha, risk_model)
    ours = allocate(*arguments)
    theirs = allocate(*arguments, solver="gurobi")
    assert ours.epsilon <= theirs.epsilon * (1 + 1e-6) + 1e-6
    # Gurobi's own tolerance is on the deviation, which a small alpha multiplies.
    assert theirs.epsilon <= ours.epsilon * (1 + 1e-6) + 1e-6 / np.sqrt(alpha)
    assert_feasible(instance, ours.allocation)
    assert_feasible(instance, theirs.allocation)


@pytest.mark.parametrize("risk_model", ["paper", "cantelli"])
@pytest.mark.parametrize(("n_nodes", "seed"), list(itertools.product([30, 100], range(4))))
def test_the_papers_sizes_match_gurobi(licence, risk_model, n_nodes, seed):
    instance = random_instance(n_nodes, seed)
    arguments = (instance, *moments(instance, np.random.default_rng(seed)), 0.05, risk_model)
    assert allocate(*arguments).epsilon == pytest.approx(allocate(*arguments, "gurobi").epsilon, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-4, 1, 100, 1e8])
@pytest.mark.parametrize("alpha", [0.05, 0.25])
def test_cantellis_bound_holds_at_any_scale(scale, alpha):
    for seed in range(10):
        instance = random_instance(10, seed)
        instance, probs = instance.replace(weights=instance.weights * scale), instance.attack_probs
        result = allocate(instance, probs, probs * (1 - probs), alpha, "cantelli")
        outcomes = np.array(list(itertools.product([0, 1], repeat=10)))
        chances = np.where(outcomes, probs, 1 - probs).prod(axis=1)
        assert chances[outcomes @ instance.exposure(result.allocation) > result.epsilon].sum() <= alpha


@pytest.mark.parametrize("risk_model", ["paper", "cantelli"])
@pytest.mark.parametrize("solver", ["builtin", "gurobi"])
def test_ties_go_toward_moving_less(request, risk_model, solver):
    if solver == "gurobi":
        request.getfixturevalue("licence")
    instance = Instance(1, 0, 2, 4, np.ones((4, 4)), initial=[0, 2, 1.5, 0.5])
    assert allocate(instance, 0.5, 0, 0.05, risk_model, solver).allocation == pytest.approx(instance.initial)
    first_only = allocate(instance, [1, 0, 0, 0], 0, 0.05, risk_model, solver)
    assert first_only.allocation == pytest.approx([2, 1, 0.75, 0.25])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": 0}, "alpha must lie strictly between"),
        ({"alpha": 1}, "alpha"),
        ({"alpha": np.nan}, "alpha"),
        ({"mean": [0.1, 0.2]}, "mean has shape"),
        ({"variance": [0, -1, 0]}, "variance is -1 at node 'b'"),
        ({"risk_model": "cvar"}, "Unknown risk_model"),
        ({"solver": "cplex"}, "Unknown solver"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        allocate(tiny(), **{"mean": 0.5, "variance": 0.25} | arguments)


def test_a_missing_gurobi_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(ImportError, match=r"pip install .rapa-env\[gurobi\].*builtin"):
        allocate(tiny(), 0.5, 0.25, solver="gurobi")


@pytest.mark.parametrize(
    ("code", "text", "message"),
    [(10009, "License expired 2020-01-01", "has expired"), (10010, "Model too large", "size limit")],
)
def test_a_refusal_by_the_licence_says_which(monkeypatch, code, text, message):
    def refuse(process):
        raise gurobipy.GurobiError(code, text)

    monkeypatch.setattr(gurobi, "_environment", refuse)
    with pytest.raises(RuntimeError, match=f"{message}.*builtin"):
        allocate(tiny(), 0.5, 0.25, solver="gurobi")
