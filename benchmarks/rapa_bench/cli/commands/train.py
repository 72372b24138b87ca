"""`rapa train`."""

from typing import Any

import click

from rapa_bench.cli import flags as shared
from rapa_bench.cli.printing import command_line, print_results, say


@click.command()
@click.option("--algorithm", type=click.Choice(["ppo", "sac"]), help="[default: ppo]")
@click.option(
    "--policy",
    type=click.Choice(["shared", "mlp", "bids", "recurrent"]),
    help="All but mlp serve any n. [default: shared]",
)
@click.option(
    "--steps",
    type=int,
    help="[default: 1,000,000 for PPO, 2,000,000 with bids, 150,000 for SAC, 1,000,000 for recurrent]",
)
@click.option(
    "--shaping", type=click.Choice(["saved", "none"]), help="The reward for training only. [default: saved]"
)
@click.option("--imitate", metavar="AGENT", help="Start by copying this agent.")
@click.option("--imitation-steps", type=int, help="[default: 400,000]")
@click.option(
    "--copies",
    type=int,
    help="Environments stepped together. [default: 256 for PPO, 1,024 with bids, 32 for SAC]",
)
@click.option(
    "--set", "settings", metavar="NAME=VALUE", multiple=True, help="A hyperparameter, such as gamma=0.95."
)
@click.option("--seed", "--seeds", "seeds", type=shared.Numbers(int), help="One run for each. [default: 0]")
@click.option("--jobs", type=int, help="Seeds to train at once. [default: 1]")
@click.option("--instances", type=int, help="For the final evaluation. [default: 300]")
@shared.output_flags
@shared.problem_flags
def train(settings: tuple[str, ...], **flags: Any) -> None:
    """Train a policy, and evaluate it.

    The recurrent policy learns by gradients through the rules, on a wide population of problems unless a
    flag describes one. The others learn with Stable-Baselines3.

    After an interruption, the same command goes on from the last checkpoint.
    """
    from rapa_bench.setup.agent_specs import option_of
    from rapa_bench.training import training_run
    from rapa_bench.training.recipe import ONLY_BY_GRADIENTS, Recipe

    choices = shared.given(
        flags, "algorithm", "policy", "steps", "shaping", "imitate", "imitation_steps", "copies"
    )
    if choices.get("policy") == "recurrent" and "algorithm" in choices:
        raise ValueError(ONLY_BY_GRADIENTS)
    run_options = shared.given(flags, "out", "seeds", "instances", "jobs", "overwrite")
    describes_problem = shared.given(flags, *flags).keys() - choices.keys() - run_options.keys()
    results = training_run.train(
        Recipe(**choices, hyperparameters=dict(map(option_of, settings))),
        shared.problems_from(flags) if describes_problem else None,
        progress=True,
        command=command_line(),
        **run_options,
    )
    print_results(results)
    say(f"\nWrote the policy, learning_curve.png and report.html to {results.folder}")
