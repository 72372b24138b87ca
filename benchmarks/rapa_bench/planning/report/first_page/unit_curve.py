"""What one unit more or fewer is worth, as a sentence and a picture."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from rapa_bench.planning.report.map.marks import COVER_COLOUR
from rapa_bench.planning.report.words import measure_word
from rapa_bench.planning.scene import Scene
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
from rapa_env.basics.wording import counted

MAX_MARKED_POINTS = 60


def unit_worth_line(scene: Scene) -> str | None:
    """Say what the best posts cover with the plan's number of units, with one more, and with one fewer."""
    shares = _shares(scene)
    units = _planned_units(scene)
    if units not in shares:
        return None
    changes = [
        f"{shares[count]:.1%} with one {which}"
        for count, which in ((units + 1, "more"), (units - 1, "fewer"))
        if count in shares
    ]
    if not changes:
        return None
    figures = f"{shares[units]:.1%} with {counted(units, 'unit')}, against {' and '.join(changes)}"
    if scene.is_placement:
        return f"The share of {_what_is_covered(scene)} is {figures}."
    return f"If moves were free, the share of {_what_is_covered(scene)} would be {figures}."


def draw_unit_curve(scene: Scene, path: Path) -> Picture:
    """Save the covered share against the number of units, with the plan's number marked."""
    shares = _shares(scene)
    units = _planned_units(scene)
    with style.figure(1, 1, (6.5, 3), path) as grid:
        axes = grid[0, 0]
        marker = "o" if len(shares) <= MAX_MARKED_POINTS else ""
        axes.plot(list(shares), list(shares.values()), marker=marker, color=COVER_COLOUR)
        if units in shares:
            label = f"This plan's {counted(units, 'unit')}"
            axes.plot(units, shares[units], "*", color=style.colour("lookahead"), ms=13, label=label)
            axes.legend(loc="lower right")
        axes.set(xlabel="Units", ylabel="Share covered", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return Picture(path, f"The share of {_what_is_covered(scene)}, with posts chosen anew for each number.")


def _shares(scene: Scene) -> dict[int, float]:
    if scene.unit_curve is None:
        return {}
    return dict(zip(scene.unit_curve["units"].astype(int), scene.unit_curve["share"], strict=True))


def _planned_units(scene: Scene) -> int:
    return round(scene.posts["units"].sum())


def _what_is_covered(scene: Scene) -> str:
    what = measure_word(scene) if np.ptp(scene.weights) == 0 else "damage"
    where = f"within {scene.reach.name} of a post" if scene.reach else "at the posts"
    return f"expected {what} {where}"
