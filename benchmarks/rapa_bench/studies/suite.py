"""Scores on one fixed set of tasks."""

import functools
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rapa_agents.solvers.reference_costs import learning_bound
from rapa_bench.measures import statistics
from rapa_bench.reporting.page import ReportTable, Section, write_page
from rapa_bench.running.episodes import batches, begin, play, run_episodes, try_out
from rapa_bench.running.workers import Workers
from rapa_bench.setup.agent_specs import AgentLike, AgentSpec, parse_agent, parse_agents
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import evaluation_seed
from rapa_bench.storage.folders import claim, replace_text
from rapa_bench.studies.comparison import IMITATION
from rapa_env import Ranges
from rapa_env.basics.arrays import Floats
from rapa_env.basics.wording import tell
from rapa_env.engine.briefing import refusal
from rapa_env.engine.suite import TASKS, VERSION, environment_id

FORMAT_VERSION = 1
OUTPUTS = ("suite.json", "report.html")
BUILT_IN = ("generalist", "wary", "lookahead", "ppo", "ogd", "minimax", "un-mean", "greedy")
INSTANCES = 200
FEWER = {"scale": 40}
FIRST_SEED = 1_000
"""Each task has the instances of its own `rapa bench --seed`, counted from this."""
OUTSIDE = {"generalist": {"scale", "counts", "dear"}, "ppo": set(TASKS) - {"paper"}}
"""The tasks that lie outside each shipped policy's training."""
MIDDLE = "interquartile mean"
WORST = "worst"
BOUND = "bound for history-only policies"
MEANING = (
    "A score is the cost saved against hold, over what the task's reference saves. So hold has 0 and the "
    "reference 1. A reference is told more than history, but only optimal on fixed probabilities and minimax "
    "against stackelberg cannot be passed. Intervals are 95% bootstrap intervals over each task's instances. "
    + IMITATION
)


def _problem(task: str) -> Problem:
    return Problem(**TASKS[task])


def _reference(task: str) -> str:
    return next(
        name
        for name in ("optimal", "oracle", "minimax")
        if not refusal(_problem(task).task, parse_agent(name).knows)
    )


def _seeds(task: str, instances: Iterable[int]) -> dict[int, int]:
    return {at: evaluation_seed(FIRST_SEED + list(TASKS).index(task), at) for at in instances}


def _costs(players: list[AgentSpec], job: tuple[str, int, Iterable[int]]) -> list[float]:
    task, who, instances = job
    return [each.row["cost"] for each in run_episodes(_problem(task), players[who], _seeds(task, instances))]


def _bound(seed: int) -> float:
    """Return how much of holding's cost per slot a policy that sees history only can save, at most."""
    env, observation = begin(problem := _problem("paper"), [seed])
    attacks = np.array([info["attacks"] for info in play(env, parse_agent("hold").make(env), observation)])
    least, holding = learning_bound(env.unwrapped.instance, attacks, Ranges().attack_prob[1])
    return (holding - least) / problem.horizon


