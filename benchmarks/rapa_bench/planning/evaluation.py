"""The third stage of a plan: its expected and worst damage, its backtest, and a bound on its damage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rapa_bench.planning.advisers.caution import worst_case
from rapa_bench.planning.advisers.rolling import RollingForecast
from rapa_bench.planning.backtest import Backtest, run_backtest
from rapa_bench.planning.decision import Decision
from rapa_bench.planning.forecast import IncidentForecast
from rapa_bench.planning.outcomes.bounds import FEW_MISSES, MEDIAN, bound_if_independent, conformal_bound
from rapa_bench.planning.outcomes.by_node import allocation_by_node
from rapa_bench.planning.request import Request
from rapa_env import Instance
from rapa_env.basics.arrays import Array, Floats
from rapa_env.model.damage import damage, exposure


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    by_node: pd.DataFrame
    """Each node's chance of any incident, and its holding and expected damage before and after."""
    worst_before: float
    worst_after: float
    bound: float
    bound_exceeded: float | None
    """The share of the backtest's slots whose damage was above such a bound."""
    backtest: Backtest | None


def evaluate(request: Request, forecast: IncidentForecast, decision: Decision, progress: bool) -> Evaluation:
    """Measure a decision on the forecast and, if there is a log, its adviser on that."""
    instance = request.instance
    history = request.data.history
    by_node = _by_node(instance, forecast, decision)
    backtest = None
    bound_exceeded = None
    if history is None or forecast.rolling is None:
        bound = _bound_if_independent(request, forecast, decision.after)
    else:
        backtest = run_backtest(request, history, forecast.rolling, progress)
        allocations = np.vstack([backtest.allocations[request.adviser.label], decision.after])
        bound, bound_exceeded = _calibrated_bound(
            instance, allocations, history, forecast.rolling, request.alpha
        )
        if len(history) * request.alpha < FEW_MISSES:
            bound = max(bound, _bound_if_independent(request, forecast, decision.after))
        if request.alpha < MEDIAN:
            # The plan's expectation may come from the node table, and exceed that from the log.
            bound = max(bound, float(by_node.expected_damage_after.sum()))
    return Evaluation(
        by_node=by_node,
        worst_before=worst_case(instance, decision.before, forecast.expected, forecast.strikes),
        worst_after=worst_case(instance, decision.after, forecast.expected, forecast.strikes),
        bound=bound,
        bound_exceeded=bound_exceeded,
        backtest=backtest,
    )


def _calibrated_bound(
    instance: Instance, allocations: Floats, history: Array, rolling: RollingForecast, alpha: float
) -> tuple[float, float]:
    """Return the bound for the next slot, and the share of the log's slots that exceeded theirs.

    `allocations` has a row for each slot of `history`, and a last one for the next.
    """
    means = damage(instance, allocations, rolling.means)
    deviations = np.sqrt((rolling.variances * exposure(instance, allocations) ** 2).sum(axis=1))
    damages = damage(instance, allocations[:-1], history)
    if history.dtype == bool:
        ceilings = damage(instance, allocations, np.ones(instance.n_nodes))
    else:
        ceilings = np.full(len(allocations), np.inf)
    return conformal_bound(means, deviations, damages, ceilings, alpha)


def _bound_if_independent(request: Request, forecast: IncidentForecast, allocation: Floats) -> float:
    exposures = exposure(request.instance, allocation)
    return bound_if_independent(exposures, forecast.expected, forecast.probabilities, request.alpha)


def _by_node(instance: Instance, forecast: IncidentForecast, decision: Decision) -> pd.DataFrame:
    return allocation_by_node(
        instance.names,
        probabilities=forecast.probabilities,
        before=decision.before,
        after=decision.after,
        damage_before=exposure(instance, decision.before) * forecast.expected,
        damage_after=exposure(instance, decision.after) * forecast.expected,
    )
