import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors.numpy import save_file
from stable_baselines3 import A2C, PPO, SAC, TD3

import rapa_agents
from cases import column, play, python, rngs
from rapa_agents.learned.exporting import export_policy
from rapa_agents.learned.loading import SHIPPED, PolicyAgent
from rapa_agents.learned.policy_file import PolicyFile
from rapa_agents.sb3 import SharedPolicy, SharedSACPolicy
from rapa_bench import Comparison, Problem
from rapa_env import RapaVectorEnv


def observations(n_nodes, slots=5, seed=0):
    envs = RapaVectorEnv(8, n_nodes=n_nodes)
    seen, _ = envs.reset(seed=seed)
    envs.action_space.seed(seed)
    for _ in range(slots):
        seen = envs.step(envs.action_space.sample())[0]
    return seen


def reordered(seen, order):
    per_node = seen[:, :-4].reshape(len(seen), 8, -1)[..., order]
    return np.hstack([per_node.reshape(len(seen), -1), seen[:, -4:]])


@pytest.fixture(scope="module", params=["ppo", "sac"])
def model(request):
    """With weights far from their start, so that every layer counts."""
    env = gym.make("Rapa-v0", n_nodes=9)
    model = (
        PPO(SharedPolicy, env, seed=0)
        if request.param == "ppo"
        else SAC(SharedSACPolicy, env, 1e-3, 10, seed=0)
    )
    for parameter in model.policy.parameters():
        torch.nn.init.normal_(parameter, std=0.15)
    return model


@settings(max_examples=15)
@given(rngs, st.integers(0, 8))
def test_actions_are_equivariant_and_values_invariant(model, rng, slots):
    seen = observations(9, slots)
    order = rng.permutation(9)
    actions, shuffled = (
        model.predict(each, deterministic=True)[0] for each in (seen, reordered(seen, order))
    )
    assert actions.std() > 0.3
    assert shuffled == pytest.approx(actions[:, order], abs=1e-4)

    def value(seen, actions):
        seen = torch.as_tensor(seen)
        actions = torch.as_tensor(actions)
        found = (
            model.policy.predict_values(seen) if isinstance(model, PPO) else model.critic(seen, actions)[1]
        )
        return found.detach().numpy()

    assert value(reordered(seen, order), shuffled) == pytest.approx(value(seen, actions), abs=1e-4)


@pytest.mark.parametrize("n_nodes", [1, 9, 120])
def test_inference_without_pytorch_agrees_with_it_at_any_size(model, n_nodes, tmp_path):
    export_policy(model, "coverage").save(tmp_path / "policy.safetensors")
    model.save(tmp_path / "model.zip")
    seen = observations(n_nodes)
    with torch.no_grad():
        expected = model.policy._predict(torch.as_tensor(seen), deterministic=True).clamp(-1, 1).numpy()
    for name in ("policy.safetensors", "model.zip", ""):
        agent = rapa_agents.make(tmp_path / name, gym.make("Rapa-v0", n_nodes=n_nodes))
        assert agent.predict(seen)[0] == pytest.approx(expected, abs=1e-4)


def test_the_shipped_policy_is_small_and_needs_no_pytorch():
    assert SHIPPED.stat().st_size < 1e6
    code = """
import sys
sys.modules.update(torch=None, stable_baselines3=None, gurobipy=None)
from rapa_bench import Comparison
print(Comparison(instances=2).run().agents)
"""
    assert "'ppo'" in python(code)


@pytest.mark.parametrize(("n_nodes", "most"), [(30, 0.7), (200, 1)])
def test_the_shipped_policy_beats_un_mean(n_nodes, most):
    regret = (
        Comparison(["ppo", "un-mean"], Problem(n_nodes=n_nodes), instances=60, seed=1).run().summary().regret
    )
    assert regret[0] < most * regret[1]


def test_a_coverage_policy_plays_the_same_in_shares():
    envs = [gym.make("Rapa-v0", action_mode=mode) for mode in ("coverage", "shares")]
    first, second = (column(play(env, rapa_agents.make("ppo", env)), "allocation") for env in envs)
    assert first == pytest.approx(second, abs=0.05)
    with pytest.raises(ValueError, match="trained with action mode 'shares'"):
        PolicyAgent(PolicyFile({}, False, "shares", {}), "coverage")


@pytest.mark.parametrize("algorithm", [PPO, A2C, SAC, TD3])
def test_any_sb3_zip_plays_if_it_fits(algorithm, tmp_path):
    env = gym.make("Rapa-v0", n_nodes=4)
    model = algorithm(
        "MlpPolicy", env, device="cpu", **{"buffer_size": 10} if algorithm in (SAC, TD3) else {}
    )
    model.save(tmp_path / "model.zip")
    agent = rapa_agents.make(tmp_path / "model.zip", env)
    assert type(agent) is algorithm
    assert np.array_equal(column(play(env, agent), "action"), column(play(env, model), "action"))
    with pytest.raises(ValueError, match=r"does not fit.*5 nodes"):
        rapa_agents.make(tmp_path / "model.zip", gym.make("Rapa-v0", n_nodes=5))


def test_files_that_are_no_policy_are_refused_and_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    def header(version):
        return {
            "rapa_policy": json.dumps(
                {"format_version": version, "is_squashed": False, "action_mode": "coverage", "training": {}}
            )
        }

    for name in ("trap.safetensors", "trap.zip"):
        (tmp_path / name).write_bytes(pickle.dumps(Trap()))
    save_file({"embed.bias": np.zeros(3)}, tmp_path / "short.safetensors", header(1))
    save_file({"embed.bias": np.zeros(3)}, tmp_path / "newer.safetensors", header(5))
    save_file({"other": np.zeros(3)}, tmp_path / "foreign.safetensors")
    for name, message in {
        "trap.safetensors": "not a policy",
        "trap.zip": "not a Stable-Baselines3 model",
        "short.safetensors": "damaged",
        "foreign.safetensors": "not a policy",
        "newer.safetensors": "Upgrade",
        "absent.zip": "no policy at",
    }.items():
        with pytest.raises(ValueError, match=message):
            rapa_agents.make(str(tmp_path / name), gym.make("Rapa-v0"))
    assert not (tmp_path / "sprung").exists()
