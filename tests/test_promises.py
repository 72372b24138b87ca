"""Public names stay, and stored files open whole. Add to these and to `formats/`, but never edit them."""

import importlib
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import rapa_agents
from cases import tiny
from rapa_bench import load_results
from rapa_env import Instance

FORMATS = Path(__file__).parent / "formats"
PUBLIC = {
    "rapa_env": "Attacker FileFormat Instance Network Ranges RapaEnv RapaVectorEnv "
    "min_cost_transfer parallel_env random_instance read_events read_network read_nodes split_observation",
    "rapa_env.attackers": "Attacker Bernoulli BestResponse Burst Drift Quantal Replay",
    "rapa_env.sb3": "SB3VecEnv",
    "rapa_agents": "Agent Strategy View allocate hindsight_cost make names optimal_cost register",
    "rapa_agents.sb3": "SharedPolicy SharedSACPolicy",
    "rapa_bench": "Comparison Inputs Problem Recipe evaluation_seed load_results make_plan reproduce_paper "
    "run_tournament trace_pareto train watch",
}


@pytest.mark.parametrize("package", PUBLIC)
def test_public_names(package):
    module = importlib.import_module(package)
    assert sorted(module.__all__) == sorted(PUBLIC[package].split())
    assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_rapa_v0_plays_as_it_always_has():
    recorded = json.loads((FORMATS / "rapa-v0.json").read_text())
    env = gym.make("Rapa-v0", n_nodes=4, horizon=3)
    env.reset(seed=0)
    for action, observation, reward in recorded:
        step = env.step(action)
        assert (step[0].tolist(), step[1]) == (pytest.approx(observation, abs=1e-6), pytest.approx(reward))
        if step[2]:
            env.reset()


def test_an_instance_of_format_1():
    assert Instance.load(FORMATS / "instance-1.json") == tiny()


def test_results_of_format_1():
    results = load_results(FORMATS / "results-1")
    assert results.agents == ["hold", "=greedy"]
    assert results.summary().cost.tolist() == pytest.approx([2.94451577, 3.68266858])
    assert [len(record.curve) for record in results._records] == [3] * 4


def test_a_policy_of_format_1():
    observations = np.array([step[1] for step in json.loads((FORMATS / "rapa-v0.json").read_text())])
    agent = rapa_agents.make(FORMATS / "policy-1.safetensors", gym.make("Rapa-v0", n_nodes=4))
    expected = json.loads((FORMATS / "policy-1-actions.json").read_text())
    assert agent.predict(observations)[0] == pytest.approx(np.array(expected), abs=1e-4)
