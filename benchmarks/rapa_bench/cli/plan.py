"""`rapa plan`."""

from typing import Any

import click

from rapa_bench.cli import flags as shared
from rapa_bench.cli.printing import print_notes, print_table, say

SHOWN_TRANSFERS = 10


@click.command()
@click.option("--agent", help="As for bench. [default: lookahead, or optimal if there is no log]")
@click.option("--horizon", type=int, help="The slots in which a move may pay for itself. [default: 20]")
@shared.output_flags
@shared.agent_flags
@shared.weight_flags
@shared.input_flags
def plan(**flags: Any) -> None:
    """Say what to move where, from your own nodes, network and log."""
    from rapa_bench.measures.results import settings_of
    from rapa_bench.planning.plan_report import summary_lines, transfers_table
    from rapa_bench.planning.planner import make_plan
    from rapa_bench.reporting.comparison_report import differences_table

    made = make_plan(
        shared.inputs_from(flags),
        options=shared.given(flags, "risk_model", "solver"),
        **shared.given(flags, "agent", "horizon", "alpha", "damage_weight", "transfer_weight"),
    )
    folder = made.save(flags["out"], overwrite=flags["overwrite"])
    print_notes(made.notes)
    say("\n" + "\n".join(summary_lines(made)))
    print_table(transfers_table(made, SHOWN_TRANSFERS))
    for setting in settings_of(made.backtest) if made.backtest else ():
        say("\nBacktest against never moving, with your whole log as the horizon:")
        print_table(differences_table(setting, all_pairs=False, baseline="hold"))
    say(f"\nWrote allocation.csv, transfers.csv and report.html to {folder}")
