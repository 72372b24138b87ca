"""`rapa suite`."""

from typing import Any

import click

from rapa_bench.cli import flags as shared
from rapa_bench.cli.printing import print_notes, print_table, say


@click.command()
@click.option("--agents", metavar="A,B,...", help="As for bench. They are scored beside the built-in ones.")
@click.option("--alone", is_flag=True, help="Leave out the built-in agents.")
@click.option("--bound", is_flag=True, help="Add the most that history allows on the paper's task. Slow.")
@click.option("--jobs", type=int, help="Local processes. [default: 1]")
@shared.output_flags
def suite(**flags: Any) -> None:
    """Score agents on one fixed set of tasks."""
    from rapa_bench.setup.agent_specs import parse_agents
    from rapa_bench.storage.folders import default_folder
    from rapa_bench.studies.suite import MEANING, run_suite, suite_tables

    agents = parse_agents(flags["agents"]) if flags["agents"] else []
    asked = {each.label: each.describe() for each in agents}
    out = flags["out"] or default_folder("suite", {"agents": asked} | shared.given(flags, "alone", "bound"))
    options = shared.given(flags, "bound", "jobs", "overwrite")
    scores = run_suite(agents, out, built_in=not flags["alone"], progress=True, **options)
    print_notes([MEANING])
    for table in suite_tables(scores):
        print_table(table)
    say(f"\nWrote suite.json and report.html to {out}")
