"""Edition 1 of the suite, which scores an agent by its cost over that of `hold`."""

import functools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rapa_bench.measures import statistics
from rapa_bench.measures.regret import assumption_note
from rapa_bench.reporting.heat_map import draw_heat_map
from rapa_bench.reporting.page import Picture, ReportTable, Section, write_page
from rapa_bench.running.episodes import batches, run_episodes
from rapa_bench.running.workers import Workers
from rapa_bench.setup.agent_specs import AgentSpec, parse_agent
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import evaluation_seed
from rapa_bench.storage.folders import replace_text
from rapa_bench.studies.exploitability import exploitability
from rapa_env.basics.arrays import Floats
from rapa_env.engine.suite import EDITIONS, HELD_OUT, environment_id

FORMAT_VERSION = 2
TASKS = EDITIONS[1]
INSTANCES = 100
FEWER = {"reach": 40}
"""The tasks that have fewer instances."""
AGENTS_IN_A_TABLE = 4
"""More would not fit the page."""
SEED = 2_000
"""All tasks share their seeds, so those that differ only in their attacker have the same instances."""
HEADLINE = "geometric mean"
EXPLOITABILITY = "exploitability"
FIGURE = "ratios.png"
ROUNDING = 1e-9
MEANING = (
    "A figure is the agent's cost over hold's on the same instances, so less is better. Intervals are paired "
    "95% bootstrap intervals. Where the probabilities are fixed, the bound is optimal's figure, which "
    "no agent that cannot foresee attacks can pass in expectation. ! marks a figure that passes it beyond "
    "sampling error, * a held-out task, "
    "and † an agent that ignores a rule of the task. Exploitability is the worst cost over Minimax's "
    "guarantee that a search finds on the paper's task. It is a lower estimate, and needs all tasks."
)


def _instances(task: str) -> int:
    return FEWER.get(task, INSTANCES)


def _play(specs: list[AgentSpec], job: tuple[str, int, Sequence[int]]) -> list[float]:
    task, agent, instances = job
    seeds = {instance: evaluation_seed(SEED, instance) for instance in instances}
    return [record.row["cost"] for record in run_episodes(Problem(**TASKS[task]), specs[agent], seeds)]


def _costs(specs: list[AgentSpec], task: str, workers: Workers, show: bool) -> Floats:
    """Return the cost per slot by agent and instance. It is NaN for an agent that cannot play the task."""
    problem = Problem(**TASKS[task])
    jobs = [
        (task, index, batch)
        for index, spec in enumerate(specs)
        if not spec.refusal(problem.task)
        for batch in batches(range(_instances(task)), problem, spec)
    ]
    costs = np.full((len(specs), _instances(task)), np.nan)
    played = workers.collect(functools.partial(_play, specs), jobs, task, show)
    for (_, index, batch), batch_costs in zip(jobs, played, strict=True):
        costs[index, batch] = batch_costs
    return costs


def _ratio_draws(costs: Floats, others: Floats) -> Floats:
    """Return the ratio of the mean costs, followed by its paired bootstrap resamples."""
    means, other_means = statistics.resampled_means([costs, others])
    return np.append(costs.mean() / others.mean(), means / other_means)


def _estimate(draws: Floats) -> statistics.Estimate:
    return statistics.percentiles(draws[0], draws[1:])


def ratios(specs: list[AgentSpec], tasks: list[str], workers: Workers, show: bool) -> pd.DataFrame:
    """Return each agent's figure on each task. With all tasks, the headline and the exploitability follow."""
    rows = []
    notes = []
    draws: dict[str, list[Floats]] = {spec.label: [] for spec in specs}
    for task in tasks:
        *costs, holding = _costs([*specs, parse_agent("hold")], task, workers, show)
        least = _least_costs(task, workers, show)
        for spec, own in zip(specs, costs, strict=True):
            draws[spec.label].append(_ratio_draws(own, holding))
            row = _row(spec, task, _estimate(draws[spec.label][-1])) | {"cost": own.mean()}
            if least is not None:
                row["bound"] = least.mean() / holding.mean()
                # Only the costs that were really paid show foresight. Expected ones never pass the bound.
                is_below = _estimate(_ratio_draws(own, least)).high < 1 - ROUNDING
                row["passes_bound"] = bool(is_below and "next-attack" not in spec.told)
            rows.append(row)
    if len(tasks) == len(TASKS):
        for spec in specs:
            # The tasks share their seeds, so they are resampled together.
            rows.append(_row(spec, HEADLINE, _estimate(np.exp(np.log(draws[spec.label]).mean(axis=0)))))
        for spec in specs:
            worst = statistics.Estimate(value=np.nan, low=np.nan, high=np.nan)
            if spec.knows in ("history", "strikes"):
                found = exploitability(spec)
                worst = statistics.Estimate(value=found.ratio, low=found.low, high=found.high)
            else:
                notes.append(f"{spec.label} cannot play against attackers that adapt, so it has no headline.")
            rows.append(_row(spec, EXPLOITABILITY, worst))
    scores = pd.DataFrame(rows)
    scores.attrs = {"notes": notes, "ignores": {spec.label: _ignored(spec, tasks) for spec in specs}}
    return scores


