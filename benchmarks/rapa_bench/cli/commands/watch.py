"""`rapa watch`."""

from typing import Any

import click

from rapa_bench.cli import flags as shared
from rapa_bench.cli.printing import print_notes, say


@click.command()
@click.option("--agent", help="As for bench. [default: lookahead]")
@click.option("--out", metavar="FILE", default="rapa.gif", show_default=True)
@click.option("--overwrite", is_flag=True, help="Replace that file.")
@click.option("--slots", type=int, help="The most slots to show. [default: 100]")
@click.option("--fps", type=int, help="Slots a second. [default: 2]")
@shared.seed_flag
@shared.problem_flags
def watch(**flags: Any) -> None:
    """Write one episode as a GIF."""
    from rapa_bench.studies import animation

    problem = shared.problem_from(flags)
    options = shared.given(flags, "agent", "seed", "slots", "fps", "overwrite")
    shown = animation.watch(flags["out"], problem=problem, progress=True, **options)
    print_notes(problem.notes)
    say(f"Wrote {shown} of {problem.horizon} slots to {flags['out']}")
