import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from cases import instances
from rapa_agents.solvers import reach_planner
from rapa_agents.solvers.reach_planner import ReachPlanner
from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_env import Instance, min_cost_transfer, random_instance
from rapa_env.model.damage import damage_rate, exposure, shortfall
from rapa_env.problem.moves import plan_move, single_move
from rapa_env.problem.programs.reach import ReachProgram


def with_reach(instance, reach):
    bounds = instance.r_min, instance.r_max
    return Instance(
        instance.weights, *bounds, instance.budget, instance.network, initial=instance.initial, reach=reach
    )


def random_reach(rng, n):
    reach = (rng.random((n, n)) < rng.choice([0.1, 0.5])) * rng.choice([0.25, 0.7, 1, 1], (n, n))
    np.fill_diagonal(reach, rng.choice([0, 0.5, 1, 1, 1, 1], n))
    return reach


def by_highs(instance, bid, ask, transfer_weight, strikes, price):
    """The variables are a transport plan, and each node's cover, gain in value and excess, and the level."""
    n = instance.n_nodes
    held = instance.initial - instance.r_min
    covered = np.minimum(instance.reach @ held, instance.ranges)
    rate = damage_rate(instance)
    eye = np.eye(n)
    zero = np.zeros((n, n))
    no_level = np.zeros((n, 1))
    sent = np.kron(eye, np.ones(n))
    received = np.kron(np.ones(n), eye)
    transfer = transfer_weight * instance.network.distances.ravel()
    return linprog(
        np.concatenate([transfer, np.zeros(n), -np.ones(n), np.full(n, price), [price * strikes]]),
        A_eq=np.hstack([sent, zero, zero, zero, no_level]),
        b_eq=held,
        A_ub=np.block(
            [
                [received, zero, zero, zero, no_level],
                [-instance.reach @ received, eye, zero, zero, no_level],
                [0 * sent, -np.diag(bid), eye, zero, no_level],
                [0 * sent, -np.diag(ask), eye, zero, no_level],
                [0 * sent, -np.diag(rate), zero, -eye, no_level - 1],
            ]
        ),
        b_ub=np.concatenate(
            [instance.ranges, np.zeros(n), -bid * covered, -ask * covered, -rate * instance.ranges]
        ),
        bounds=[(0, None)] * n**2
        + [(0, room) for room in instance.ranges]
        + [(None, None)] * n
        + [(0, None)] * (n + 1),
    ).fun


def cost_of(instance, after, bid, ask, transfer_weight, strikes, price):
    gained = shortfall(instance, instance.initial) - shortfall(instance, after)
    moved = min_cost_transfer(instance.network, instance.initial, after).cost
    worst = worst_damage(exposure(instance, after), strikes)
    return price * worst + transfer_weight * moved - gained @ np.where(gained > 0, bid, ask)


def random_prices(rng, instance):
    n = instance.n_nodes
    bid = rng.choice([0, 1, 5]) * rng.random(n) * damage_rate(instance)
    return {
        "bid": bid,
        "ask": bid + rng.choice([0, 1]) * rng.random(n),
        "transfer_weight": rng.choice([0, 0.3, 1, 10]),
        "strikes": rng.choice([rng.integers(n + 1), rng.uniform(0, n)]),
        "price": rng.choice([0, 0, 0.1, 1, 20]),
    }


def exact_move(instance, bid, ask, transfer_weight, strikes, price):
    if price:
        return hedged_move(instance, instance.initial, strikes, price, transfer_weight, bid, ask)
    return plan_move(instance, instance.initial, bid, ask, transfer_weight)


@settings(max_examples=150)
@given(instances(), st.integers(0, 10**6))
def test_awkward_cases_match_highs(instance, seed):
    rng = np.random.default_rng(seed)
    instance = with_reach(instance, random_reach(rng, instance.n_nodes))
    prices = random_prices(rng, instance)
    after, moved = exact_move(instance, **prices)
    assert after.sum() == pytest.approx(instance.initial.sum(), abs=1e-9)
    assert moved == pytest.approx(min_cost_transfer(instance.network, instance.initial, after).cost, abs=1e-9)
    assert cost_of(instance, after, **prices) == pytest.approx(
        by_highs(instance, **prices), rel=1e-7, abs=1e-7
    )


