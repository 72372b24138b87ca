import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import rapa_agents
from rapa_agents.forecasting import sighted_rates
from rapa_agents.forecasting.probabilities import probability_grid
from rapa_agents.forecasting.sighted_probabilities import SIGHTING_PARAMETERS, SightedForecast
from rapa_agents.forecasting.sighted_rates import SightedRateForecast
from rapa_agents.forecasting.sightings import exploration_bonus
from rapa_agents.strategies.lookahead import Lookahead
from rapa_agents.strategies.wary import Wary
from rapa_env import Ranges

STEADY = dataclasses.replace(SIGHTING_PARAMETERS, change_probs=(0,), change_prior=(1,))


def blank_forecast(n_nodes, has_counts):
    nothing = np.zeros((1, n_nodes))
    if has_counts:
        return SightedRateForecast(nothing, nothing, 0, nothing)
    return SightedForecast(nothing, 0, nothing)


def after(forecast, incidents, chances):
    for slot_incidents, slot_chances in zip(*np.broadcast_arrays(incidents, chances), strict=True):
        forecast.update(slot_incidents[None].astype(float), slot_chances[None].astype(float))
    return forecast


def test_the_posterior_equals_a_sum_over_all_joint_values():
    rng = np.random.default_rng(0)
    chances = rng.choice([0, 0.3, 1], (25, 3))
    seen = rng.random((25, 3)) < chances * [0.1, 0.4, 0.7]
    forecast = after(SightedForecast(np.zeros((1, 3)), 0, np.ones((1, 3)), STEADY), seen, chances)

    probs, _ = probability_grid(STEADY.ceilings)
    likelihoods = stats.bernoulli.pmf(seen[..., None], chances[..., None] * probs).prod(axis=0)
    prior = np.einsum("m,ma,mb,mc->abc", STEADY.population_prior, *[STEADY.populations] * 3)
    joint = prior * np.einsum("a,b,c->abc", *likelihoods)
    for node, values in enumerate(np.meshgrid(probs, probs, probs, indexing="ij")):
        mean = np.average(values, weights=joint)
        assert forecast.mean[0, node] == pytest.approx(mean)
        assert forecast.spread[0, node] ** 2 == pytest.approx(np.average((values - mean) ** 2, weights=joint))


def test_joining_late_gives_the_posterior_of_having_been_there():
    chances = np.array([0.2, 0.5, 1])
    seen = np.random.default_rng(0).random((30, 3)) < 0.4 * chances
    present = after(SightedForecast(np.zeros((1, 3)), 0, chances[None], STEADY), seen, chances)
    late = SightedForecast(seen.sum(axis=0)[None], 30, chances[None], STEADY)
    assert late.mean == pytest.approx(present.mean)


def test_a_slot_counts_as_the_share_of_it_that_was_observed(monkeypatch):
    monkeypatch.setattr(sighted_rates, "SHAPES", np.array([2.0]))
    totals = np.array([[0.0, 3, 9]])
    chances = np.array([[0, 0.25, 1]])
    forecast = SightedRateForecast(totals, totals, 20, chances)
    posterior = stats.gamma(2 + totals, scale=1 / (20 * chances + 2 / (12 / 25)))
    # The models that drift, with a twentieth of the prior, make up the difference.
    assert forecast.mean == pytest.approx(posterior.mean(), rel=0.02)
    assert forecast.spread == pytest.approx(posterior.std(), rel=0.1)


@pytest.mark.parametrize("has_counts", [False, True])
@pytest.mark.parametrize(("level", "gap"), [(0.1, 0.06), (0.7, 0.2)])
def test_a_node_that_was_never_watched_is_taken_to_be_like_the_others(level, gap, has_counts):
    chances = np.append(0, np.tile([0.3, 1], 10))
    seen = np.random.default_rng(0).random((600, 21)) < level * chances
    forecast = after(blank_forecast(21, has_counts), seen, chances)
    # The means of the populations on either side of the level lie `gap` apart.
    assert forecast.mean[0, 0] == pytest.approx(level, abs=gap / 2)
    assert forecast.mean[0, 1::2].mean() == pytest.approx(level, rel=0.15)


