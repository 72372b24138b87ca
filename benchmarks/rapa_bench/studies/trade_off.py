"""The trade-off between damage and transfer cost."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from rapa_bench.measures import statistics
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture, ReportTable, Section, write_page
from rapa_bench.running.episodes import batches, run_episodes, try_out
from rapa_bench.running.workers import Workers
from rapa_bench.setup.agent_specs import AgentLike, AgentSpec, parse_agent, parse_agents
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import check_instances, check_seed, evaluation_seed
from rapa_bench.storage.folders import claim
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.studies.paper.experiments.alpha import ALPHAS
from rapa_env.basics.checks import non_negative
from rapa_env.basics.wording import tell

TRANSFER_WEIGHTS = (0, 0.1, 0.3, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100)
OUTPUTS = ("pareto.csv", "pareto.png", "pareto.pdf", "report.html")
FRONT = "optimal"
ALPHA_SWEEP = "un-mean"


def trace_pareto(
    out: str | Path | None = None,
    problem: Problem | None = None,
    agents: Iterable[AgentLike] | Mapping[str, AgentLike] = ("lookahead",),
    *,
    transfer_weights: Iterable[float] = TRANSFER_WEIGHTS,
    instances: int = 50,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Return mean damage and transfer cost per slot, for each agent at each price of transfers.

    The exact front (`optimal` at each price) and the paper's α sweep are always included. With `out`,
    the table, a figure and a report are written there. Other arguments are as for `Comparison`.
    """
    problem = problem or Problem()
    workers = Workers(jobs, scheduler)
    if problem.task.is_adaptive:
        raise ValueError("Against an attacker that adapts there is no exact front. Use `rapa bench` instead.")
    prices = sorted({non_negative("transfer_weights", weight) for weight in transfer_weights})
    swept = [parse_agent(FRONT), *(each for each in parse_agents(agents) if each.label != FRONT)]
    points: list[tuple[AgentSpec, float]] = [(each, price) for each in swept for price in prices]
    points += [(parse_agent(f"{ALPHA_SWEEP}:alpha={alpha}"), float("nan")) for alpha in ALPHAS]
    count = 1 if problem.is_one_episode else check_instances(instances, len(points))
    assumed = try_out(swept, [problem])
    for note in assumed:
        tell(note)
    problem = Problem(notes=[*problem.notes, *assumed], files=problem.files, **problem.arguments)

    def measure() -> pd.DataFrame:
        jobs = [
            (at, part) for at, (each, _) in enumerate(points) for part in batches(range(count), problem, each)
        ]
        played = workers.collect(functools.partial(_play, problem, points, seed), jobs, "Batches", progress)
        rows = [row for some in played for row in some]
        return _means(points, [rows[first : first + count] for first in range(0, len(rows), count)], problem)

    settings: dict[str, Any] = {
        "problem": problem.describe(),
        "agents": {each.label: each.describe() for each in swept},
    }
    settings |= {"transfer_weights": prices, "instances": count, "seed": check_seed(seed)}
    if out is None:
        return measure()
    with claim(out, "pareto", settings, OUTPUTS, inputs=problem.files, overwrite=overwrite) as folder:
        curves = measure()
        _write(curves, problem, count, folder)
    return curves


def _play(
    problem: Problem, points: list[tuple[AgentSpec, float]], seed: int, job: tuple[int, Sequence[int]]
) -> list[dict[str, Any]]:
    (agent, price) = points[job[0]]
    seeds = {instance: evaluation_seed(seed, instance) for instance in job[1]}
    priced = problem.replace(damage_weight=1.0, transfer_weight=1.0 if pd.isna(price) else price)
    return [record.row for record in run_episodes(priced, agent, seeds)]


def _means(
    points: list[tuple[AgentSpec, float]], episodes: list[list[dict[str, Any]]], problem: Problem
) -> pd.DataFrame:
    damage = "expected_damage" if problem.task.has_fixed_probs else "damage"
    rows = []
    for (agent, price), played in zip(points, episodes, strict=True):
        row = {"agent": agent.label, "transfer_weight": price}
        for name, measure in (("damage", damage), ("transfer_cost", "transfer_cost")):
            estimate = statistics.mean([episode[measure] for episode in played])
            row.update(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)


def pareto_table(curves: pd.DataFrame) -> ReportTable:
    digits = statistics.digits_for(curves.damage)
    rows = [
        [
            agent,
            "any" if pd.isna(price) else f"{price:g}",
            f"{damage:.{digits}f}",
            f"{transfer:.{digits + 1}f}",
        ]
        for agent, price, damage, transfer in curves[
            ["agent", "transfer_weight", "damage", "transfer_cost"]
        ].to_numpy()
    ]
    return ReportTable("Means per slot", ["Agent", "Transfer weight", "Damage", "Transfer cost"], rows)


def _draw(axes: Axes, curves: pd.DataFrame, is_exact: bool) -> None:
    sweep = curves[curves.transfer_weight.isna()]
    priced = curves.dropna(subset="transfer_weight")
    agents = list(priced.agent.unique())
    for agent in agents:
        curve = priced[priced.agent == agent]
        pen = style.pen(agent, agents)
        if agent == FRONT:
            pen["label"] = "exact front (optimal)" if is_exact else "optimal"
        axes.plot(curve.transfer_cost, curve.damage, marker=style.marker(agent), **pen)
        for price, x, y in curve[["transfer_weight", "transfer_cost", "damage"]].to_numpy():
            if agent != FRONT and price in (0, 1, 10):
                axes.annotate(
                    f"{price:g}", (x, y), xytext=(3, 6), textcoords="offset points", color=pen["color"]
                )
    pen = style.pen(ALPHA_SWEEP) | {"label": f"{ALPHA_SWEEP}, α from {ALPHAS[0]} to {ALPHAS[-1]}"}
    axes.plot(sweep.transfer_cost, sweep.damage, marker=style.marker(ALPHA_SWEEP), markersize=6, **pen)
    axes.set(
        xlabel="Transfer cost per slot", ylabel=f"{'Expected damage' if is_exact else 'Damage'} per slot"
    )
    axes.legend()


def _write(curves: pd.DataFrame, problem: Problem, instances: int, folder: Path) -> None:
    write_csv(curves, folder / "pareto.csv")
    is_exact = problem.task.has_fixed_probs
    with style.figure(1, 1, (6.5, 3.8), folder / "pareto.png", folder / "pareto.pdf") as grid:
        _draw(grid[0, 0], curves, is_exact)
        grid[0, 0].set(
            title=f"{problem.n_nodes} nodes, {problem.horizon} slots, "
            + (f"{instances} instances" if instances > 1 else "one episode")
        )
    meaning = (
        "No policy that cannot foresee attacks lies below the exact front, which knows the probabilities."
        if is_exact
        else "These attacks have no fixed probabilities, so optimal's curve is a reference and no bound."
    )
    picture = Picture(
        folder / "pareto.png", f"Numbers are transfer weights; the damage weight is 1. {meaning}"
    )
    blocks: list[Any] = [list(problem.notes), picture, pareto_table(curves)]
    write_page(folder / "report.html", "Damage against transfer cost", [Section("The trade-off", blocks)])
