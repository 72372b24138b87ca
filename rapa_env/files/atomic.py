"""Writing a file so that a kill leaves either the old content or the new."""

import contextlib
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` once that has succeeded."""
    partial = path.with_name(f".{path.name}.partial")
    yield partial
    partial.replace(path)
