"""The planner's short cuts change nothing: one forecast serves all."""

from pathlib import Path

import numpy as np
import pytest

from rapa_agents.forecasting.rates import RateForecast
from rapa_bench import Inputs, make_plan
from rapa_bench.running.episodes import run_episodes
from rapa_bench.setup.agent_specs import parse_agent

LOG = Path(__file__).parents[3] / "examples" / "incidents.csv"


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