def _least_costs(task: str, workers: Workers, show: bool) -> Floats | None:
    """Return what `optimal` pays on each instance, if it is proven that nobody can expect to pay less."""
    if not Problem(**TASKS[task]).task.has_fixed_probs:
        return None
    return _costs([parse_agent("optimal")], task, workers, show)[0]


def _row(spec: AgentSpec, task: str, ratio: statistics.Estimate) -> dict[str, Any]:
    row = {"agent": spec.label, "told": " and ".join(spec.told), "task": task, **ratio.columns("ratio")}
    return row | {"cost": np.nan, "bound": np.nan, "passes_bound": False}


def _ignored(spec: AgentSpec, tasks: list[str]) -> list[str]:
    """Return the tasks that have a rule which the agent is known to ignore."""
    if not spec.has_known_rules:
        return []
    return [task for task in tasks if assumption_note("it", spec.factory, Problem(**TASKS[task]).task.rules)]


def ratio_tables(scores: pd.DataFrame) -> list[ReportTable]:
    """Return tables with a row for each task, and a column for each of a few agents."""
    cells = {}
    for row in scores.to_dict("records"):
        cell = statistics.Estimate(
            value=row["ratio"], low=row["ratio_low"], high=row["ratio_high"]
        ).bracketed()
        if row["passes_bound"]:
            cell += " !"
        if row["task"] in scores.attrs["ignores"][row["agent"]]:
            cell += " †"
        cells[row["agent"], row["task"]] = cell
    bounds = dict(zip(scores.task, scores.bound, strict=True))
    told = dict(zip(scores.agent, scores.told, strict=True))
    agents = list(told)

    tables = []
    for first in range(0, len(agents), AGENTS_IN_A_TABLE):
        shown = agents[first : first + AGENTS_IN_A_TABLE]
        rows = [["is told", "", *(told[agent] for agent in shown)]]
        for task, bound in bounds.items():
            name = f"{task} *" if task in HELD_OUT else task
            rows.append(
                [name, "" if np.isnan(bound) else f"{bound:.2f}", *(cells[each, task] for each in shown)]
            )
        title = "Suite edition 1: cost over hold's [95% interval]"
        tables.append(ReportTable(title=title, header=["Task", "Bound", *shown], rows=rows))
    return tables


def write_ratios(scores: pd.DataFrame, specs: list[AgentSpec], tasks: list[str], folder: Path) -> None:
    """Write `suite.json` and the report."""
    content: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "suite_version": 1,
        "agents": {
            spec.label: {
                "knows": spec.knows,
                "told": list(spec.told),
                "observation": spec.with_own_observation(Problem()).task.observation_kind,
                "ignores_a_rule_of": scores.attrs["ignores"][spec.label],
            }
            for spec in specs
        },
        "tasks": {
            task: {"id": environment_id(task, 1), "instances": _instances(task), "held_out": task in HELD_OUT}
            for task in tasks
        },
        "notes": scores.attrs["notes"],
        "scores": json.loads(scores.to_json(orient="records", double_precision=15)),
    }
    replace_text(folder / "suite.json", json.dumps(content, indent=1))
    by_task = scores[scores.task != EXPLOITABILITY]
    grid = by_task.pivot(index="agent", columns="task", values="ratio")[by_task.task.unique()]
    draw_heat_map(grid, apart=(), title="Cost over hold's", path=folder / FIGURE)
    picture = Picture(folder / FIGURE, "Each agent's cost over hold's. Less is better.")
    section = Section("Scores", [MEANING, *scores.attrs["notes"], picture, *ratio_tables(scores)])
    write_page(folder / "report.html", "The suite", [section])
