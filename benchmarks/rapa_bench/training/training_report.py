"""The learning curve, and the report of a training run."""

import functools
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

import rapa_agents
from rapa_bench.measures.marks import with_marks
from rapa_bench.measures.results import Results
from rapa_bench.reporting import style
from rapa_bench.reporting.comparison_report import comparison_sections
from rapa_bench.reporting.page import Picture, Section, write_page
from rapa_bench.setup.problem import Problem
from rapa_bench.storage.spreadsheets import write_csv
from rapa_bench.training.evaluation_callback import CURVE_FILE, tuning_cost
from rapa_bench.training.recipe import Recipe


def _learning_curve(
    seed_folders: dict[str, Path], baselines: list[str], problems: Sequence[Problem], path: Path
) -> Picture:
    with style.figure(1, 1, (8, 3.8), path) as grid:
        axes = grid[0, 0]
        for label, seed_folder in seed_folders.items():
            curve = pd.read_csv(seed_folder / CURVE_FILE)
            axes.plot(curve.steps / 1e3, curve.cost, marker=".", **style.pen(label, list(seed_folders)))
        for name in baselines:
            axes.axhline(
                tuning_cost(functools.partial(rapa_agents.make, name), problems),
                linewidth=1,
                **style.pen(name),
            )
        axes.set(xlabel="Thousands of training steps", ylabel="Cost per slot on tuning seeds")
        style.legend_below(axes, columns=4)
    caption = (
        "The true cost, with deterministic actions. Unless it is noted above, the policy that is kept is "
        "the best on these seeds."
    )
    return Picture(path, caption)


def write_training_report(
    results: Results, recipe: Recipe, seed_folders: dict[str, Path], tuning: Sequence[Problem], folder: Path
) -> None:
    write_csv(with_marks(results.episodes, results.ignored_rules), folder / "evaluation.csv")
    baselines = [agent for agent in results.agents if agent not in seed_folders]
    if tuning[0].task.has_fixed_probs:
        baselines.append("optimal")
    choices = ", ".join(
        f"{name} = {value}"
        for name, value in asdict(recipe).items()
        if value and (recipe.imitate or name != "imitation_steps")
    )
    facts = [
        f"Recipe: {choices}.",
        "The comparison is on evaluation seeds, which training and tuning never use.",
        *results.notes,
    ]
    curve = _learning_curve(seed_folders, baselines, tuning, folder / "learning_curve.png")
    write_page(
        folder / "report.html",
        "A trained policy",
        [Section("Training", [facts, curve]), *comparison_sections(results, folder)],
    )
