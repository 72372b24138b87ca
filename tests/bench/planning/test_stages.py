"""The planner's short cuts change nothing: views in place of an episode, and one forecast for all."""

from pathlib import Path

import numpy as np
import pytest

import rapa_agents
from rapa_agents.forecasting.rates import RateForecast
from rapa_bench import Inputs, make_plan
from rapa_bench.planning.advisers.asking import next_allocation
from rapa_bench.planning.advisers.replay import action_after_replay
from rapa_bench.planning.advisers.spec import PlanningSpec
from rapa_bench.planning.advisers.whole_units import requested_allocation
from rapa_bench.running.episodes import run_episodes
from rapa_bench.setup.agent_specs import parse_agent
from rapa_bench.setup.problem import Problem
from rapa_env import random_instance

LOG = Path(__file__).parents[3] / "examples" / "incidents.csv"


class Restless(rapa_agents.Strategy):
    """Changes its state whenever it is asked."""

    def start(self, view):
        self.rng = np.random.default_rng([view.episode, view.horizon])

    def allocate(self, view):
        assert view.instance.attack_probs is None
        return view.instance.r_min + view.instance.ranges * self.rng.random(view.instance.n_nodes)


@pytest.mark.parametrize(
    "agent", ["lookahead", "hot-spot", "un-mean", "ogd", "minimax", "optimal", "kn-mean", Restless]
)
def test_a_strategy_advises_from_views_as_it_would_in_an_environment(agent, monkeypatch):
    instance = random_instance(6, 0)
    history = np.random.default_rng(0).random((15, 6)) < np.linspace(0.1, 0.9, 6)
    problem = Problem(instance=instance, attacks=history, planning_horizon=20, transfer_weight=0.1)
    adviser = PlanningSpec.of(parse_agent(agent), rolling=None, is_whole=False)
    replayed = requested_allocation(instance, action_after_replay(adviser, problem, history))
    monkeypatch.delattr(Problem, "make")
    assert next_allocation(adviser, problem, history) == pytest.approx(replayed, abs=1e-12)


@pytest.mark.parametrize("measure", ["count", "presence"])
def test_the_backtest_on_the_shared_forecast_is_lookaheads_own(measure):
    plan = make_plan(Inputs(events=LOG, measure=measure))
    allocations = []
    run_episodes(
        plan.request.problem,
        parse_agent("lookahead"),
        {0: 0},
        lambda info: allocations.append(info["allocation"]),
    )
    np.testing.assert_array_equal(plan.backtest_details.allocations["lookahead"], allocations)


@pytest.mark.parametrize("options", [{}, {"caution": 0.3}, {"agent": "lookahead:patience=1"}])
def test_the_log_is_forecast_once(options, monkeypatch):
    updates = []
    update = RateForecast.update

    def counted_update(forecaster, incidents):
        updates.append(incidents)
        update(forecaster, incidents)

    monkeypatch.setattr(RateForecast, "update", counted_update)
    plan = make_plan(Inputs(events=LOG, units=3), **options)
    assert len(updates) == len(plan.request.data.history)
