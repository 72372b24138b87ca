"""The differentiable rules give the environment's costs, and gradients that finite differences confirm."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import rapa_agents
import rapa_env
from rapa_env.differentiable import DifferentiableRules

N = 7
PARTIAL_REACH = np.maximum(np.eye(N), np.random.default_rng(0).uniform(-1, 1, (N, N)).clip(0))
UNEVEN = rapa_env.random_instance(N, seed=1).replace(
    weights=[0, 1, 2, 3, 4, 5, 6], r_min=1, r_max=[3, 1, 4, 2, 9, 1, 5], budget=14, initial=None
)
TASKS = {
    "paper": {"n_nodes": N},
    "shares": {"n_nodes": N, "action_mode": "shares", "damage_weight": 2, "transfer_weight": 0.5},
    "radius": {"n_nodes": N, "reach": 0.3, "attacker": "stackelberg"},
    "partial reach": {"reach": PARTIAL_REACH, "action_mode": "shares", "detection": 0.2},
    "sparse counts": {"n_nodes": 12, "network": "sparse", "attacker": "poisson"},
    "no range or weight": {"instance": UNEVEN},
    "one node": {"n_nodes": 1},
}


def begun(task, seed, copies=3):
    envs = gym.make_vec("Rapa-v0", num_envs=copies, **TASKS[task])
    envs.reset(seed=seed)
    return envs, DifferentiableRules(envs, torch.float64)


@pytest.mark.parametrize("task", TASKS)
@settings(max_examples=8, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), spread=st.sampled_from([0.1, 1, 3]))
def test_allocations_and_costs_are_the_environments(task, seed, spread):
    envs, rules = begun(task, seed)
    rng = np.random.default_rng(seed)
    before = rules.initial
    for _ in range(4):
        actions = rng.uniform(-spread, spread, before.shape)
        _, rewards, *_, infos = envs.step(actions)
        after = rules.allocate(torch.tensor(actions))
        assert after.numpy() == pytest.approx(infos["allocation"], abs=1e-10)
        assert rules.damage(after, infos["incidents"]).numpy() == pytest.approx(infos["damage"], abs=1e-9)
        assert rules.transfer_cost(before, after).numpy() == pytest.approx(infos["transfer_cost"], abs=1e-9)
        assert rules.cost(before, after, infos["incidents"]).numpy() == pytest.approx(-rewards, abs=1e-9)
        before = after


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("seed", range(3))
def test_gradients_equal_finite_differences(task, seed):
    _, rules = begun(task, seed, copies=2)
    rng = np.random.default_rng(seed)
    actions = torch.tensor(rng.uniform(-1.2, 1.2, (2, *rules.initial.shape)), requires_grad=True)
    incidents = rng.random(rules.initial.shape)

    def two_slots(actions):
        first = rules.allocate(actions[0])
        second = rules.allocate(actions[1])
        return rules.cost(rules.initial, first, incidents) + rules.cost(first, second, incidents)

    assert torch.autograd.gradcheck(two_slots, actions, eps=1e-7, atol=1e-5)


def test_descending_the_gradient_nears_the_optimal_cost():
    env = gym.make("Rapa-v0", n_nodes=10, network="sparse")
    env.reset(seed=3)
    instance = env.unwrapped.instance
    rules = DifferentiableRules(env)
    attacks_to_come = 20 * instance.attack_probs
    action = torch.zeros(1, 10, requires_grad=True)
    optimiser = torch.optim.Adam([action], lr=0.02)
    for _ in range(300):
        cost = rules.cost(rules.initial, rules.allocate(action), attacks_to_come)
        optimiser.zero_grad()
        cost.backward()
        optimiser.step()
    optimum = rapa_agents.optimal_cost(instance, 20)
    assert optimum * (1 - 1e-5) <= cost.item() <= 1.03 * optimum


def test_it_keeps_its_episodes_when_the_environment_goes_on():
    envs, rules = begun("radius", seed=0)
    after = rules.allocate(torch.linspace(-1, 1, N, dtype=torch.float64).expand(3, N))
    cost = rules.cost(rules.initial, after, np.ones(N))
    envs.reset(seed=99)
    assert rules.cost(rules.initial, after, np.ones(N)).tolist() == cost.tolist()


def test_bad_input_is_refused():
    _, rules = begun("paper", seed=0)
    with pytest.raises(ValueError, match=r"shape \(3, 7\)"):
        rules.allocate(torch.zeros(N))
    with pytest.raises(ValueError, match="NaN"):
        rules.allocate(torch.full((3, N), torch.nan))
    with pytest.raises(ValueError, match="same total"):
        rules.transfer_cost(rules.initial, rules.initial + 1)
    with pytest.raises(TypeError, match="Rapa-v0"):
        DifferentiableRules(gym.make("CartPole-v1"))
    with pytest.raises(gym.error.ResetNeeded):
        DifferentiableRules(gym.make("Rapa-v0"))
