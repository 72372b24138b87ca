"""Square cells, on a plane or on the globe."""

import contextlib
import functools
import math
import re
from dataclasses import dataclass

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.problem.geography import KM_PER_DEGREE, unwrapped, wrapped
from rapa_io.options import option
from rapa_io.places.coordinates import KM_IN

KM_PER_UNIT = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 0.3048e-3}
INCIDENTS_A_CELL = 20
"""An automatic size leaves about this many incidents in a cell, within the three limits below."""
FEWEST_CELLS = 10
MOST_CELLS = 1_000
MOST_ACROSS = 60
CELLS_A_REACH = 4
"""With a reach, an automatic size is about this many times smaller."""
CELLS_A_UNIT = 3
"""An automatic size gives at least this many cells for each unit to place, ..."""
FINEST_KM = 0.01
"""... unless they would have to be smaller than this, which only tells one doorway from the next."""
ROUND_SIZES = [step * 10.0**power for power in range(-6, 13) for step in (1, 2, 2.5, 5)]
LOCAL_DEGREES = 10
"""Over more latitude than this, each row of cells has its own width in degrees."""


@dataclass(frozen=True)
class Cells:
    """The cells that hold a point, row by row."""

    names: tuple[str, ...]
    centres: Floats
    sides: Floats
    """(cells, 2), in the units of the coordinates."""
    of_points: Array
    """The index of each point's cell."""


def cell_size(cell: str | float, kind: str, option_name: str = "cell") -> float:
    """Return a size such as "1km" in km for degrees, and else in the coordinates' unit."""
    if match := re.fullmatch(rf"\s*([\d.eE+-]+)\s*({'|'.join(KM_PER_UNIT)})?\s*", str(cell).lower()):
        with contextlib.suppress(ValueError):
            size = float(match[1]) * (KM_PER_UNIT[match[2]] / KM_IN[kind] if match[2] else 1)
            if (match[2] or kind != "degrees") and 1e-6 <= size <= 1e12:
                return size
    raise ValueError(
        f"{option(option_name, str(cell))} is no length. Give one such as 1km, 500m, 2mi or 800ft."
    )


def shown_size(size: float, kind: str) -> str:
    if kind == "feet":
        return f"{size:g}ft"
    km = size * KM_IN[kind]
    return f"{km:g}km" if km >= 1 else f"{1e3 * km:g}m"


def automatic_size(points: Floats, kind: str) -> float:
    """Return the smallest round size that leaves enough incidents in a cell."""
    some = points[:: 1 + len(points) // 200_000]
    spans = (
        np.ptp(some, axis=0)
        if kind != "degrees"
        else KM_PER_DEGREE * np.array([np.ptp(unwrapped(some[:, 0])), np.ptp(some[:, 1])])
    )
    least = spans.max() / MOST_ACROSS or 1
    most = min(max(len(points) // INCIDENTS_A_CELL, FEWEST_CELLS), MOST_CELLS)
    sizes = (step * 10.0**power for power in range(math.floor(math.log10(least)), 60) for step in (1, 2, 5))
    return next(
        size for size in sizes if size >= least and len(np.unique(_keys(some, size, kind)[0])) <= most
    )


def size_for_plan(points: Floats, kind: str, *, reach: float | None, units: int | None, most: int) -> float:
    """Return a round size that suits a reach, and leaves a choice of cells for the units.

    Args:
        points, kind: The incidents' coordinates, and a key of KM_IN.
        reach: As `cell_size` returns it.
        units: How many are to be placed.
        most: The limit on the number of cells.
    """

    @functools.cache
    def n_cells(size: float) -> int:
        return len(np.unique(_keys(points, size, kind)[0]))

    if reach is None:
        start = automatic_size(points, kind)
    else:
        ideal = min(ROUND_SIZES, key=lambda size: abs(math.log(size * CELLS_A_REACH / reach)))
        start = next(size for size in ROUND_SIZES if size >= ideal and n_cells(size) <= most)
    if units is None or n_cells(start) >= CELLS_A_UNIT * units:
        return start

    finest = FINEST_KM / KM_IN[kind]
    if start <= finest and kind != "degrees":  # such a plane is hardly in metres
        finest = start / 100
    best = start
    for size in reversed([size for size in ROUND_SIZES if finest <= size < start]):
        if n_cells(best) >= CELLS_A_UNIT * units or n_cells(size) > most:
            break
        if n_cells(size) > n_cells(best):
            best = size
    return best


def _keys(points: Floats, size: float, kind: str) -> tuple[Array, Floats]:
    """Return each point's cell as row + i · column, which sorts, and the cell's sides.

    The grid starts at 0.
    """
    x, y = points.T
    height = size
    widths = np.full(len(x), size)
    if kind == "degrees":
        x = unwrapped(x)
        height = size / KM_PER_DEGREE
        middles = (
            (np.floor(y / height) + 0.5) * height if np.ptp(y) > LOCAL_DEGREES else np.round(np.median(y))
        )
        widths = np.minimum(
            np.broadcast_to(height / np.cos(np.radians(np.clip(middles, -89, 89))), len(x)), 360
        )
    rows = np.floor(y / height)
    columns = np.floor(x / widths)
    sides = np.column_stack([widths, np.full(len(x), height)])
    return rows + 1j * columns, sides


def cells_of(points: Floats, size: float, kind: str) -> Cells:
    keys, sides = _keys(points, size, kind)
    keys, first, of_points = np.unique(keys, return_index=True, return_inverse=True)
    centres = (np.column_stack([keys.imag, keys.real]) + 0.5) * sides[first]
    digits = max(1 - math.floor(math.log10(sides[0, 1] / 2)), 0)
    if kind == "degrees":
        centres = np.column_stack([wrapped(centres[:, 0]), centres[:, 1].clip(-90, 90)])
        names = (
            f"{abs(y):.{digits}f}°{'NS'[y < 0]} {abs(x):.{digits}f}°{'EW'[x < 0]}"
            for x, y in centres.tolist()
        )
    else:
        names = (f"x {x:.{digits}f}, y {y:.{digits}f}" for x, y in centres.tolist())
    return Cells(names=tuple(names), centres=centres, sides=sides[first], of_points=of_points)