@pytest.mark.parametrize("seed", range(20))
def test_widely_spread_numbers_match_the_flow_solvers_under_the_identity(seed):
    rng = np.random.default_rng(seed)
    n = 8
    unit = 10.0 ** rng.integers(-6, 7)
    r_max = unit * 10 ** rng.uniform(-2, 2, n)
    initial = r_max * rng.random(n)
    plain = Instance(
        budget=initial.sum(),
        costs=10 ** rng.uniform(-4, 4, (n, n)) / unit,
        weights=10 ** rng.uniform(-4, 4, n),
        r_min=np.zeros(n),
        r_max=r_max,
        initial=initial,
    )
    attacks = rng.random(n)

    def costs(instance):
        single = single_move(instance, instance.initial, attacks, 1, 1)
        hedged = hedged_move(instance, instance.initial, 2, 1, 1)
        return [
            exposure(instance, single.allocation) @ attacks + single.transfer_cost,
            worst_damage(exposure(instance, hedged.allocation), 2) + hedged.transfer_cost,
        ]

    assert costs(with_reach(plain, np.eye(n))) == pytest.approx(costs(plain), rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_a_free_move_is_not_made_for_nothing(seed):
    instance = with_reach(random_instance(12, seed), np.eye(12))
    same = np.ones(12)
    move = plan_move(instance, instance.initial, same, same, 0)
    assert move.transfer_cost == 0
    assert move.allocation == pytest.approx(instance.initial)


def test_of_equally_good_moves_the_shortest_is_made():
    line = np.abs(np.arange(4.0)[:, None] - np.arange(4))
    instance = Instance(
        costs=line,
        budget=2,
        weights=[0, 0, 0, 1],
        r_min=[0] * 4,
        r_max=[1] * 4,
        initial=[1, 1, 0, 0],
        reach=1.0 * (line <= 1),
    )
    move = single_move(instance, instance.initial, np.ones(4), 1, 0)
    assert move.allocation.tolist() == [1, 0, 1, 0]


def planned(planner, instance, bid, ask, transfer_weight, strikes, price):
    prices = {"bid": bid, "ask": ask, "transfer_weight": transfer_weight, "strikes": strikes}
    return planner.move(instance, instance.initial[None], worst_price=price, **prices).allocation[0]


@settings(max_examples=60)
@given(instances(), st.integers(0, 10**6))
def test_the_dual_simplex_matches_highs_move_after_move(instance, seed):
    rng = np.random.default_rng(seed)
    instance = with_reach(instance, random_reach(rng, instance.n_nodes))
    planner = ReachPlanner(has_worst_case=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(ReachProgram, "best_amounts")  # HiGHS must not stand in for it
        for _ in range(4):
            prices = random_prices(rng, instance)
            after = planned(planner, instance, **prices)
            best = by_highs(instance, **prices)
            assert cost_of(instance, after, **prices) == pytest.approx(best, rel=1e-6, abs=1e-6)
            instance = instance.replace(initial=after)


@pytest.mark.parametrize(("name", "value"), [("MOST_EQUATIONS", 0), ("solve_from_basis", lambda *_: False)])
def test_highs_takes_over_a_program_that_is_too_large_or_not_proved(monkeypatch, name, value):
    monkeypatch.setattr(reach_planner, name, value)
    instance = with_reach(random_instance(10, 0), 0.4)
    prices = {"bid": np.ones(10), "ask": np.ones(10), "transfer_weight": 0.1, "strikes": 2, "price": 5}
    after = planned(ReachPlanner(has_worst_case=True), instance, **prices)
    assert cost_of(instance, after, **prices) == pytest.approx(by_highs(instance, **prices))


@pytest.mark.parametrize("worth", [0.0, 1.0])
def test_the_dual_simplex_makes_no_free_move_for_nothing(worth):
    instance = with_reach(random_instance(12, 0), np.eye(12))
    after = planned(ReachPlanner(has_worst_case=False), instance, worth, worth, 0, 0, 0)
    assert after == pytest.approx(instance.initial)
