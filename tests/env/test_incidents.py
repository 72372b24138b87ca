"""Counts and severities."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import rapa_agents
from cases import column, play, tiny
from rapa_bench import Comparison, Problem
from rapa_env import Instance, Network, split_observation
from rapa_env.attackers import Poisson

COUNTS = np.random.default_rng(0).poisson([4, 1, 9], (12, 3)) * 1.5


def test_damage_on_paper():
    env = gym.make("Rapa-v0", instance=tiny(), incidents=[[3, 0, 0.5], [0, 2, 0]])
    env.reset()
    observation, reward, *_, info = env.step([0, 0, 0])
    assert (reward, info["incidents"].tolist(), info["attacks"].tolist()) == (
        -15.25,
        [3, 0, 0.5],
        [True, False, True],
    )
    assert info["expected_damage"] == 1.5 * 5 + 2 + 0.25 * 0.5
    assert split_observation(observation)["frequency"].tolist() == [1, 0, 1]
    assert observation in env.observation_space


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"incidents": [[1, -1]]}, "incidents is -1 in slot 0 at node 1"),
        ({"incidents": [[np.nan]]}, "finite"),
        ({"attacks": [[2]]}, "use incidents="),
        ({"attacks": [[1]], "incidents": [[1]]}, "one or the other"),
        ({"incidents": [[1]], "attacker": "drift"}, "one or the other"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make("Rapa-v0", **arguments)


def test_every_environment_takes_them():
    native, sync = (gym.make_vec("Rapa-v0", 2, mode, incidents=COUNTS) for mode in (None, "sync"))
    assert data_equivalence(native.reset(seed=0), sync.reset(seed=0))
    assert data_equivalence(native.step(np.eye(2, 3)), sync.step(np.eye(2, 3)))
    env = gym.make("RapaMO-v0", instance=tiny(), incidents=COUNTS)
    env.reset()
    assert env.step([0, 0, 0])[1][0] == -COUNTS[0] @ [5, 2, 0.5]


@pytest.mark.parametrize("name", rapa_agents.names())
def test_every_agent_plays_counts_and_none_beats_hindsight(name):
    env = gym.make("Rapa-v0", instance=tiny(), incidents=COUNTS)
    infos = play(env, rapa_agents.make(name, env))
    assert np.array_equal(column(infos, "incidents"), COUNTS)
    assert -column(infos, "reward").sum() >= rapa_agents.hindsight_cost(tiny(), COUNTS) - 1e-9


@pytest.mark.parametrize(
    "name", ["un-mean", "kn-mean", "greedy", "lookahead", "hot-spot", "optimal", "oracle"]
)
def test_agents_tell_many_from_few_where_all_are_always_struck(name):
    instance = Instance(1, 0, 1, 1, np.full((3, 3), 0.01))
    env = gym.make(
        "Rapa-v0", instance=instance, incidents=1 + np.random.default_rng(0).poisson([2, 9, 1], (20, 3))
    )
    assert play(env, rapa_agents.make(name, env))[-1]["allocation"].argmax() == 1


def test_poisson_has_its_mean_and_variance():
    env = gym.make("Rapa-v0", instance=tiny(), attacker=Poisson(scale=6), horizon=4000)
    counts = column(play(env, rapa_agents.make("hold", env)), "incidents")
    assert counts.mean(axis=0) == pytest.approx([3, 1.5, 0.6], rel=0.06)
    assert counts.var(axis=0) == pytest.approx([3, 1.5, 0.6], rel=0.12)


@pytest.mark.parametrize("attacker", [Poisson(10, drift=0.8), Poisson(10, season=0.9)])
def test_lookahead_follows_drift_and_seasons(attacker):
    problem = Problem(attacker=attacker, horizon=150, transfer_weight=0.2)
    costs = Comparison(["lookahead", "hot-spot"], problem, instances=4).run().summary().cost
    assert costs[0] < 0.96 * costs[1]


def test_neighbours_help_where_risk_is_smooth_and_the_order_of_nodes_does_not_matter():
    rng = np.random.default_rng(0)
    positions = np.indices((12, 12)).reshape(2, -1).T
    counts = rng.poisson(0.02 + 0.5 * np.exp(-((positions - 4) ** 2).sum(axis=1) / 12), (25, 144))
    weights = rng.uniform(1, 1.01, 144)

    def cost(places, order=slice(None)):
        network = Network(np.full((144, 144), 0.01), positions=None if places is None else places[order])
        problem = Problem(instance=Instance(weights[order], 0, 1, 29, network), incidents=counts[:, order])
        return Comparison(["lookahead"], problem).run().episodes.cost[0]

    assert cost(positions) < 0.95 * cost(None)
    assert cost(positions, rng.permutation(144)) == pytest.approx(cost(positions))


def test_hot_spot_on_paper():
    env = gym.make(
        "Rapa-v0", instance=tiny(budget=5, initial=[1, 2, 2]), incidents=[[0, 9, 0], [1, 0, 0], [0, 0, 0]]
    )
    for options, last in (({}, [1, 3, 1]), ({"window": 1}, [3, 1, 1])):
        held = column(play(env, rapa_agents.make("hot-spot", env, **options)), "allocation")
        assert held.tolist() == [[1, 2, 2], [1, 3, 1], last]


def test_a_planning_horizon_is_what_agents_are_told():
    env = gym.make("Rapa-v0", horizon=9, planning_horizon=20)
    env.reset(seed=0)
    observation = env.step(env.action_space.sample())[0]
    assert (
        env.unwrapped.snapshot("history").views[0].slots_left,
        split_observation(observation)["slots_left"],
    ) == (20, 0.5)
