"""Reading a log of ten million rows against pandas. Nearly every row has its own time."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from timing import Ratio, in_new_process, megabytes

ROWS = 1_000_000
NODES = 500
SECONDS = 10 * 365 * 86_400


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


PANDAS = """
log = pandas.read_csv({path!r}, usecols=["time", "site"], parse_dates=["time"])
log.groupby([log.time.dt.floor("D"), "site"]).size()
"""


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        _write(path, 10)
        ours = f"read_events({str(path)!r}, slot='day')", "from rapa_env import read_events"
        theirs = PANDAS.format(path=str(path)), "import pandas"
        rounds = [(in_new_process(*ours), in_new_process(*theirs)) for _ in range(3)]
    ours, theirs = (sorted(runs)[1] for runs in zip(*rounds, strict=True))
    yield Ratio.at_most("Reading a log of 10 million rows, against pandas", ours.seconds, theirs.seconds, 1)
    if sys.platform == "linux":
        yield Ratio.at_most("Its peak memory, against 1 GB", ours.peak_bytes, 1e9, 1, megabytes)
