"""Replaying a log with the plan's agent and with simple rules."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_bench.measures.records import Record
from rapa_bench.measures.regret import regret_note
from rapa_bench.measures.results import Results, SizeResults, results_by_size
from rapa_bench.planning.advisers.rolling import RollingForecast
from rapa_bench.planning.advisers.spec import PlanningSpec
from rapa_bench.planning.request import SIMPLE_RULE, Request
from rapa_bench.running.episodes import run_episodes
from rapa_bench.running.progress import progress_bar
from rapa_bench.running.schedule import Schedule
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import evaluation_seed
from rapa_env.basics.arrays import Array, Floats
from rapa_env.model.damage import coverage


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest:
    """How each agent would have done on a log."""

    results: Results
    history: Array
    """slots × nodes: the incidents that were replayed."""
    allocations: dict[str, Floats]
    """slots × nodes, for the adviser and for the simple rule."""
    covered_shares: dict[str, float]
    """For each agent, the share of the incidents that its resource covered."""

    @property
    def comparison(self) -> SizeResults:
        """The agents' results side by side."""
        return next(results_by_size(self.results))


def run_backtest(request: Request, history: Array, rolling: RollingForecast, progress: bool) -> Backtest:
    """Let each of the request's agents play the log from its first slot."""
    problem = request.problem
    records = []
    allocations = {}
    covered_shares = {}
    with progress_bar("Backtest", len(request.backtested) * len(history), show=progress) as advance:
        for spec in request.backtested:
            played, held = _play(problem, PlanningSpec.of(spec, rolling, request.is_whole), advance)
            records += played
            covered = (coverage(request.instance, held) * history).sum()
            covered_shares[spec.label] = float(covered / (history.sum() or 1))
            if spec.label in (request.adviser.label, SIMPLE_RULE):
                allocations[spec.label] = held
    settings = Schedule([problem], request.backtested, 1, 0).describe()
    results = Results(settings, [*problem.notes, regret_note(problem.task)], None, records)
    return Backtest(results=results, history=history, allocations=allocations, covered_shares=covered_shares)


def _play(problem: Problem, spec: AgentSpec, advance: Callable[[int], None]) -> tuple[list[Record], Floats]:
    """Return the episode's record, and the agent's allocation in each slot."""
    allocations = []

    def after_slot(info: dict[str, Any]) -> None:
        allocations.append(info["allocation"])
        advance(1)

    records = run_episodes(problem, spec, {0: evaluation_seed(0, 0)}, after_slot)
    return records, np.array(allocations)
