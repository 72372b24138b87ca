import numpy as np
import pytest

from rapa_agents.forecasting.probabilities import Forecast
from rapa_bench import Comparison, Problem
from rapa_env import Instance


def forecast_after(attacks):
    forecast = Forecast(np.zeros((1, attacks.shape[1])), 0)
    for slot in attacks:
        forecast.update(slot[None])
    return forecast


def draw(probs, slots, seed=0):
    return np.random.default_rng(seed).random((slots, len(probs))) < probs


@pytest.mark.parametrize("shape", [(1, 1), (0.3, 6), (20, 5)])
def test_pooling_beats_each_nodes_own_frequency(shape):
    probs = np.random.default_rng(1).beta(*shape, 300)
    attacks = draw(probs, 6)
    assert np.var(forecast_after(attacks).mean[0] - probs) < 0.9 * np.var(attacks.mean(axis=0) - probs)


def test_it_forgets_only_when_the_ranking_changes():
    probs = np.linspace(0.05, 0.6, 50)
    steady = draw(probs, 300)
    assert forecast_after(steady).mean[0] == pytest.approx(steady.mean(axis=0), abs=0.03)
    assert (
        np.corrcoef(forecast_after(np.vstack([steady, draw(probs[::-1], 40, 1)])).mean[0], probs)[0, 1] < -0.7
    )
    seasons = np.vstack([draw(probs * level, 30, seed) for seed, level in enumerate([1, 0.4] * 5)])
    assert forecast_after(seasons).gain < 0.01


@pytest.mark.parametrize("struck", [False, True])
def test_a_long_constant_record_on_many_nodes_stays_finite(struck):
    forecast = forecast_after(np.full((400, 1500), struck))
    assert forecast.mean == pytest.approx(float(struck), abs=0.01)


def summary(problem, instances):
    return (
        Comparison(["lookahead", "un-mean"], problem, instances=instances, seed=1)
        .run()
        .summary()
        .set_index("agent")
    )


@pytest.mark.parametrize("transfer_weight", [0.1, 1, 10])
def test_it_has_less_regret_than_un_mean(transfer_weight):
    regret = summary(Problem(transfer_weight=transfer_weight), 60).regret
    assert 0 < regret["lookahead"] < (0.9 if transfer_weight < 1 else 0.65) * regret["un-mean"]


def test_it_follows_a_shift_that_un_mean_misses():
    probs = np.where(np.arange(20) < 5, 0.7, 0.05)
    attacks = np.vstack([draw(probs, 150), draw(probs[::-1], 150, 1)])
    cost = summary(Problem(instance=Instance(1, 1, 2, 25, np.full((20, 20), 0.1)), attacks=attacks), 1).cost
    assert cost["lookahead"] < 0.6 * cost["un-mean"]


def test_it_stays_put_when_no_move_can_repay():
    assert summary(Problem(transfer_weight=1e4), 5).transfer_cost["lookahead"] == 0
