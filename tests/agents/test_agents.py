import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import rapa_agents
from cases import arrays_reachable_from, column, instances, play, tiny
from rapa_agents import Strategy, allocate, make
from rapa_env import random_instance

HISTORY_ONLY = [
    name for name in rapa_agents.names() if name not in ("kn-mean", "oracle", "optimal", "minimax")
]


def episode(name, seed=0, options=None, **arguments):
    env = gym.make("Rapa-v0", **arguments)
    return play(env, make(name, env, **options or {}), seed)


def test_un_mean_follows_the_appendix_to_the_letter():
    instance = random_instance(12, seed=1)
    mean = np.full(12, 1 / 12)
    variance = np.zeros(12)
    for t, info in enumerate(episode("un-mean", options={"alpha": 0.1}, instance=instance), start=1):
        assert info["allocation"] == pytest.approx(allocate(instance, mean, variance, 0.1).allocation)
        mean = t / (t + 1) * mean + info["attacks"] / (t + 1)
        variance = t / (t + 1) * variance + (info["attacks"] - mean) ** 2 / (t + 1)


def test_kn_mean_moves_once_to_the_optimum_for_the_true_moments():
    instance = random_instance(12, seed=1)
    infos = episode("kn-mean", instance=instance)
    probs = instance.attack_probs
    assert infos[0]["allocation"] == pytest.approx(allocate(instance, probs, probs * (1 - probs)).allocation)
    assert not column(infos, "transfer_cost")[1:].any()


def test_greedy_shares_by_weight_and_frequency():
    infos = episode("greedy", instance=tiny(), attacks=[[0, 1, 1], [0, 0, 0]], action_mode="shares")
    assert infos[0]["allocation"] == pytest.approx(1 + 3 * np.array([10, 4, 1]) / 15)
    assert infos[1]["allocation"] == pytest.approx(1 + 3 * np.array([10, 16, 4]) / 30)


@settings(max_examples=40)
@given(instances())
def test_oracle_has_the_least_damage_in_each_slot(instance):
    rates = instance.weights / np.where(instance.ranges > 0, instance.ranges, np.inf)
    bounds = [(0, room) for room in instance.ranges]
    for info in episode("oracle", instance=instance, horizon=3):
        saved = -linprog(
            -rates * info["attacks"], A_ub=[np.ones(len(rates))], b_ub=[instance.spare], bounds=bounds
        ).fun
        assert info["damage"] == pytest.approx(rates * info["attacks"] @ instance.ranges - saved, abs=1e-9)


@pytest.mark.parametrize("mode", ["coverage", "shares"])
def test_hold_never_moves_nor_does_oracle_without_attacks(mode):
    for seed in range(20):
        assert not column(episode("hold", seed, action_mode=mode), "transfer_cost").any()
        assert not column(
            episode("oracle", seed, attacks=np.zeros((3, 30)), action_mode=mode), "transfer_cost"
        ).any()


@pytest.mark.parametrize("name", rapa_agents.names())
@settings(max_examples=25)
@given(instances(scales=(1e-6, 1, 1e12)), st.sampled_from(["coverage", "shares"]))
def test_every_agent_copes_with_awkward_instances(name, instance, mode):
    actions = column(episode(name, instance=instance, horizon=4, action_mode=mode), "action")
    assert np.abs(actions).max() <= 1


@pytest.mark.parametrize("name", HISTORY_ONLY)
def test_history_only_agents_ignore_the_probabilities_and_the_next_attack(name):
    instance = random_instance(10, seed=2)
    attacks = np.random.default_rng(0).random((12, 10)) < 0.3
    other_future = np.vstack([attacks[:7], ~attacks[7:]])
    first = episode(name, instance=instance, attacks=attacks)
    second = episode(
        name, instance=instance.replace(attack_probs=1 - instance.attack_probs), attacks=other_future
    )
    assert np.array_equal(column(first, "action")[:8], column(second, "action")[:8])


@pytest.mark.parametrize("knows", ["history", "strikes", "probabilities", "next-attack"])
def test_a_strategy_can_reach_only_what_it_declares(knows):
    reached = []

    class Spy(Strategy):
        def allocate(self, view):
            reached.append(list(arrays_reachable_from(view)))
            return view.allocation

    Spy.knows = knows
    env = gym.make("Rapa-v0", n_nodes=40, horizon=1)
    (info,) = play(env, make(Spy, env))
    rows = [row for array in reached[0] if array.size % 40 == 0 for row in array.reshape(-1, 40)]
    assert any(np.array_equal(row, env.unwrapped.instance.attack_probs) for row in rows) == (
        knows == "probabilities"
    )
    assert any(np.array_equal(row, info["attacks"]) for row in rows) == (knows == "next-attack")


