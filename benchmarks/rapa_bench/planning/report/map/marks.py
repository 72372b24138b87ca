"""What a plan's map marks on its ground: posts, their reach, moves and names."""

import textwrap
import unicodedata
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.text import Text

from rapa_bench.planning.report.map.layout import Layout
from rapa_bench.planning.report.nodes import NodeMove, area_outlines
from rapa_bench.planning.scene import Scene
from rapa_env.basics.arrays import Floats
from rapa_env.rendering.network_map import LONGEST_LABEL

COVER_COLOUR = "#08519C"
FIXED_COLOUR = "#00664B"
MOVE_COLOUR = "#222222"
FULL = 1 - 1e-9
"""The least coverage that is full, but for rounding."""
SMALLEST_DOT = 4
AREA_LABEL_WIDTH = 11
BADGE_DIAMETER = 16
"""In points. Numbers keep this far apart."""
BADGE_SHIFTS = BADGE_DIAMETER * np.array(
    [
        (ring * np.sin(angle), ring * np.cos(angle))
        for ring in range(8)
        for angle in np.linspace(0, 2 * np.pi, max(8 * ring, 1), endpoint=False)
    ]
)
"""Where a number may stand about its post, the nearest first."""
UNDRAWABLE = ("Cc", "Cs", "Cn")
"""Unicode's categories of control codes, surrogates and unassigned codes. SVG forbids some of each."""


class PostLook(NamedTuple):
    """How one kind of post is drawn."""

    label: str
    marker: str
    face: str
    ink: str


FREE_POST = PostLook(label="Post", marker="o", face=COVER_COLOUR, ink="white")
PARTIAL_POST = PostLook(label="Post, partly covered", marker="o", face="white", ink=COVER_COLOUR)
FIXED_POST = PostLook(label="Fixed post", marker="s", face=FIXED_COLOUR, ink="white")


def draw_reach(axes: Any, scene: Scene, layout: Layout, circles: list[Floats], diameter: float) -> list[Any]:
    """Draw each post's circle or, if the reach is not round, ring the covered nodes. Return the keys."""
    if scene.reach is None:
        return []
    if circles:
        tint = to_rgba(COVER_COLOUR, 0.07)
        axes.add_collection(
            PolyCollection(circles, facecolors=tint, edgecolors=COVER_COLOUR, linewidths=0.9, zorder=2.7)
        )
    else:
        covered = layout.points[scene.coverage > 0]
        ring = {"facecolors": "none", "edgecolors": COVER_COLOUR, "linewidths": min(diameter / 8, 1.5)}
        axes.scatter(*covered.T, s=(1.3 * diameter) ** 2, zorder=2.7, **ring)
    return [_key(f"Within {scene.reach.name} of a post", "o", "none", COVER_COLOUR)]


def draw_dots(axes: Any, scene: Scene, layout: Layout, diameter: float) -> list[Any]:
    """Draw posts that are too many to number, each as large as its cover. Return the keys."""
    nodes = scene.posts["index"].to_numpy(int)
    is_fixed = scene.posts.is_fixed.to_numpy(bool)
    shares = np.where(is_fixed, 1, scene.coverage[nodes])
    sizes = max(0.62 * diameter, SMALLEST_DOT) ** 2 * shares
    keys = []
    for chosen, look in ((~is_fixed, FREE_POST), (is_fixed, FIXED_POST)):
        if chosen.any():
            dot = {"c": look.face, "marker": look.marker, "edgecolors": "white", "linewidths": 0.5}
            axes.scatter(*layout.points[nodes[chosen]].T, s=sizes[chosen], zorder=3, **dot)
            partial = "; a smaller dot is partial cover" if (shares[chosen] < FULL).any() else ""
            keys.append(_key(look.label + partial, look.marker, look.face, look.ink))
    return keys


def post_keys(scene: Scene) -> list[Any]:
    """Return the keys to the numbered posts."""
    looks = dict.fromkeys(_post_looks(scene))
    return [_key(look.label, look.marker, look.face, look.ink) for look in looks]


