"""Threads for kernels, which release the GIL.

They are Python's own. Numba's parallel layers can hang or abort a child that is forked after they ran.
"""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rapa_env.basics.arrays import Array


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _pool(process: int, helpers: int) -> ThreadPoolExecutor:
    """A forked child inherits its parent's pools but not their threads, so each process has its own."""
    return ThreadPoolExecutor(helpers, "rapa")


def run_together(function: Callable[..., None], calls: Sequence[tuple]) -> None:
    """Call `function` with each tuple of arguments at once: the first here, and the others in threads."""
    others = [_pool(os.getpid(), len(calls) - 1).submit(function, *call) for call in calls[1:]]
    try:
        function(*calls[0])
    finally:
        for other in others:
            other.result()


def over_rows(
    kernel: Callable[..., None],
    threads: int,
    rows: Sequence[Array],
    *shared: Any,
    scratch: Callable[[], tuple] = tuple,
) -> None:
    """Call `kernel(*rows, *shared, *scratch())`, with the episodes shared out among threads.

    Args:
        kernel: Works on any number of episodes.
        threads: The most that it may use.
        rows: Arrays with a row for each episode. One with a single row serves all episodes.
        shared: Further arguments, which every thread gets whole.
        scratch: Makes the scratch memory of one thread.
    """
    count = len(rows[0])
    if threads == 1 or count == 1:
        kernel(*rows, *shared, *scratch())
        return
    threads = min(threads, count)
    parts = [slice(count * at // threads, count * (at + 1) // threads) for at in range(threads)]
    calls = [
        (*(each[part] if len(each) > 1 else each for each in rows), *shared, *scratch()) for part in parts
    ]
    run_together(kernel, calls)
