import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rapa_agents
from cases import highs_cost, instances
from rapa_bench import Comparison, Problem
from rapa_env import Instance, Network, nodes_env, random_instance, split_node_observation
from rapa_env.attackers import BUILT_IN


def line(n, cost=0.1):
    return np.where(np.abs(np.subtract.outer(range(n), range(n))) == 1, cost, np.inf)


def random_actions(game, rng):
    return {agent: rng.uniform(-1.5, 1.5, game.action_space(agent).shape) for agent in game.agents}


def field(infos, name):
    return np.array([info[name] for info in infos.values()])


@pytest.mark.filterwarnings("ignore")
def test_pettingzoo_and_torchrl_accept_it():
    from pettingzoo.test import parallel_api_test, parallel_seed_test
    from torchrl.envs import PettingZooWrapper, check_env_specs

    parallel_api_test(nodes_env(n_nodes=8), num_cycles=50)
    parallel_seed_test(lambda: nodes_env(n_nodes=8, attacker="mixed"))
    check_env_specs(PettingZooWrapper(nodes_env(n_nodes=8), return_state=True, categorical_actions=False))


@settings(max_examples=60)
@given(instances(scales=(1e-6, 1, 1e12)), st.integers(0, 99))
def test_any_actions_keep_the_total_and_the_bounds_and_pay_at_least_the_cheapest_way(instance, seed):
    own, team = (
        nodes_env(instance=instance, horizon=4, reward=each, transfer_weight=2) for each in ("own", "team")
    )
    rng = np.random.default_rng(seed)
    held = field(own.reset(seed=seed)[1], "allocation")
    team.reset(seed=seed)
    while own.agents:
        actions = random_actions(own, rng)
        (seen, shares, *_, infos) = own.step(actions)
        rewards = team.step(actions)[1]
        after = field(infos, "allocation")
        assert all(seen[agent] in own.observation_space(agent) for agent in seen)
        assert own.state() in own.state_space
        assert after.sum() == pytest.approx(held.sum(), rel=1e-12)
        assert ((instance.r_min <= after) & (after <= instance.r_max)).all()
        assert sum(shares.values()) == pytest.approx(rewards["node_0"])
        paid = -rewards["node_0"] - instance.exposure(after) @ field(infos, "incidents")
        change = held - after
        if np.abs(change).max() > 1e-6 * held.max():
            assert paid >= 2 * highs_cost(instance.costs, change) * (1 - 1e-6) - 1e-9
        held = after


@pytest.mark.parametrize("attacker", BUILT_IN)
def test_nodes_that_hold_meet_what_a_central_agent_meets(attacker):
    game = nodes_env(attacker=attacker)
    env = gym.make("Rapa-v0", network="sparse", attacker=attacker)
    game.reset(seed=4)
    held = env.reset(seed=4)[1]["allocation"]
    stay = env.unwrapped.to_action(held)
    while game.agents:
        rewards = game.step({each: np.zeros(game.action_space(each).shape) for each in game.agents})[1]
        assert rewards["node_3"] == pytest.approx(env.step(stay)[1])


def test_competing_deliveries_are_cut_in_proportion():
    game = nodes_env(instance=Instance(1, 0, [4, 2, 4], 7, line(3), 0.5, initial=[4, 1, 2]))
    game.reset(seed=0)
    infos = game.step({"node_0": [1, 0, 0, 0, 0, 0], "node_1": np.zeros(6), "node_2": [1, 0, 0, 0, 0, 0]})[4]
    assert field(infos, "allocation") == pytest.approx([4 - 2 / 3, 2, 2 - 1 / 3])


@pytest.mark.parametrize("cause", ["attack", "action", "weight"])
def test_news_travels_only_a_few_links_in_a_slot(cause):
    instance = random_instance(seed=0, network=Network(line(60)))
    attacks = np.random.default_rng(0).random((8, 60)) < 0.3
    other = attacks ^ ((np.arange(60) == 0) & (cause == "attack"))
    heavier = instance.replace(
        weights=instance.weights + 9 * (np.arange(60) == 0) * (cause == "weight"), initial=instance.initial
    )
    games = nodes_env(instance=instance, attacks=attacks), nodes_env(instance=heavier, attacks=other)
    teams = [rapa_agents.make("market", each) for each in games]
    seen = [each.reset(seed=0)[0] for each in games]
    for slot in range(1, 9):
        actions = [team.predict(each)[0] for team, each in zip(teams, seen, strict=True)]
        if cause == "action":
            actions[1]["node_0"] = np.ones(6)
        seen = [game.step(each)[0] for game, each in zip(games, actions, strict=True)]
        differs = np.flatnonzero((np.array(list(seen[0].values())) != list(seen[1].values())).any(axis=1))
        assert 0 < differs.max() <= 5 * slot


def test_an_observation_names_its_parts_and_masks_its_padding():
    game = nodes_env(instance=Instance([6, 3, 9], 1, 4, 6, line(3, 0.5), 0.5, initial=[4, 1, 1]))
    links = split_node_observation(game.reset(seed=0)[0]["node_2"])["links"]
    assert game.neighbours["node_2"] == ["node_1"]
    assert links["is_neighbour"].tolist() == links["can_send"].tolist() == [1, 0]
    assert np.exp([links["log_cost"][0], links["log_rate"][0]]) == pytest.approx([0.5, 1])


def test_bad_input_is_explained():
    with pytest.raises(ValueError, match="at most 64"):
        nodes_env(network=Network(np.ones((66, 66))))
    game = nodes_env(n_nodes=5)
    game.reset(seed=0)
    with pytest.raises(ValueError, match="action of node_0"):
        game.step({})
    with pytest.raises(ValueError, match="is no team"):
        rapa_agents.make("lookahead", game)


def test_prices_carry_resource_across_nodes_that_want_none():
    instance = Instance(
        [1, 0, 0, 0, 20], 0, 2, 2, line(5, 0.05), [0.1, 0, 0, 0, 0.9], initial=[2, 0, 0, 0, 0]
    )
    costs = (
        Comparison(["market", "market:relay=0"], Problem(instance=instance, horizon=60), instances=3)
        .run()
        .summary()
        .cost
    )
    assert costs[0] < 0.5 * costs[1]


def test_market_stands_between_hold_and_the_central_agent():
    results = Comparison(
        ["lookahead", "market", "hold"], Problem(network="sparse", horizon=40), instances=20
    ).run()
    lookahead, market, hold = results.summary().regret
    assert 0 < lookahead < market < 0.55 * hold
    assert results.episodes.regret.min() > -1e-9
