"""Experiments, statistics and reports. Whatever the `rapa` command does can be done from here."""

from typing import TYPE_CHECKING

from rapa_env.extras import on_demand

if TYPE_CHECKING:
    from rapa_bench.animation import watch
    from rapa_bench.comparison import Comparison
    from rapa_bench.inputs import Inputs
    from rapa_bench.paper.reproduction import reproduce_paper
    from rapa_bench.pareto import trace_pareto
    from rapa_bench.planning import make_plan
    from rapa_bench.problem import Problem
    from rapa_bench.results import load_results
    from rapa_bench.seeds import evaluation_seed
    from rapa_bench.tournament import run_tournament
    from rapa_bench.training.campaign import train
    from rapa_bench.training.recipe import Recipe

__all__ = [
    "Comparison",
    "Inputs",
    "Problem",
    "Recipe",
    "evaluation_seed",
    "load_results",
    "make_plan",
    "reproduce_paper",
    "run_tournament",
    "trace_pareto",
    "train",
    "watch",
]

# On demand, so that worker processes start without pandas or Matplotlib.
_HOMES = {
    "Comparison": "comparison",
    "Inputs": "inputs",
    "Problem": "problem",
    "Recipe": "training.recipe",
    "evaluation_seed": "seeds",
    "load_results": "results",
    "make_plan": "planning",
    "reproduce_paper": "paper.reproduction",
    "run_tournament": "tournament",
    "trace_pareto": "pareto",
    "train": "training.campaign",
    "watch": "animation",
}

__getattr__ = on_demand(__name__, _HOMES)
