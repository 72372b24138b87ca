"""Progress bars, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

LINE_SECONDS = 20
"""A log file cannot show a moving bar, so it gets a line this often."""


@contextlib.contextmanager
def progress_bar(title: str, total: int, done: int = 0, *, show: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar."""
    columns = (
        TextColumn(title, markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    if not show:
        yield lambda steps: None
        return
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(title, total=total, completed=done)
        last_line = time.monotonic()

        def advance(steps: int) -> None:
            nonlocal last_line
            bar.advance(task, steps)
            if not bar.console.is_terminal and time.monotonic() > last_line + LINE_SECONDS:
                last_line = time.monotonic()
                print(f"{title}: {bar.tasks[0].completed:,.0f} of {total:,}", file=sys.stderr, flush=True)

        yield advance
