"""Output at the terminal. Users' text is never read as markup."""

import shlex
import sys
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

import click
from rich import box
from rich.console import Console
from rich.table import Column
from rich.table import Table as RichTable

from rapa_env.basics.wording import printable
from rapa_io.files.origin import WARNING

if TYPE_CHECKING:
    from rapa_bench.measures.results import Results
    from rapa_bench.reporting.page import ReportTable

UNLIMITED = 1_000
"""A console width that no table reaches."""
TYPED = "rapa.arguments"
"""The key under which Click's context keeps the arguments as they were typed."""


def command_line() -> str:
    """Return the running command, as it could be typed again."""
    return shlex.join(["rapa", *click.get_current_context().meta[TYPED]])


def say(text: str = "") -> None:
    """Print a line, with `?` for control characters and for what the terminal cannot encode."""
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(printable(text).encode(encoding, "replace").decode(encoding))


def print_notes(notes: Iterable[str]) -> None:
    """Print the routine notes as a list, and then each warning as a paragraph of its own."""
    for note in sorted(notes, key=lambda note: note.startswith(WARNING)):
        say(f"\n{note}" if note.startswith(WARNING) else f"- {note}")


class HeldNotes:
    """Prints warnings at once, and keeps the routine notes until the result has been shown."""

    def __init__(self) -> None:
        self._routine: list[str] = []

    def take(self, notes: Iterable[str]) -> None:
        """Print the warnings among these notes, and keep the others."""
        for note in notes:
            if note.startswith(WARNING):
                say(f"\n{note}")
            else:
                self._routine.append(note)

    def drop(self, said: Collection[str]) -> None:
        """Forget the notes that the result itself has said."""
        self._routine = [note for note in self._routine if note not in said]

    def release(self) -> None:
        """Print the notes that were kept."""
        if self._routine:
            say("\nWhat was read and assumed:")
            print_notes(self._routine)


def print_table(table: "ReportTable") -> None:
    """Print a table at its natural width: a number that is cut short is worse than a long line."""
    if not table.rows:
        return
    columns = [
        Column(name, justify="left" if at < table.labels else "right") for at, name in enumerate(table.header)
    ]
    drawn = RichTable(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for row in table.rows:
        drawn.add_row(*map(printable, row))
    console = Console(width=UNLIMITED, markup=False, emoji=False, highlight=False, color_system=None)
    with console.capture() as captured:
        console.print(drawn)
    say(f"\n{table.title}\n{captured.get().rstrip()}")


def print_results(results: "Results") -> None:
    from rapa_bench.measures.results import results_by_size
    from rapa_bench.reporting.comparison_report import seeds_table, setting_tables

    print_notes(results.notes)
    for setting in results_by_size(results):
        for table in setting_tables(setting, all_pairs=False):
            print_table(table)
    print_table(seeds_table(results))