def _post_looks(scene: Scene) -> list[PostLook]:
    is_full = scene.coverage[scene.posts["index"].to_numpy(int)] >= FULL
    return [
        FIXED_POST if fixed else FREE_POST if full else PARTIAL_POST
        for fixed, full in zip(scene.posts.is_fixed, is_full, strict=True)
    ]


def draw_numbers(axes: Any, scene: Scene, layout: Layout) -> None:
    """Number the posts, once the axes are laid out. A number that would hide another steps aside."""
    points = layout.points[scene.posts["index"].to_numpy(int)]
    on_paper = axes.transData.transform(points) * 72 / axes.figure.dpi
    taken = on_paper.copy()
    for row, look in enumerate(_post_looks(scene)):
        candidates = on_paper[row] + BADGE_SHIFTS
        gaps = np.linalg.norm(candidates[:, None] - taken, axis=2)
        is_free = (gaps[:, :row] >= BADGE_DIAMETER).all(axis=1)
        is_free &= (gaps[:, row + 1 :] >= BADGE_DIAMETER / 2).all(axis=1)
        choice = is_free.argmax()
        taken[row] = candidates[choice]
        if choice:
            leader = {"arrowstyle": "-", "color": COVER_COLOUR, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
            axes.annotate(
                "", points[row], BADGE_SHIFTS[choice], textcoords="offset points", arrowprops=leader
            )
            axes.plot(
                *points[row], look.marker, ms=SMALLEST_DOT, mfc=look.face, mec=look.ink, mew=0.5, zorder=5
            )
        shape = "square" if look.marker == "s" else "circle"
        axes.annotate(
            str(row + 1),
            points[row],
            BADGE_SHIFTS[choice],
            textcoords="offset points",
            color=look.ink,
            fontsize=8,
            fontweight="bold",
            ha="center",
            va="center",
            bbox={"boxstyle": f"{shape},pad=0.18", "facecolor": look.face, "edgecolor": look.ink, "lw": 0.7},
            zorder=6,
        )


def draw_moves(axes: Any, moves: list[NodeMove], layout: Layout, diameter: float) -> list[Any]:
    """Draw an arrow for each move, as thick as it is large. Return the keys."""
    for move in moves:
        arrow = {
            "arrowstyle": "-|>",
            "color": MOVE_COLOUR,
            "linewidth": 0.5 + 1.5 * move.amount / moves[0].amount,
            "alpha": 0.8,
            "shrinkA": diameter / 2,
            "shrinkB": max(diameter, BADGE_DIAMETER) / 2,
            "connectionstyle": "arc3,rad=0.12",
        }
        head = tuple(layout.points[move.destination])
        tail = tuple(layout.points[move.origin])
        axes.annotate("", xy=head, xytext=tail, arrowprops=arrow, zorder=4)
    return [Line2D([], [], color=MOVE_COLOUR, label="Move")] if moves else []


def draw_names(axes: Any, scene: Scene, layout: Layout, diameter: float) -> list[Text]:
    """Write each node's name above it. Those of areas are in short lines, as areas lie side by side."""
    are_areas = bool(area_outlines(scene))
    labels = []
    for given, point in zip(scene.places.names, layout.points, strict=True):
        name = "".join(" " if unicodedata.category(letter) in UNDRAWABLE else letter for letter in given)
        if are_areas:
            name = textwrap.fill(name, AREA_LABEL_WIDTH, max_lines=3, placeholder="…")
        elif len(name) > LONGEST_LABEL:
            name = name[: LONGEST_LABEL - 1] + "…"
        label = axes.annotate(
            name,
            point,
            (0, max(diameter, BADGE_DIAMETER) / 2 + 1.5),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=7 if are_areas else 8,
            # A halo would turn the letters into outlines, which the browser could not draw in its own fonts.
            bbox={"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.7, "linewidth": 0},
            zorder=5,
        )
        label.set_in_layout(False)
        labels.append(label)
    return labels


def _key(label: str, marker: str, face: str, edge: str) -> Line2D:
    return Line2D([], [], label=label, marker=marker, markersize=8, linestyle="", mfc=face, mec=edge)
