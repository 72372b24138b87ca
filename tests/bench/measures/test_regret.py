from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cases import tiny
from rapa_agents import optimal_cost
from rapa_bench import Comparison, Problem, evaluation_seed
from rapa_bench.measures.results import results_by_size
from rapa_env import random_instance


@pytest.mark.parametrize("horizon", [7, 333])
def test_regret_is_expected_cost_above_the_optimum(horizon):
    problem = Problem(n_nodes=6, horizon=horizon, damage_weight=2, transfer_weight=3)
    results = Comparison(["greedy", "optimal"], problem, instances=3).run()
    for row in results.episodes.itertuples():
        best = optimal_cost(random_instance(6, evaluation_seed(0, row.instance)), horizon, 2, 3) / horizon
        assert row.regret == pytest.approx(2 * row.expected_damage + 3 * row.transfer_cost - best, abs=1e-9)
    assert np.array([each.curve for each in results._records[1::2]]) == pytest.approx(0, abs=1e-9)
    assert "optimal policy" in results.notes[0]


@pytest.mark.parametrize("probs", [None, [0.9, 0.9, 0.9]])
def test_on_a_log_regret_is_against_the_best_single_move_in_hindsight(probs):
    attacks = np.tile([0, 0, 1], (10, 1))  # moving one unit from b to c costs 1, and saves all 5
    results = Comparison(["hold"], Problem(instance=tiny(attack_probs=probs), attacks=attacks)).run()
    assert results.episodes.regret.tolist() == pytest.approx([(5 - 1) / 10])
    assert "hindsight" in results.notes[0]


def test_one_long_episode_gets_an_interval_from_blocks_of_slots():
    attacks = np.random.default_rng(0).random((250, 3)) < [0.8, 0.1, 0.1]
    results = Comparison(
        ["hold", "un-mean"], Problem(instance=tiny(attack_probs=None), attacks=attacks)
    ).run()
    gap = next(results_by_size(results)).difference("hold", "un-mean")
    assert 0 < gap.low < gap.value < gap.high
    assert gap.value == pytest.approx(results.episodes.cost[0] - results.episodes.cost[1])


def test_pareto_curves_lie_above_the_exact_front(rapa):
    rapa("pareto", "--nodes", 8, "--instances", 5, "--transfer-weights", "0,1,5,1000", "--out", "front")
    curves = pd.read_csv("front/pareto.csv")
    front = curves[curves.agent == "optimal"]
    assert front.damage.is_monotonic_increasing
    assert front.transfer_cost.iloc[0] > front.transfer_cost.iloc[-1] == 0
    assert len(curves) == 4 + 4 + 6
    for point in front.itertuples():
        price = point.transfer_weight
        assert (curves.damage + price * curves.transfer_cost).min() == pytest.approx(
            point.damage + price * point.transfer_cost
        )
    assert "data:image/png" in Path("front/report.html").read_text(encoding="utf-8")
