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
from rapa_env.basics.wording import tell
from rapa_env.engine.suite import EDITIONS, HELD_OUT, environment_id
from rapa_env.views.snapshots import refusal

FORMAT_VERSION = 2
TASKS = EDITIONS[1]
INSTANCES = 100
SEED = 2_000
"""All tasks share their seeds, so those that differ only in their attacker have the same instances."""
HEADLINE = "geometric mean"
EXPLOITABILITY = "exploitability"
FIGURE = "ratios.png"
MEANING = (
    "A figure is the agent's cost over hold's on the same instances, so less is better. Intervals are paired "
    "95% bootstrap intervals. The bound is optimal's figure, which no agent that cannot foresee attacks can "
    "pass in expectation. ! marks a figure that passes it beyond sampling error, * a held-out task, "
    "and † an agent that ignores a rule of the task. Exploitability is the worst cost over Minimax's "
    "guarantee that a search finds on the paper's task. It is a lower estimate, and needs all tasks."
)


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
        if not refusal(problem.task, spec.knows)
        for batch in batches(range(INSTANCES), problem, spec)
    ]
    costs = np.full((len(specs), INSTANCES), np.nan)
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
    """Return each agent's figure on each task, and their geometric mean if all tasks are asked for."""
    optimal = parse_agent("optimal")
    rows = []
    draws: dict[str, list[Floats]] = {spec.label: [] for spec in specs}
    for task in tasks:
        *costs, holding = _costs([*specs, parse_agent("hold")], task, workers, show)
        least = _costs([optimal], task, workers, show)[0] if task == "anchor" else None
        for spec, own in zip(specs, costs, strict=True):
            draws[spec.label].append(_ratio_draws(own, holding))
            row = {"agent": spec.label, "task": task, **_estimate(draws[spec.label][-1]).columns("ratio")}
            row |= {"cost": own.mean(), "bound": np.nan, "passes_bound": False}
            if least is not None:
                row["bound"] = least.mean() / holding.mean()
                is_bounded = spec.knows in ("history", optimal.knows)
                row["passes_bound"] = bool(is_bounded and _estimate(_ratio_draws(own, least)).high < 1)
            rows.append(row)
    if len(tasks) == len(TASKS):
        for label, by_task in draws.items():
            # The tasks share their seeds, so they are resampled together.
            headline = _estimate(np.exp(np.log(by_task).mean(axis=0)))
            rows.append(
                {"agent": label, "task": HEADLINE, **headline.columns("ratio"), "passes_bound": False}
            )
    reasons = {}
    if len(tasks) == len(TASKS):
        for spec in specs:
            try:
                found = exploitability(spec)
                worst = statistics.Estimate(value=found.ratio, low=found.low, high=found.high)
            except ValueError as error:
                worst = statistics.Estimate(value=np.nan, low=np.nan, high=np.nan)
                reasons[spec.label] = f"The exploitability of {spec.label} is left empty: {error}"
                tell(reasons[spec.label])
            row = {"agent": spec.label, "task": EXPLOITABILITY, "passes_bound": False}
            rows.append(row | worst.columns("ratio"))
    scores = pd.DataFrame(rows)
    scores.attrs = {"reasons": reasons, "ignores": {spec.label: _ignored(spec, tasks) for spec in specs}}
    return scores


def _ignored(spec: AgentSpec, tasks: list[str]) -> list[str]:
    """Return the tasks that have a rule which the agent is known to ignore."""
    if not spec.has_known_rules:
        return []
    return [task for task in tasks if assumption_note("it", spec.factory, Problem(**TASKS[task]).task.rules)]


def ratio_table(scores: pd.DataFrame) -> ReportTable:
    """Return a table with a row for each task and agent."""
    rows = []
    for row in scores.to_dict("records"):
        ratio = statistics.Estimate(value=row["ratio"], low=row["ratio_low"], high=row["ratio_high"])
        task = f"{row['task']} *" if row["task"] in HELD_OUT else row["task"]
        figure = f"{ratio.bracketed()} !" if row["passes_bound"] else ratio.bracketed()
        if row["task"] in scores.attrs["ignores"][row["agent"]]:
            figure += " †"
        rows.append([task, row["agent"], figure, "" if np.isnan(row["bound"]) else f"{row['bound']:.2f}"])
    header = ["Task", "Agent", "Figure", "Bound"]
    return ReportTable(title="Suite edition 1 [95% interval]", header=header, rows=rows, labels=2)


def write_ratios(scores: pd.DataFrame, specs: list[AgentSpec], tasks: list[str], folder: Path) -> None:
    """Write `suite.json` and the report."""
    content: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "suite_version": 1,
        "agents": {
            spec.label: {
                "knows": spec.knows,
                "told": list(spec.told),
                "ignores_a_rule_of": scores.attrs["ignores"][spec.label],
            }
            for spec in specs
        },
        "tasks": {
            task: {"id": environment_id(task, 1), "instances": INSTANCES, "held_out": task in HELD_OUT}
            for task in tasks
        },
        "scores": json.loads(scores.to_json(orient="records", double_precision=15)),
    }
    replace_text(folder / "suite.json", json.dumps(content, indent=1))
    by_task = scores[scores.task != EXPLOITABILITY]
    grid = by_task.pivot(index="agent", columns="task", values="ratio")[by_task.task.unique()]
    draw_heat_map(grid, apart=(), title="Cost over hold's", path=folder / FIGURE)
    picture = Picture(folder / FIGURE, "Each agent's cost over hold's. Less is better.")
    section = Section("Scores", [MEANING, *scores.attrs["reasons"].values(), picture, ratio_table(scores)])
    write_page(folder / "report.html", "The suite", [section])
