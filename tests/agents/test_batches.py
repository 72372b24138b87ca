import gymnasium as gym
import numpy as np
import pytest

import rapa_agents
from cases import arrays_reachable_from
from rapa_agents import BatchStrategy
from rapa_bench import Comparison, Problem, evaluation_seed
from rapa_bench.running import episodes
from rapa_env import random_instance
from rapa_env.views.snapshots import refusal


@pytest.mark.parametrize("attacker", ["bernoulli", "poisson"])
@pytest.mark.parametrize("name", rapa_agents.names())
def test_copies_that_are_reset_at_odd_times_play_as_they_would_alone(name, attacker):
    task = {"n_nodes": 7, "horizon": 5, "attacker": attacker}
    envs = gym.make_vec("Rapa-v0", 4, threads=2, **task), gym.make_vec("Rapa-v0", 4, "sync", **task)
    agents = [rapa_agents.make(name, each) for each in envs]
    rng = np.random.default_rng(0)
    seen = [each.reset(seed=0)[0] for each in envs]
    for _ in range(40):
        actions = [agent.predict(each)[0] for agent, each in zip(agents, seen, strict=True)]
        assert np.array_equal(*actions)
        seen = [each.step(actions[0])[0] for each in envs]
        if (mask := rng.random(4) < 0.15).any():
            seen = [each.reset(options={"reset_mask": mask})[0] for each in envs]


@pytest.mark.parametrize("attacker", ["bernoulli", "drift", "poisson", "mixed"])
def test_results_do_not_depend_on_the_batch_size(attacker, monkeypatch):
    problem = Problem(n_nodes=11, horizon=8, attacker=attacker)
    able = [
        name
        for name in rapa_agents.names()
        if not refusal(problem.task, getattr(rapa_agents.registry.find(name), "knows", "history"))
    ]
    tables = []
    for size in (1, 3, 50):
        monkeypatch.setattr(episodes, "BATCH_COPIES", size)
        tables.append(Comparison(able, problem, instances=7).run().episodes.drop(columns="seconds"))
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])


def test_a_batch_stays_small_on_many_nodes():
    (hold,) = Comparison(["hold"])._schedule.agents
    assert len(episodes.batches(range(100), Problem(n_nodes=3_000), hold)) == 100


@pytest.mark.parametrize("knows", ["history", "strikes", "probabilities", "next-attack"])
def test_a_batch_strategy_can_reach_only_what_it_declares(knows):
    rows = []

    class Spy(BatchStrategy):
        def allocate(self, views):
            rows.extend(
                row.copy()
                for each in arrays_reachable_from(views)
                if each.size % 40 == 0
                for row in each.reshape(-1, 40)
            )
            assert not views.distances.flags.writeable
            return views.allocation

    Spy.knows = knows
    envs = gym.make_vec("Rapa-v0", 3, n_nodes=40)
    observations, _ = envs.reset(seed=0)
    infos = envs.step(rapa_agents.make(Spy, envs).predict(observations)[0])[4]
    assert any(np.array_equal(row, envs.instances[1].attack_probs) for row in rows) == (
        knows == "probabilities"
    )
    assert any(np.array_equal(row, infos["attacks"][1]) for row in rows) == (knows == "next-attack")


def test_the_instance_on_which_a_batch_fails_is_named():
    class Fussy(BatchStrategy):
        def allocate(self, views):
            return np.where(views.weights == bad, np.nan, views.allocation)

    bad = random_instance(30, evaluation_seed(0, 4)).weights
    with pytest.raises(episodes.EpisodeError, match=r"failed on instance 4 .*finite numbers"):
        Comparison([Fussy], instances=9).run()
