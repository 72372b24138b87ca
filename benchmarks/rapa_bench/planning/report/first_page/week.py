"""A log's incidents by weekday and hour."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from rapa_bench.planning.report.map.ground import RISK_COLOURS
from rapa_bench.planning.report.map.marks import COVER_COLOUR
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
from rapa_env.basics.arrays import Bools, Floats
from rapa_io.logs.details import LogDetails

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
WEEK_SHAPE = (len(WEEKDAYS), 24)
OTHER_DAYS_COLOUR = "#BBBBBB"


def draw_week(details: LogDetails, path: Path) -> Picture:
    """Save a heat map of the week's hours or, if the times tell only the day, a bar for each weekday."""
    week = details.week
    assert week is not None
    hours = np.arange(np.prod(WEEK_SHAPE))
    totals = np.bincount(week.hours, week.amounts, minlength=len(hours)).astype(float).reshape(WEEK_SHAPE)
    in_shift = np.isin(hours, details.shift_hours or ()).reshape(WEEK_SHAPE)
    with style.figure(1, 1, (7.5, 2.6), path) as grid:
        if week.has_hours:
            _draw_hours(grid[0, 0], totals, in_shift)
        else:
            _draw_days(grid[0, 0], totals, in_shift)

    caption = "The log's incidents by weekday" + (" and hour." if week.has_hours else ". It tells no hours.")
    if details.shift_name:
        marked = "outlined" if week.has_hours else "in blue"
        caption += f" The plan's shift is {marked}: {details.shift_name}."
    return Picture(path, caption)


def _draw_hours(axes: Any, totals: Floats, in_shift: Bools) -> None:
    mesh = axes.pcolormesh(totals, cmap=RISK_COLOURS, vmin=0, edgecolors="white", linewidth=0.5)
    outline = LineCollection(_outline(in_shift), colors=COVER_COLOUR, linewidths=2.2, capstyle="projecting")
    axes.add_collection(outline).set_clip_on(False)
    hours = range(0, 25, 3)
    axes.set_xticks(hours, [f"{hour:02}:00" for hour in hours])
    axes.set_yticks(np.arange(len(WEEKDAYS)) + 0.5, WEEKDAYS)
    axes.set(xlim=(0, 24), ylim=(len(WEEKDAYS), 0))
    axes.tick_params(axis="y", length=0)
    axes.spines[:].set_visible(False)
    axes.grid(visible=False)
    axes.figure.colorbar(mesh, ax=axes, label="Incidents", pad=0.03)


def _outline(chosen: Bools) -> list[Any]:
    """Return the edges that part the chosen squares of a grid from the others."""
    padded = np.pad(chosen, 1)
    level = np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1])
    upright = np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1])
    return [[(x, y), (x + 1, y)] for y, x in level] + [[(x, y), (x, y + 1)] for y, x in upright]


def _draw_days(axes: Any, totals: Floats, in_shift: Bools) -> None:
    is_planned = in_shift.any(axis=1) | ~in_shift.any()
    axes.bar(WEEKDAYS, totals.sum(axis=1), color=np.where(is_planned, COVER_COLOUR, OTHER_DAYS_COLOUR))
    axes.set(ylabel="Incidents")
    axes.grid(axis="x", visible=False)
