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
from rapa_bench.planning.request import NEVER_MOVING, SIMPLE_RULE, Request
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
    """slots × nodes, for the adviser, the simple rule and never moving."""
    transfer_costs: dict[str, Floats]
    """For the same agents, the transfer cost in each slot."""
    covered_shares: dict[str, float]
    """For each agent, the share of the incidents in the `judged_slots` that its resource covered."""
    gap: float
    """The largest share of its cost by which a move that was searched for may miss the best."""

    @property
    def comparison(self) -> SizeResults:
        """The agents' results side by side."""
        return next(results_by_size(self.results))


def run_backtest(request: Request, history: Array, rolling: RollingForecast, progress: bool) -> Backtest:
    """Let each of the request's agents play the log from its first slot."""
    problem = request.problem
    records = []
    allocations = {}
    transfer_costs = {}
    covered_shares = {}
    gaps = [0.0]
    with progress_bar("Backtest", len(request.backtested) * len(history), show=progress) as advance:
        for spec in request.backtested:
            player = PlanningSpec.of(spec, request.nodes, rolling)
            played, held, paid = _play(problem, player, advance)
            gaps += player.gaps
            records += played
            covered_shares[spec.label] = covered_share(request, held, history)
            if spec.label in (request.adviser.label, SIMPLE_RULE, NEVER_MOVING):
                allocations[spec.label] = held
                transfer_costs[spec.label] = paid
    settings = Schedule([problem], request.backtested, 1, 0).describe()
    results = Results(settings, [*problem.notes, regret_note(problem.task)], None, records)
    return Backtest(
        results=results,
        history=history,
        allocations=allocations,
        transfer_costs=transfer_costs,
        covered_shares=covered_shares,
        gap=max(gaps),
    )


def judged_slots(request: Request) -> slice:
    """Return the slots that are evidence. Units with no holdings spend the first at arbitrary nodes."""
    return slice(1 if request.is_placement else 0, None)


def covered_share(request: Request, allocations: Floats, history: Array) -> float:
    """Return the share of the incidents in the judged slots that these allocations, one a slot, covered."""
    judged = judged_slots(request)
    # A node with no range counts as covered, but not if it can hold nothing.
    cover = coverage(request.instance, allocations[judged]) * (request.instance.r_max > 0)
    return float((cover * history[judged]).sum() / (history[judged].sum() or 1))


def _play(
    problem: Problem, spec: AgentSpec, advance: Callable[[int], None]
) -> tuple[list[Record], Floats, Floats]:
    """Return the episode's record, and the agent's allocation and transfer cost in each slot."""
    allocations = []
    transfer_costs = []

    def after_slot(info: dict[str, Any]) -> None:
        allocations.append(info["allocation"])
        transfer_costs.append(info["transfer_cost"])
        advance(1)

    records = run_episodes(problem, spec, {0: evaluation_seed(0, 0)}, after_slot)
    return records, np.array(allocations), np.array(transfer_costs, float)
