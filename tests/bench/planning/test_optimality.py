"""Each plan is the optimum that it claims to be, and the advice is what was backtested."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import rapa_agents
from rapa_bench import Inputs, make_plan


def log_of(counts):
    """A row for each incident, on the Mondays of 2020 and after."""
    slots, nodes = np.nonzero(counts)
    repeats = counts[slots, nodes]
    dates = pd.Timestamp("2020-01-06") + pd.to_timedelta(7 * slots.repeat(repeats), "D")
    return pd.DataFrame({"date": dates, "site": [f"n{node}" for node in nodes.repeat(repeats)]})


def table_of(**columns):
    table = pd.DataFrame(columns)
    return table.assign(name=[f"n{node}" for node in table.index])


def rates_of(instance):
    return instance.weights / np.where(instance.ranges > 0, instance.ranges, np.inf)


def least_cost(instance, holdings, *, bid, ask, worst_price, strikes, transfer_price, is_whole, at=None):
    """Solve a mixed-integer program over the real links. With `at`, price that allocation instead."""
    n = instance.n_nodes
    low = np.ceil(instance.r_min) if is_whole else instance.r_min
    high = np.floor(instance.r_max) if is_whole else instance.r_max
    bounds = (high, np.maximum(holdings, high)) if holdings.sum() > high.sum() else (low, high)
    if at is not None:
        assert (bounds[0] - 1e-9 <= at).all()
        assert (at <= bounds[1] + 1e-9).all()
        bounds = (at, at)
    origins, ends = np.nonzero(np.isfinite(instance.costs) & ~np.eye(n, dtype=bool))
    sizes = {"held": n, "useful": n, "gained": n, "lost": n, "over": n, "level": 1, "flow": len(origins)}

    def columns(n_rows, fill=0.0, **blocks):
        return np.hstack(
            [np.broadcast_to(blocks.get(name, fill), (n_rows, size)) for name, size in sizes.items()]
        )

    eye = np.eye(n)
    rates = rates_of(instance)
    start = np.clip(holdings, low, high)
    constraints = [
        LinearConstraint(columns(n, held=eye, flow=eye[:, origins] - eye[:, ends]), holdings, holdings),
        LinearConstraint(columns(n, held=eye, useful=-eye), 0, np.inf),
        LinearConstraint(columns(n, useful=eye, gained=-eye, lost=eye), start, start),
        LinearConstraint(columns(n, useful=eye * rates, over=eye, level=1), rates * instance.r_max, np.inf),
    ]
    prices = columns(
        1,
        gained=-bid,
        lost=ask,
        over=worst_price,
        level=worst_price * strikes,
        flow=transfer_price * instance.costs[origins, ends],
    )
    result = milp(
        prices[0],
        constraints=constraints,
        bounds=Bounds(columns(1, held=bounds[0])[0], columns(1, np.inf, held=bounds[1], useful=high)[0]),
        integrality=columns(1, held=is_whole)[0],
        options={"mip_rel_gap": 0},
    )
    assert result.success
    return result.fun


def assert_is_best(plan, *, caution=0.0, horizon=20, damage_weight=1.0, transfer_weight=1.0):
    instance = plan.request.instance
    expected = plan.forecast.expected
    strikes = plan.forecast.strikes
    price = horizon * damage_weight
    worth = (1 - caution) * price * rates_of(instance) * expected
    worst_price = caution * price * expected.sum() / strikes
    if plan.agent == "minimax":
        worth = 0 * worth
        worst_price = price
        strikes = round(strikes)
    after = plan.allocation.after.to_numpy()
    is_placement = plan.request.is_placement
    holdings = after if is_placement else plan.allocation.before.to_numpy()
    terms = {
        "bid": worth,
        "ask": worth,
        "worst_price": worst_price,
        "strikes": strikes,
        "transfer_price": 0 if is_placement else transfer_weight,
        "is_whole": plan.request.is_whole,
    }
    best = least_cost(instance, holdings, **terms)
    assert least_cost(instance, holdings, **terms, at=after) == pytest.approx(best, abs=1e-5)
    transfer_only = terms | {"bid": 0 * worth, "ask": 0 * worth, "worst_price": 0, "transfer_price": 1}
    cheapest = least_cost(instance, holdings, **transfer_only, at=after)
    assert plan.transfer_cost == pytest.approx(cheapest, abs=1e-5)


def drawn_inputs(rng, source, holdings, network, units):
    n = rng.integers(3, 7)
    r_min = rng.integers(0, 2, n).astype(float)
    r_max = r_min + rng.integers(1, 4, n) + rng.choice([0, 0, 0.5], n)
    if rng.random() < 0.4:
        r_min[0] = r_max[0] = 1  # a fixed site
    weights = rng.uniform(0.5, 9, n) if rng.random() < 0.7 else np.ones(n)
    table = table_of(weight=weights, r_min=r_min, r_max=r_max)

    held = rng.integers(r_min, np.floor(r_max) + 1).astype(float)
    if holdings == "outside":
        held = rng.multinomial(held.sum(), rng.dirichlet(np.full(n, 0.5))).astype(float)
    elif holdings == "above":
        held = rng.multinomial(np.ceil(r_max.sum()) + 2, rng.dirichlet(np.ones(n))).astype(float)
    options = {"whole_units": units == "whole"}
    if units == "units":
        options = {"units": int(held.sum())} if held.any() else {"whole_units": True}
    elif units == "divisible" and holdings != "within":
        held += rng.random(n) / 2
    if holdings != "none":
        table["holding"] = held

    if source == "probabilities":
        table["probability"] = rng.random(n)
    else:
        counts = rng.poisson(rng.gamma(1, 1, n), (6, n))
        counts[[0, -1], 1] += 1
        options |= {"events": log_of(counts), "slot": "week", "measure": source}
    if network == "none":
        options["move_cost"] = rng.choice([0, 0.3, 4])
    else:
        names = [*table.name, "relay"] if network == "relay" else list(table.name)
        ring = list(itertools.pairwise([*names, names[0]]))
        chords = [pair for pair in itertools.permutations(names, 2) if rng.random() < 0.3]
        links = pd.DataFrame(list(dict.fromkeys(ring + chords)), columns=["from", "to"])
        options |= {"network": links.assign(cost=rng.lognormal(0, 1.5, len(links))), "one_way": True}
    return Inputs(node_table=table, **options)


MODES = list(
    itertools.product(
        ["probabilities", "count", "presence"],
        ["none", "within", "outside", "above"],
        ["none", "links", "relay"],
        ["divisible", "whole", "units"],
    )
)


@pytest.mark.parametrize("mode", MODES, ids="-".join)
def test_every_plan_matches_a_mixed_integer_program(mode):
    rng = np.random.default_rng(MODES.index(mode))
    inputs = drawn_inputs(rng, *mode)
    prices = {
        "horizon": int(rng.choice([1, 4, 20])),
        "damage_weight": float(rng.choice([0.5, 1, 3])),
        "transfer_weight": float(rng.choice([0, 0.3, 1, 2])),
    }
    # With no patience, lookahead's bids and asks are the expected damage that a unit saves.
    plain = "optimal" if mode[0] == "probabilities" else "lookahead:patience=0"
    agent = plain if rng.random() < 0.65 else "minimax"
    assert_is_best(make_plan(inputs, agent, **prices), **prices)
    caution = float(rng.choice([0.2, 0.5, 0.8, 1]))
    assert_is_best(make_plan(inputs, caution=caution, **prices), caution=caution, **prices)


def test_caution_in_whole_units_covers_the_busiest_places_if_the_worst_case_is_the_same(tmp_path):
    counts = np.random.default_rng(0).poisson(np.geomspace(0.05, 1, 12), (30, 12))
    inputs = Inputs(events=log_of(counts), units=3)
    plan = make_plan(inputs, caution=0.7)
    assert plan.damage_after == pytest.approx(make_plan(inputs).damage_after)
    assert not any("rounded" in note or "cut" in note for note in plan.notes)
    shares = plan.backtest_details.covered_shares
    assert shares["cautious"] > 0.9 * shares["lookahead"]
    curve = pd.read_csv(plan.save(tmp_path / "plan") / "caution.csv")
    assert curve.worst_damage.tolist() == pytest.approx([plan.worst_after] * len(curve))
    assert curve.expected_damage.tolist() == pytest.approx([plan.damage_after] * len(curve))


def test_a_search_that_is_cut_short_states_a_true_gap(monkeypatch):
    from rapa_bench.planning.advisers.hedging import PLAN_EFFORT

    rng = np.random.default_rng(0)
    table = table_of(weight=rng.uniform(1, 9, 24), probability=rng.random(24) / 4, r_min=0, r_max=3)
    inputs = Inputs(node_table=table, units=30)
    best = make_plan(inputs, caution=0.5)
    assert_is_best(best, caution=0.5)
    monkeypatch.setattr("rapa_bench.planning.advisers.hedging.FEWEST_FLOWS", 3)
    monkeypatch.setattr("rapa_bench.planning.decision.PLAN_EFFORT", PLAN_EFFORT._replace(node_flows=0))
    hasty = make_plan(inputs, caution=0.5)
    gap = float(hasty.notes[-1].partition("over ")[2].partition("%")[0]) / 100
    best_cost, hasty_cost, plain_cost = [
        plan.damage_after + plan.worst_after for plan in (best, hasty, make_plan(inputs))
    ]
    assert hasty_cost * (1 - gap) <= best_cost <= hasty_cost <= plain_cost


ROADS = pd.DataFrame({"from": ["n0", "n0", "n1"], "to": ["n1", "n2", "n2"], "cost": [1, 100, 100]})


@pytest.mark.parametrize("agent", ["optimal", "lookahead", "hold", "hot-spot"])
def test_an_excess_goes_the_cheapest_way(agent):
    table = table_of(r_min=0, r_max=2, holding=[4, 0, 0])
    inputs = Inputs(node_table=table, network=ROADS, events=log_of(np.ones((12, 3), int)))
    assert make_plan(inputs, agent).transfer_cost == pytest.approx(2)
    assert inputs.problem().task.instance.initial.tolist() == [2, 2, 0]


def test_of_a_budget_above_all_maxima_the_farthest_excess_stays():
    table = table_of(r_min=0, r_max=2, holding=[4, 0, 4], probability=0.1)
    assert make_plan(Inputs(node_table=table, network=ROADS)).allocation.after.tolist() == [2, 2, 4]


class Drifting(rapa_agents.Strategy):
    """Shifts a little of what it holds toward the last incidents."""

    def allocate(self, view):
        return view.allocation + 0.3 * view.last_incidents


@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize(
    "agent", ["ogd", "random", "market", "wary", "generalist", "un-mean", "greedy", "ppo", Drifting]
)
def test_the_advice_is_what_the_backtest_does_next(agent, is_whole):
    counts = np.random.default_rng(0).poisson([3, 0.3, 1, 0.1], (13, 4))
    counts[:, 0] += 1
    table = table_of(r_min=0, r_max=3, holding=[1, 2, 1, 2])
    shorter, longer = [
        make_plan(Inputs(events=log_of(log), node_table=table, whole_units=is_whole, slot="week"), agent)
        for log in (counts[:-1], counts)
    ]
    backtested = longer.backtest_details.allocations[longer.agent][len(shorter.backtest_details.history)]
    assert shorter.allocation.after.to_numpy() == pytest.approx(backtested)
    assert any("one more slot" in note for note in shorter.notes)


def test_a_fixed_site_is_counted_and_listed(rapa):
    table = table_of(r_min=[0, 0, 0, 1], r_max=1, probability=[0.9, 0.8, 0.1, 0.5])
    table.replace("n3", "Fort").to_csv("sites.csv", index=False)
    advice = rapa("plan", "--node-table", "sites.csv", "--units", 3).partition("advises")[2]
    assert "3 units at 3 places" in advice
    assert "Fort" in advice


def test_the_market_places_whole_units():
    counts = np.random.default_rng(0).poisson([3, 0.5, 1, 0.5], (12, 4))
    plan = make_plan(Inputs(events=log_of(counts), units=2), "market")
    assert sorted(plan.allocation.after) == [0, 0, 1, 1]


@pytest.mark.parametrize("has_log", [False, True])
def test_minimax_is_told_the_usual_number_of_strikes(has_log):
    table = table_of(weight=[9, 5, 3, 1], r_min=0, r_max=1, holding=0.25)
    if has_log:
        inputs = Inputs(node_table=table, events=log_of(np.array([[1, 1, 1, 0]] * 2)), slot="week")
    else:
        inputs = Inputs(node_table=table.assign(probability=0.75))
    told, two, three = [make_plan(inputs, agent) for agent in ("minimax", "minimax:k=2", "minimax:k=3")]
    assert told.allocation.equals(three.allocation)
    assert not told.allocation.equals(two.allocation)