def run_suite(
    agents: Iterable[AgentLike] | Mapping[str, AgentLike] = (),
    out: str | Path | None = None,
    *,
    built_in: bool = True,
    bound: bool = False,
    jobs: int = 1,
    overwrite: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Return each agent's score on each task, then their interquartile mean and the worst, with intervals.

    Args:
        agents: As for `Comparison`. Where one has no meaning, its score is NaN, and so are its summaries.
        out: A folder for `suite.json` and a report. None writes nothing.
        built_in: Score the built-in agents beside them.
        bound: Add the best score that a policy which sees history only can expect on the paper's task.
        jobs, overwrite, progress: As for `Comparison.run`.
    """
    named = {each.label: each for each in parse_agents(agents)} if agents or not built_in else {}
    named |= {name: parse_agent(name) for name in BUILT_IN if built_in and name not in named}
    entrants = list(named.values())
    workers = Workers(jobs)
    if teams := [each.label for each in entrants if each.is_team]:
        raise ValueError(
            f"{teams[0]} is a team, and the suite is for central agents. Use rapa bench --network."
        )
    for note in try_out(entrants, list(map(_problem, TASKS))):
        tell(note)
    if out is None:
        return _scores(entrants, bound, workers, progress)
    settings = {
        "suite": VERSION,
        "agents": {each.label: each.describe() for each in entrants},
        "bound": bound,
    }
    with claim(out, "suite", settings, OUTPUTS, overwrite=overwrite) as folder:
        _write(scores := _scores(entrants, bound, workers, progress), folder)
    return scores


def _scores(entrants: list[AgentSpec], bound: bool, workers: Workers, show: bool) -> pd.DataFrame:
    yardsticks = ("hold", "optimal", "oracle", "minimax")
    players = [*entrants, *map(parse_agent, yardsticks)]
    seats = {name: len(entrants) + at for at, name in enumerate(yardsticks)}
    jobs = [
        (task, who, part)
        for task in TASKS
        for who in (*range(len(entrants)), seats["hold"], seats[_reference(task)])
        if not refusal(_problem(task).task, players[who].knows)
        for part in batches(range(FEWER.get(task, INSTANCES)), _problem(task), players[who])
    ]
    costs: dict[tuple[str, int], list[float]] = {}
    for job, played in zip(
        jobs, workers.collect(functools.partial(_costs, players), jobs, "Batches", show), strict=True
    ):
        costs.setdefault(job[:2], []).extend(played)

    def drawn(task: str, savings: Floats) -> Floats:
        """Return the score, and then its resamples. Rolling them keeps the tasks' independent."""
        pair = np.array(
            [savings, np.subtract(costs[task, seats["hold"]], costs[task, seats[_reference(task)]])]
        )
        resamples = np.roll(np.divide(*statistics.resampled_means(pair)), list(TASKS).index(task))
        return np.append(np.divide(*pair.mean(axis=1)), resamples)

    def row(agent: str, task: str, draws: Floats, cost: float = np.nan) -> tuple:
        return agent, task, *statistics.percentiles(draws[0], draws[1:]), cost

    rows = []
    for who, entrant in enumerate(entrants):
        own = {task: np.array(costs.get((task, who), np.nan)) for task in TASKS}
        draws = np.array([drawn(task, costs[task, seats["hold"]] - own[task]) for task in TASKS])
        rows += [
            row(entrant.label, task, each, own[task].mean()) for task, each in zip(TASKS, draws, strict=True)
        ]
        middle = np.sort(draws, axis=0)[len(TASKS) // 4 : -(len(TASKS) // 4)].mean(axis=0) + 0 * draws.sum(
            axis=0
        )
        rows += [row(entrant.label, MIDDLE, middle), row(entrant.label, WORST, draws.min(axis=0))]
    if bound:
        savings = workers.collect(_bound, list(_seeds("paper", range(INSTANCES)).values()), "Bound", show)
        rows.append(row(BOUND, "paper", drawn("paper", np.array(savings))))
    return pd.DataFrame(rows, columns=["agent", "task", "score", "score_low", "score_high", "cost"])


def suite_tables(scores: pd.DataFrame) -> list[ReportTable]:
    cells = {(agent, task): statistics.Estimate(*rest) for agent, task, *rest, _ in scores.to_numpy()}
    agents = [agent for agent in scores.agent.unique() if agent != BOUND]
    summary = [
        [agent, *(cells[agent, each].bracketed() for each in (MIDDLE, WORST, "paper"))] for agent in agents
    ]
    summary += [[BOUND, "", "", cells[BOUND, "paper"].bracketed()]] if (BOUND, "paper") in cells else []
    by_task = [
        [
            task,
            _reference(task),
            *(cells[agent, task].plus_minus() + " †" * (task in OUTSIDE.get(agent, ())) for agent in agents),
        ]
        for task in TASKS
    ]
    return [
        ReportTable(
            "Scores by task ± 95% interval; † is outside that policy's training",
            ["Task", "Reference", *agents],
            by_task,
            2,
        ),
        ReportTable(
            f"Suite version {VERSION} [95% interval]",
            ["Agent", "Interquartile mean", "Worst", "The paper's task"],
            summary,
        ),
    ]


def _write(scores: pd.DataFrame, folder: Path) -> None:
    tasks: dict[str, Any] = {
        task: {
            "id": environment_id(task),
            "arguments": arguments,
            "instances": FEWER.get(task, INSTANCES),
            "reference": _reference(task),
            "outside_training_of": [policy for policy, outside in OUTSIDE.items() if task in outside],
        }
        for task, arguments in TASKS.items()
    }
    rows = json.loads(scores.to_json(orient="records", double_precision=15))
    content = {"format_version": FORMAT_VERSION, "suite_version": VERSION, "tasks": tasks, "scores": rows}
    replace_text(folder / "suite.json", json.dumps(content, indent=1))
    listing = [
        [
            each["id"],
            ", ".join(f"{name}={value!r}" for name, value in each["arguments"].items()),
            str(each["instances"]),
        ]
        for each in tasks.values()
    ]
    sections = [
        Section("Scores", [MEANING, *reversed(suite_tables(scores))]),
        Section("Tasks", [ReportTable("For gym.make", ["Name", "Arguments", "Instances"], listing, 2)]),
    ]
    write_page(folder / "report.html", "The suite", sections)