@pytest.mark.parametrize("has_counts", [False, True])
def test_the_forecast_follows_a_change(has_counts):
    probs = np.tile([0.05, 0.8], 10)
    seen = np.random.default_rng(0).random((140, 20)) < 0.5 * np.repeat([probs, probs[::-1]], [100, 40], 0)
    mean = after(blank_forecast(20, has_counts), seen, 0.5).mean[0]
    assert mean[::2].mean() > 2 * mean[1::2].mean()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_severities_does_not_matter(unit):
    rng = np.random.default_rng(0)
    amounts = rng.exponential(size=(30, 6)) * (rng.random((30, 6)) < 0.2)
    amounts[:3] = 0
    plain = after(blank_forecast(6, True), amounts, 0.5)
    scaled = after(blank_forecast(6, True), unit * amounts, 0.5)
    assert scaled.mean / unit == pytest.approx(plain.mean)
    assert scaled.spread / unit == pytest.approx(plain.spread)


def test_the_bonus_grows_with_doubt_with_what_cover_reveals_and_with_the_slots_left():
    chances = np.array([0, 1, 1, 1])
    seen = np.random.default_rng(0).random((50, 4)) < chances * [0.3, 0.3, 0.1, 0.6]
    forecast = after(blank_forecast(4, False), seen, chances)
    bonus = exploration_bonus(forecast, 0, 100)
    assert bonus.argmax() == 0
    assert (exploration_bonus(forecast, 0.5, 100) < bonus).all()
    assert (exploration_bonus(forecast, 0, 10) < bonus).all()
    assert not exploration_bonus(forecast, 0, 1).any()


class Credulous(Lookahead):
    def start(self, views):
        super().start(dataclasses.replace(views, detection=1.0))


class CredulousWary(Wary):
    def start(self, views):
        super().start(dataclasses.replace(views, detection=1.0))


def cost(agent, **task):
    envs = gym.make_vec("Rapa-v0", 24, n_nodes=20, horizon=80, ranges=Ranges(budget=(0.1, 0.5)), **task)
    player = rapa_agents.make(agent, envs)
    observations, _ = envs.reset(seed=0)
    total = 0.0
    for _ in range(80):
        observations, rewards, *_ = envs.step(player.predict(observations)[0])
        total -= rewards.sum()
    return total


@pytest.mark.parametrize("attacker", ["bernoulli", "poisson"])
def test_lookahead_gains_by_allowing_for_unseen_attacks(attacker):
    costs = [
        cost(agent, attacker=attacker, detection=0) for agent in ("optimal", "lookahead", Credulous, "hold")
    ]
    assert (np.diff(costs) > 0).all()


@pytest.mark.parametrize("detection", [0, 0.2])
@pytest.mark.parametrize("attacker", ["mixed", "stackelberg"])
def test_wary_beats_hold_when_attacks_go_unseen(attacker, detection):
    assert cost("wary", attacker=attacker, detection=detection) < cost("hold", attacker=attacker)


def test_wary_gains_by_allowing_for_unseen_attacks():
    assert cost("wary", attacker="mixed", detection=0) < cost(CredulousWary, attacker="mixed", detection=0)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("attacker", ["mixed", "poisson"])
@pytest.mark.parametrize("name", ["lookahead", "wary"])
def test_a_copy_plays_as_it_would_alone_even_with_an_agent_that_joins_late(name, attacker):
    task = {"n_nodes": 7, "horizon": 12, "attacker": attacker, "detection": 0}
    envs = gym.make_vec("Rapa-v0", 4, **task), gym.make_vec("Rapa-v0", 4, "sync", **task)
    agents = [rapa_agents.make(name, each) for each in envs]
    for each in envs:
        each.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (3, 4, 7)):
        seen = [each.step(action)[0] for each in envs]
    for _ in range(25):
        actions = [agent.predict(each)[0] for agent, each in zip(agents, seen, strict=True)]
        assert np.array_equal(*actions)
        seen = [each.step(actions[0])[0] for each in envs]
