import dataclasses

import gymnasium as gym
import numpy as np
import pytest

import rapa_agents
from cases import column, play
from rapa_agents.forecasting import probabilities
from rapa_agents.kernels import attacker_models
from rapa_agents.learned import bid_format
from rapa_agents.strategies import lookahead, wary


def allocations(name, attacker):
    env = gym.make("Rapa-v0", attacker=attacker)
    return column(play(env, rapa_agents.make(name, env), 0), "allocation")


def retune_patience(monkeypatch):
    monkeypatch.setattr(lookahead.Lookahead.__init__, "__defaults__", (3.0,))


def retune_waiting(monkeypatch):
    monkeypatch.setattr(lookahead, "WAITING_SLOTS", 100)


def rewrite_offers(monkeypatch):
    monkeypatch.setattr(lookahead.Lookahead, "offers", lambda self, left: (self.rate, self.rate))


def retune_forecast(monkeypatch):
    changed = dataclasses.replace(probabilities.FORECAST_PARAMETERS, drift_prior=0.9, memories=(2, 3))
    for module in (probabilities, lookahead, wary):
        monkeypatch.setattr(module, "FORECAST_PARAMETERS", changed)
    monkeypatch.setattr(probabilities.Forecast.__init__, "__defaults__", (1, changed))


def retune_filter(monkeypatch):
    changed = dataclasses.replace(wary.PARAMETERS.attacker_filter, random_share=0.5, strike_memory=2)
    monkeypatch.setattr(wary, "PARAMETERS", dataclasses.replace(wary.PARAMETERS, attacker_filter=changed))


@pytest.mark.parametrize("attacker", ["displaced", "poisson"])
@pytest.mark.parametrize(
    "change", [retune_patience, retune_waiting, rewrite_offers, retune_forecast, retune_filter]
)
def test_work_on_lookahead_and_wary_leaves_the_generalist_unmoved(change, attacker, monkeypatch):
    generalist_before = allocations("generalist", attacker)
    wary_before = allocations("wary", attacker)
    change(monkeypatch)
    assert not np.array_equal(allocations("wary", attacker), wary_before)
    assert np.array_equal(allocations("generalist", attacker), generalist_before)


def test_the_format_has_an_input_for_each_belief_of_the_filter():
    assert bid_format.MODEL_BELIEFS == attacker_models.MODELS
    assert bid_format.FEATURE_BELIEFS == attacker_models.FEATURES
