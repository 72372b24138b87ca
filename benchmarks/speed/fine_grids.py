"""A whole plan with a reach on a fine grid, its backtest and report included, each in a new process."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from timing import Ratio, Usage, in_new_process, megabytes

CELLS = 25_000
SLOTS = 500
INCIDENTS_A_CELL = 20
CELL_METRES = 250


def _write_log(path: Path, cells: int) -> None:
    """Write a square city in which every cell has an incident, and most lie around some hot spots."""
    rng = np.random.default_rng(0)
    side = int(np.ceil(np.sqrt(cells)))
    centres = np.column_stack(np.divmod(np.arange(cells), side)) + 0.5
    rates = rng.lognormal(0, 1, cells)
    for spot in rng.uniform(0, side, (cells // 250, 2)):
        rates += rng.lognormal(2, 0.5) * np.exp(-((centres - spot) ** 2).sum(axis=1) / 18)
    struck = np.append(np.arange(cells), rng.choice(cells, INCIDENTS_A_CELL * cells, p=rates / rates.sum()))
    x, y = CELL_METRES * (centres[struck] + rng.uniform(-0.4, 0.4, (len(struck), 2))).T
    times = np.datetime64("2015-01-05T00:00") + rng.integers(SLOTS * 7 * 24 * 60, size=len(struck))
    pd.DataFrame({"time": times, "x": x.round() + 500_000, "y": y.round() + 4_000_000}).to_csv(
        path, index=False
    )


def _plan(folder: Path, cells: int) -> Usage:
    log = folder / f"{cells}.csv"
    _write_log(log, cells)
    inputs = f"Inputs(events={str(log)!r}, cell='{CELL_METRES}m', units=30, reach='1km')"
    code = f"make_plan({inputs}).save({str(folder / 'plan')!r}, overwrite=True)"
    return in_new_process(code, "from rapa_bench import Inputs, make_plan")


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        _plan(Path(folder), 500)  # this compiles the kernels
        small = _plan(Path(folder), CELLS // 10)
        large = _plan(Path(folder), CELLS)
    yield Ratio.at_most(
        "A plan with a reach on 25,000 cells × 500 weeks, against two minutes", large.seconds, 120, 1
    )
    yield Ratio.at_most("Its peak memory, against 2 GB", large.peak_bytes, 2e9, 1, megabytes)
    yield Ratio.at_most("Time for ten times the cells", large.seconds, small.seconds, 15)
