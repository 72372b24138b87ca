"""Replaying a log with the plan's agent and with simple rules, and saying what that shows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_bench.measures import statistics
from rapa_bench.measures.regret import regret_note
from rapa_bench.measures.results import Results, SizeResults, results_by_size
from rapa_bench.running.episodes import run_episodes
from rapa_bench.running.schedule import Schedule
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import evaluation_seed
from rapa_env import Instance
from rapa_env.basics.arrays import Array, Floats
from rapa_env.model.damage import uncovered

SIMPLE_RULE = "hot-spot"
STANDING_STILL = "hold"
RULES = {SIMPLE_RULE: "covering the places with the most incidents so far", STANDING_STILL: "never moving"}
FEW = 5


@dataclass(frozen=True)
class Backtest:
    results: Results
    adviser: str
    history: Array
    exposures: dict[str, Floats]
    """slots × nodes, for the adviser and the simple rule."""
    covered: dict[str, float]
    """For each agent, the share of the incidents that its resource stood against."""

    @property
    def setting(self) -> SizeResults:
        return next(results_by_size(self.results))

    def verdicts(self) -> Iterator[str]:
        adviser = self.adviser
        shares = ", ".join(f"{name} {self.covered[name]:.1%}" for name in dict.fromkeys([adviser, *RULES]))
        yield f"Share of the log's incidents covered: {shares}."
        for rule, meaning in RULES.items():
            if rule != adviser:
                yield self._against(rule, meaning)
        yield from self._few_incidents()

    def _against(self, rule: str, meaning: str) -> str:
        gap = self.setting.difference(self.adviser, rule)
        theirs = self.setting.values(rule, "cost")[0]
        change = statistics.Estimate(*(100 * np.array(gap) / (theirs or np.inf))).bracketed(1)
        figures = f"{self.adviser}'s cost differs by {change} %"
        if gap.high < 0:
            return f"{self.adviser} did better than {meaning} ({rule}): its cost differs by {change} %."
        if gap.low > 0:
            return f"The simple rule of {meaning} ({rule}) did better: {figures}. Consider --agent {rule}."
        if np.isnan(gap.low) and gap.value < 0:
            return f"There are too few slots to show that {self.adviser} beats {meaning} ({rule}): {figures}."
        return f"The simple rule of {meaning} ({rule}) does as well: {figures}."

    def _few_incidents(self) -> Iterator[str]:
        amounts = self.history.ravel()
        if (struck := np.count_nonzero(amounts)) <= 6 * FEW:
            yield f"A few incidents decide this result: only {struck} times was a node struck in a slot."
            return
        share = np.partition(amounts, -FEW)[-FEW:].sum() / amounts.sum()
        gaps = amounts * (self.exposures[self.adviser] - self.exposures[SIMPLE_RULE]).ravel()
        largest = gaps[np.argpartition(np.abs(gaps), -FEW)[-FEW:]]
        if share > 0.2:
            yield (
                f"A few incidents decide this result: the {FEW} largest entries are {share:.0%} of the "
                "whole log."
            )
        elif (
            abs(gaps.sum()) > 0.02 * amounts @ self.exposures[SIMPLE_RULE].ravel()
            and largest.sum() / gaps.sum() > 0.5
        ):
            yield f"A few incidents decide this result: {FEW} entries make most of the gap to {SIMPLE_RULE}."


def run_backtest(
    problem: Problem,
    contestants: list[AgentSpec],
    adviser: str,
    as_given: Instance,
    advance: Callable[[int], None],
) -> Backtest:
    """Let each contestant play the log from its first slot. `advance` is told of every slot."""
    history: Array = problem.arguments["attacker"].attacks
    records = []
    exposures = {}
    covered = {}
    for contestant in contestants:
        allocations: list[Floats] = []

        def watch(info: dict[str, Any], allocations: list[Floats] = allocations) -> None:
            allocations.append(info["allocation"])
            advance(1)

        records += run_episodes(problem, contestant, {0: evaluation_seed(0, 0)}, watch)
        coverage = 1 - uncovered(as_given, np.array(allocations))
        covered[contestant.label] = float((coverage * history).sum() / (history.sum() or 1))
        if contestant.label in (adviser, SIMPLE_RULE):
            exposures[contestant.label] = as_given.exposure(np.array(allocations))
    settings = Schedule([problem], contestants, 1, 0).describe()
    results = Results(settings, [*problem.notes, regret_note(problem.task)], None, records)
    return Backtest(results, adviser, history, exposures, covered)
