import numpy as np
import ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csgraph

from cases import INF, awkward_costs, awkward_values, highs_cost, rngs, tiny
from rapa_env import Network, min_cost_transfer
from rapa_env.kernels.flow import simplex


def test_a_relay_on_paper():
    transfer = min_cost_transfer(tiny().costs, [2, 2, 2], [3, 2, 1])
    assert transfer.cost == 3 + 2
    assert transfer.flows.tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0]]


@settings(max_examples=400)
@given(rngs, st.integers(1, 24), st.booleans(), st.sampled_from([0, 0.5, 1]), st.integers(-6, 12))
def test_both_solvers_match_highs_and_route_on_real_links(rng, n, tied, missing, power):
    costs = awkward_costs(rng, n, tied, missing)
    before = awkward_values(rng, n, tied) * 10.0**power
    after = rng.permutation(before) if tied else rng.dirichlet(np.ones(n)) * before.sum()
    expected = highs_cost(costs, before - after)
    noise = 1e-13 * before.sum()
    for solver in ("builtin", "highs"):
        transfer = min_cost_transfer(costs, before, after, solver)
        flows = transfer.flows
        assert transfer.cost == pytest.approx(expected, rel=1e-7, abs=noise)
        assert flows.min() >= 0
        assert flows[flows > 0] @ costs[flows > 0] == pytest.approx(expected, rel=1e-7, abs=noise)
        assert flows.sum(1) - flows.sum(0) == pytest.approx(before - after, abs=1e-9 * before.sum())


@given(rngs, st.integers(1, 120), st.integers(1, 120), st.booleans())
def test_the_duals_prove_the_simplex_optimal(rng, sources, sinks, tied):
    costs = awkward_values(rng, (sources, sinks), tied)
    width = -(-sinks // 8) * 8
    supply, demand = np.full(sources, float(sinks)), np.full(sinks, float(sources))  # highly degenerate
    work = simplex.workspace_for(sources * width, sources + sinks)
    work.costs.reshape(sources, width)[:, :sinks] = costs
    work.reals[simplex.MASS, :sinks] = demand
    work.reals[simplex.MASS, width : width + sources] = supply
    cost = simplex.solve(work, sources, sinks)
    at_sinks = work.reals[simplex.POTENTIAL, :sinks]
    at_sources = work.reals[simplex.POTENTIAL, width:][:sources]
    assert (at_sources[:, None] - at_sinks <= costs + 1e-11).all()
    assert supply @ at_sources - demand @ at_sinks == pytest.approx(cost, abs=1e-8)


@pytest.mark.parametrize("tied", [False, True])
def test_a_large_problem_meets_no_iteration_cap_and_does_not_cycle(tied):
    rng = np.random.default_rng(0)
    network = Network(1 + awkward_values(rng, (900, 900), tied))
    before = 1 + awkward_values(rng, 900, tied)
    after = rng.permutation(before)
    expected = ot.emd2(before, after, np.array(network.distances), numItermax=10**8)
    assert min_cost_transfer(network, before, after).cost == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("solver", ["builtin", "highs"])
@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1, 1e12])
def test_tiny_or_slightly_unequal_masses_still_cost(scale, solver):
    after = scale * np.array([0, 0.5, 0.5 + 1e-12])
    assert min_cost_transfer(tiny().costs, [scale, 0, 0], after, solver).cost / scale == pytest.approx(1.5)


def test_a_small_move_is_not_lost_beside_a_huge_free_one():
    costs = np.full((4, 4), 5.0)
    costs[0, 1] = 0
    costs[2, 3] = 1
    assert min_cost_transfer(costs, [1e12, 0, 1e-6, 0], [0, 1e12, 0, 1e-6]).cost == pytest.approx(1e-6)


@pytest.mark.parametrize(("n", "missing"), [(5, 0), (70, 0), (70, 0.95), (250, 0.99)])
@pytest.mark.parametrize("tied", [False, True])
def test_shortest_paths_match_scipy(n, missing, tied):
    costs = awkward_costs(np.random.default_rng(n), n, tied, missing) + (0 if tied else 0.5)
    expected = csgraph.floyd_warshall(csgraph.csgraph_from_dense(costs, null_value=INF))
    assert Network(costs).distances == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("after", "message"),
    [
        ([3, 3, 3], "sums to 6 and after to 9"),
        ([7, -1, 0], "after is -1 at node '1'"),
        ([3, 3], "after has shape"),
    ],
)
def test_bad_masses(after, message):
    with pytest.raises(ValueError, match=message):
        min_cost_transfer(tiny().costs, [2, 2, 2], after)


@given(
    rngs, st.integers(2, 20), st.sampled_from([6, 9, 12, 15]), st.sampled_from(["costs", "masses", "big M"])
)
def test_highs_is_right_however_widely_the_numbers_spread(rng, n, digits, spread):
    costs = rng.random((n, n))
    masses = rng.random((2, n))
    if spread == "big M":
        costs[rng.random((n, n)) < rng.random()] = 10.0**digits
    else:
        costs = 10 ** (digits * costs - digits / 2)
    before, after = 10 ** (digits * masses) if spread == "masses" else masses
    after *= before.sum() / after.sum()
    ours, theirs = (min_cost_transfer(costs, before, after, solver).cost for solver in ("builtin", "highs"))
    assert theirs == pytest.approx(ours, rel=1e-6)


def test_highs_raises_rather_than_return_what_it_has_not_proved(monkeypatch):
    monkeypatch.setattr("rapa_env.problem.programs.linear.ROUNDS", 1)
    costs = [[0, 1, 1e13], [1, 0, 1e13], [1e13, 1e13, 0]]
    with pytest.raises(RuntimeError, match='use solver="builtin"'):
        min_cost_transfer(costs, [1, 0, 1e-12], [1e-12, 1, 0], "highs")
