"""Reading a log of ten million rows against one of a million. Nearly every row has its own time."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from timing import Ratio, in_new_process, megabytes

ROWS, NODES, SECONDS = 1_000_000, 500, 10 * 365 * 86_400


def _write(path: Path, millions: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time,site,cause\n")
        for _ in range(millions):
            times = (np.datetime64("2015-01-01T00:00:00") + rng.integers(SECONDS, size=ROWS)).astype(str)
            sites = rng.integers(NODES, size=ROWS)
            file.writelines(
                f"{time},site {site},attack\n"
                for time, site in zip(times.tolist(), sites.tolist(), strict=True)
            )


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        _write(small, 1)
        _write(large, 10)
        runs = [
            in_new_process(f"read_events({str(path)!r}, slot='day')", "from rapa_env import read_events")
            for path in (small, large, small)
        ]
    yield Ratio.at_most(
        "Reading a log of 10 million rows, against 1 million",
        runs[1].seconds,
        (runs[0].seconds + runs[2].seconds) / 2,
        12,
    )
    if sys.platform == "linux":
        yield Ratio.at_most("Its peak memory, against 2 GB", runs[1].peak_bytes, 2e9, 1, megabytes)
