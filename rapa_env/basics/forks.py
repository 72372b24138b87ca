"""Whether this process is a fork of one that had loaded Polars, whose threads do not survive a fork.

`rapa_env` imports this module, because the fork may come before any reader is imported.
"""

import multiprocessing
import os
import sys

# A worker that imports this module only after its fork cannot tell who loaded Polars, and assumes the worst.
_has_inherited_polars = (
    "polars" in sys.modules
    and multiprocessing.parent_process() is not None
    and multiprocessing.get_start_method(allow_none=True) != "spawn"
)


def has_inherited_polars() -> bool:
    """Return whether Polars may hang here, as it was loaded before this process was forked."""
    return _has_inherited_polars


def _note_fork() -> None:
    global _has_inherited_polars
    _has_inherited_polars = "polars" in sys.modules


if hasattr(os, "register_at_fork"):  # Windows does not fork
    os.register_at_fork(after_in_child=_note_fork)
