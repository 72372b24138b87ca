"""`rapa suite`."""

from typing import Any

import click

from rapa_bench.cli import flags as shared
from rapa_bench.cli.printing import print_notes, print_table, say


@click.command()
@click.option("--agents", metavar="A,B,...", help="As for bench. They are scored beside the built-in ones.")
@click.option("--edition", type=int, help="0 or 1. [default: 0]")
@click.option("--tasks", metavar="A,B,...", help="Score only these tasks, with no headline.")
@click.option("--alone", is_flag=True, help="Leave out the built-in agents.")
@click.option("--bound", is_flag=True, help="Add the most that history allows on the paper's task. Slow.")
@click.option("--jobs", type=int, help="Local processes. [default: 1]")
@shared.output_flags
def suite(**flags: Any) -> None:
    """Score agents on one fixed set of tasks."""
    from rapa_bench.setup.agent_specs import parse_agents
    from rapa_bench.storage.folders import default_folder
    from rapa_bench.studies import suite_ratios
    from rapa_bench.studies.suite import MEANING, run_suite, suite_tables

    agents = parse_agents(flags["agents"]) if flags["agents"] else []
    asked = {each.label: each.describe() for each in agents}
    choices = shared.given(flags, "alone", "bound", "edition", "tasks")
    out = flags["out"] or default_folder("suite", {"agents": asked} | choices)
    options = shared.given(flags, "edition", "tasks", "bound", "jobs", "overwrite")
    scores = run_suite(agents, out, built_in=not flags["alone"], progress=True, **options)
    if flags["edition"] == 1:
        print_notes([suite_ratios.MEANING, *scores.attrs["notes"]])
        tables = suite_ratios.ratio_tables(scores)
    else:
        print_notes([MEANING])
        tables = suite_tables(scores)
    for table in tables:
        print_table(table)
    say(f"\nWrote suite.json and report.html to {out}")
