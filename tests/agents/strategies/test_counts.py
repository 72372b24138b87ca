"""Lookahead's forecast of counts and severities, above all on short logs."""

import numpy as np
import pytest

from rapa_agents.strategies.lookahead import Lookahead
from rapa_env import Instance, Network
from rapa_env.engine.task import Task
from rapa_env.views.history import history_views

STREETS = np.array([10, 12, 3, 80, 40, 1, 0, 2])


def forecast_after(history, positions=None, joins_at=0):
    """Return the forecast of a Lookahead that sees the slots from `joins_at` on, and the totals before."""
    history = np.array(history, float)
    n_nodes = history.shape[1]
    network = Network(np.full((n_nodes, n_nodes), 0.1), positions=positions)
    instance = Instance(1, 1, 2, 1.2 * n_nodes, network)
    lookahead = Lookahead()
    for views in history_views(instance, Task(instance=instance, incidents=history), history):
        if views.slot == joins_at:
            lookahead.start(views)
        elif views.slot > joins_at:
            lookahead.learn(views)
    return lookahead.forecast


def quiet_log(slots):
    return np.random.default_rng(0).poisson(2, (slots, 20)).astype(float)


@pytest.mark.parametrize("empty_slots", [0, 1, 30])
@pytest.mark.parametrize("has_positions", [False, True])
@pytest.mark.parametrize("tail", [0, 3])
def test_one_slot_gives_the_order_of_its_amounts(empty_slots, has_positions, tail):
    rng = np.random.default_rng(1)
    amounts = rng.poisson(rng.lognormal(1, 2, 60)) * rng.lognormal(0, tail, 60)
    positions = rng.random((60, 2)) if has_positions else None
    mean = forecast_after([*np.zeros((empty_slots, 60)), amounts], positions).mean[0]
    assert (mean[:, None] > mean)[amounts[:, None] > amounts].all()


@pytest.mark.parametrize("slots", [1, 2, 3, 6, 8, 9, 20])
@pytest.mark.parametrize("others", [[10, 12, 3], [1] * 50, [0] * 300])
def test_steady_counts_are_forecast_as_they_are(slots, others):
    mean = forecast_after([[80, 40, *others]] * slots).mean[0]
    assert mean[:2] == pytest.approx([80, 40], rel=0.1)


@pytest.mark.parametrize("earlier", [0, 2])
def test_a_node_that_stays_at_a_new_level_is_believed(earlier):
    history = quiet_log(44)
    history[:40, 0] = earlier
    history[40:, 0] = 500
    mean = forecast_after(history).mean[0]
    assert mean[0] > 3 * history[:, 0].mean()
    assert mean[0] > 5 * mean[1:].max()


def test_a_node_that_is_struck_seldom_but_always_hard_leads():
    history = quiet_log(200)
    history[:, 0] = 0
    history[::10, 0] = 300
    mean = forecast_after(history).mean[0]
    assert mean[0] > 3 * mean[1:].max()


@pytest.mark.parametrize("slot", [0, 3, 50, 99])
def test_a_freak_in_a_long_log_is_cut_down_wherever_it_falls(slot):
    history = quiet_log(100)
    history[:, 1] += 6
    history[slot, 0] = 1e6
    mean = forecast_after(history).mean[0]
    assert mean[1] > 1.5 * mean[0]


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("joins_at", [0, 5, 15])
def test_the_forecast_does_not_depend_on_the_unit(unit, joins_at):
    history = quiet_log(15) * np.random.default_rng(2).lognormal(0, 2, (15, 20))
    history[:2] = 0
    plain = forecast_after(history, joins_at=joins_at)
    scaled = forecast_after(unit * history, joins_at=joins_at)
    assert scaled.mean / unit == pytest.approx(plain.mean, rel=1e-4)
    assert scaled.variance / unit**2 == pytest.approx(plain.variance, rel=1e-4)


@pytest.mark.parametrize("joins_at", [1, 2, 3])
def test_an_agent_that_joins_late_sees_the_hot_spots(joins_at):
    mean = forecast_after([STREETS / 1000] * 3, joins_at=joins_at).mean[0]
    assert mean[3:5] == pytest.approx([0.08, 0.04], rel=0.1)


def test_an_agent_that_joins_a_long_log_cuts_down_a_freak_at_once():
    history = quiet_log(51)
    history[:, 1] += 6
    history[50, 0] = 1e6
    assert forecast_after(history, joins_at=50).mean.argmax() == 1


def test_neighbours_break_ties():
    amounts = np.zeros(20)
    amounts[[0, 1, 19]] = [50, 1, 1]
    mean = forecast_after([amounts], positions=np.c_[np.arange(20.0), np.zeros(20)]).mean[0]
    assert mean[0] > mean[1] > mean[19] > mean[2] > mean[10] > 0
