"""`rapa plan`."""

from typing import Any

import click

from rapa_bench.cli import flags as shared
from rapa_bench.cli.printing import print_notes, print_table, say

SHOWN_MOVES = 10
SHOWN_PLACES = 30


@click.command()
@click.option("--agent", help="As for bench. [default: lookahead, or optimal if there is no log]")
@click.option("--horizon", type=int, help="The slots in which a move may pay for itself. [default: 20]")
@click.option("--units", type=int, help="Place this many whole units, by default at most one at a node.")
@click.option(
    "--reach",
    metavar="DISTANCE",
    help="How far a unit covers, such as 1km; with a network, in its own unit. Or the file of a matrix.",
)
@click.option(
    "--label-column", metavar="NAME", help="The log's addresses, to name posts. [default: detected]"
)
@click.option("--whole-units", is_flag=True, help="Plan in whole numbers.")
@click.option(
    "--caution",
    type=float,
    help="From 0 to 1: the weight of the damage if incidents move to where the plan leaves open.",
)
@shared.output_flags
@shared.agent_flags
@shared.weight_flags
@shared.input_flags
def plan(**flags: Any) -> None:
    """Say what to move where, from your own nodes, network and log."""
    from rapa_bench.planning.planner import make_plan
    from rapa_bench.planning.report.geojson import why_no_geojson
    from rapa_bench.planning.report.summary import summary_lines
    from rapa_bench.planning.report.tables import moves_table, places_table
    from rapa_bench.planning.report.verdicts import backtest_verdicts

    made = make_plan(
        shared.inputs_from(flags),
        options=shared.given(flags, "risk_model", "solver"),
        on_notes=print_notes,
        progress=True,
        **shared.given(flags, "agent", "horizon", "caution", "alpha", "damage_weight", "transfer_weight"),
    )
    folder = made.save(flags["out"], overwrite=flags["overwrite"])
    say("\n" + "\n".join(summary_lines(made)))
    if made.request.is_placement:
        print_table(places_table(made, SHOWN_PLACES))
    print_table(moves_table("Moves, from origin to destination", made.moves, SHOWN_MOVES))
    if made.backtest is not None:
        say("\nBacktest on your log:\n" + "\n".join(backtest_verdicts(made)))
    if reason := why_no_geojson(made):
        say(f"\n{reason}")
    say(f"\nWrote report.html, allocation.csv, moves.csv and the rest to {folder}")