@pytest.mark.parametrize("name", rapa_agents.names())
def test_an_agent_notices_a_new_episode(name):
    env = gym.make("Rapa-v0", n_nodes=8)
    agent = make(name, env)
    observation, _ = env.reset(seed=7)
    for _ in range(3):  # an episode that is abandoned
        observation = env.step(agent.predict(observation)[0])[0]
    assert np.array_equal(column(play(env, agent), "action"), column(episode(name, n_nodes=8), "action"))


def test_asking_twice_does_not_learn_twice():
    env = gym.make("Rapa-v0", n_nodes=8)
    agent = make("un-mean", env)
    observation, _ = env.reset(seed=0)
    for expected in column(episode("un-mean", n_nodes=8), "action"):
        assert np.array_equal(agent.predict(np.stack([observation] * 2))[0], [expected] * 2)
        observation = env.step(agent.predict(observation)[0])[0]


@pytest.mark.parametrize("name", ["un-mean", "kn-mean", "greedy", "oracle"])
def test_evaluate_policy_needs_no_adapter(name):
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.monitor import Monitor

    env = Monitor(gym.make("Rapa-v0"))
    env.reset(seed=0)
    returns, lengths = evaluate_policy(make(name, env), env, 2, return_episode_rewards=True)
    twin = gym.make("Rapa-v0")
    twin.reset(seed=0)
    assert returns == pytest.approx(
        [column(play(twin, make(name, twin), None), "reward").sum() for _ in range(2)]
    )
    assert lengths == [20, 20]


def test_ppo_trains_with_the_plain_policy():
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", gym.make("Rapa-v0"), device="cpu")
    before = model.policy.parameters_to_vector()
    after = model.learn(2048).policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert not np.array_equal(before, after)


def test_an_observation_from_elsewhere_is_refused_but_a_wrapped_one_is_not():
    env = gym.make("Rapa-v0")
    other = gym.make("Rapa-v0")
    env.reset(seed=0)
    with pytest.raises(ValueError, match="environment that it plays"):
        make("un-mean", env).predict(other.reset(seed=1)[0])
    wrapped = gym.wrappers.NormalizeObservation(env)
    with pytest.warns(UserWarning, match="no effect on it"):
        agent = make("un-mean", wrapped)
    rewards = column(play(wrapped, agent), "reward")
    assert np.array_equal(rewards, column(episode("un-mean"), "reward"))


def test_wrappers_that_would_mislead_an_agent_are_refused():
    env = gym.make("Rapa-v0")
    with pytest.raises(ValueError, match="changed the action space"):
        make("hold", gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1)))
    with pytest.raises(ValueError, match="changes the observations"):
        make("ppo", gym.wrappers.NormalizeObservation(env))
    harmless = gym.wrappers.ClipAction(gym.wrappers.FrameStackObservation(env, 2))
    with pytest.warns(UserWarning, match="no effect on it"):
        agent = make("hold", harmless)
    assert not column(play(harmless, agent), "transfer_cost").any()


def test_an_own_agent_joins_by_name(monkeypatch):
    class First(Strategy):
        def allocate(self, view):
            return [3, 2, 1]

    monkeypatch.setattr(rapa_agents.registry, "_FACTORIES", dict(rapa_agents.registry._FACTORIES))
    rapa_agents.register("first", First)
    assert episode("first", instance=tiny())[0]["transfer_cost"] == 5
    with pytest.raises(ValueError, match="already"):
        rapa_agents.register("greedy", First)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("unmean", {}, "Unknown agent 'unmean'. Did you mean 'un-mean'"),
        ("no_such_module:build", {}, "Cannot load the agent"),
        ("un-mean", {"alpha": 1.5}, "alpha"),
        ("greedy", {"alpha": 0.1}, "no option 'alpha'"),
    ],
)
def test_bad_agents(name, options, message):
    with pytest.raises(ValueError, match=message):
        make(name, gym.make("Rapa-v0"), **options)
