"""A table of cost ratios, in colour."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import TwoSlopeNorm

from rapa_bench.reporting import style


def draw_heat_map(
    ratios: pd.DataFrame, apart: Collection[str], title: str, path: Path, marked: Collection[str] = ()
) -> None:
    """Sort the rows by the last column, which sums them up, and put those `apart` below a line.

    The rows that are `marked` are of agents that ignore a rule.
    """
    order = np.lexsort((ratios.iloc[:, -1], ratios.index.isin(apart)))
    ratios = ratios.iloc[order]
    rows, columns = ratios.shape
    shades = np.log2(ratios.to_numpy(float).clip(0.25, 4))
    with style.figure(1, 1, (max(2 + 0.55 * columns, 5), 1.3 + 0.27 * rows), path) as grid:
        axes = grid[0, 0]
        axes.imshow(shades, cmap="RdBu_r", norm=TwoSlopeNorm(0, -1.6, 1.3), aspect="auto")
        for (row, column), ratio in np.ndenumerate(ratios.to_numpy(float)):
            ink = "white" if not -1.0 < np.nan_to_num(shades[row, column]) < 0.75 else style.INK
            weight = "bold" if column == columns - 1 else "normal"
            text = "n/a" if np.isnan(ratio) else f"{ratio:.2f}"
            axes.text(column, row, text, ha="center", va="center", color=ink, size=8, weight=weight)
        axes.set_xticks(
            range(columns), map(style.short, ratios.columns), rotation=35, ha="right", rotation_mode="anchor"
        )
        labels = [f"{style.short(row)} †" if row in marked else style.short(row) for row in ratios.index]
        axes.set_yticks(range(rows), labels)
        if marked:
            axes.set_xlabel("† ignores a rule of this task")
        axes.axvline(columns - 1.5, color="white", linewidth=4)
        if apart and len(apart) < rows:
            axes.axhline(rows - len(apart) - 0.5, color=style.INK, linewidth=1)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
        axes.grid(visible=False)
        axes.set_title(title)
