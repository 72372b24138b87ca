"""A plan's map: risk as colour, numbered posts with their reach, and moves as arrows."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.text import Text

from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.map import marks
from rapa_bench.planning.report.map.ground import draw_ground
from rapa_bench.planning.report.map.layout import Layout, draw_frame, lay_out
from rapa_bench.planning.report.nodes import NodeMove, area_outlines, cell_sides, node_moves
from rapa_bench.planning.scene import Scene
from rapa_bench.reporting import style
from rapa_bench.reporting.fonts import families_for
from rapa_bench.reporting.page import Picture
from rapa_env.basics.arrays import Bools, Floats
from rapa_env.basics.wording import counted

MAX_ARROWS = 25
MAX_NAMES = 30
MAX_NUMBERS = 99
MAX_NUMBERS_IF_DIVISIBLE = 30
"""Fewer than in whole units, as dots show better how much cover each has."""
MAP_WIDTH = 5.6
SURROUNDS = (1.1, 0.65)
"""The width and height of the ticks, the colour bar and the legend. These and the map's are in inches."""
SHAPE_LIMITS = (0.6, 1.1)
"""The least and the most height of the map, over its width."""
CORE_SHARE = 0.96
"""Along each axis, the middle range that holds this share of the risk is the map's core."""
OUTLYING = 0.5
"""A node further outside the core than this share of its longer side may be left off the map."""
MARGIN = 0.03
MARGIN_FOR_NAMES = 0.13


def draw_map(plan: Plan, path: Path) -> Picture:
    """Save the map, and return it with its caption."""
    scene = plan.scene
    layout = lay_out(scene)
    moves = _moves_to_draw(plan)
    circles = _reach_circles(scene, layout)
    shows_names = cell_sides(scene) is None and len(scene.places.names) <= MAX_NAMES
    shows_numbers = 0 < len(scene.posts) <= (MAX_NUMBERS if scene.is_whole else MAX_NUMBERS_IF_DIVISIBLE)
    is_framed = _framed_nodes(scene, layout, moves)
    margin = MARGIN_FOR_NAMES if shows_names and not area_outlines(scene) else MARGIN
    corners = _corners(scene, layout, is_framed, circles, margin)
    width, height = np.ptp(corners, axis=0) * (1, layout.aspect)
    size = (MAP_WIDTH + SURROUNDS[0], MAP_WIDTH * height / width + SURROUNDS[1])

    svg = None
    with style.figure(1, 1, size, path) as grid:
        axes = grid[0, 0]
        diameter = draw_ground(axes, scene, layout, corners, width=72 * MAP_WIDTH)
        keys = marks.post_keys(scene) if shows_numbers else marks.draw_dots(axes, scene, layout, diameter)
        keys += marks.draw_reach(axes, scene, layout, circles, diameter)
        keys += marks.draw_moves(axes, moves, layout, diameter)
        draw_frame(axes, layout, corners)
        if keys:
            axes.figure.legend(
                handles=keys, loc="outside lower center", ncols=min(len(keys), 3), columnspacing=1
            )
        _fix_layout(axes)
        if shows_numbers:
            marks.draw_numbers(axes, scene, layout)
        if shows_names:
            labels = marks.draw_names(axes, scene, layout, diameter)
            svg = _as_svg(axes.figure)
            _use_installed_fonts(labels)
    return Picture(path, _caption(plan, layout, corners, len(moves), shows_numbers), svg)


def _moves_to_draw(plan: Plan) -> list[NodeMove]:
    """Return the largest moves, if they carry over a third. Of many small ones, a few would only mislead."""
    amounts = plan.moves.amount
    if amounts[:MAX_ARROWS].sum() > amounts.sum() / 3:
        return node_moves(plan)[:MAX_ARROWS]
    return []


def _reach_circles(scene: Scene, layout: Layout) -> list[Floats]:
    if scene.reach is None or scene.reach.radius is None or not layout.has_coordinates:
        return []
    return [layout.circle(node, scene.reach.radius) for node in scene.posts["index"]]


def _framed_nodes(scene: Scene, layout: Layout, moves: list[NodeMove]) -> Bools:
    """Return the nodes that the map must show. A few stray ones would shrink the rest to a speck."""
    is_located = np.isfinite(layout.points).all(axis=1)
    risk = scene.risk * is_located
    if len(risk) <= MAX_NAMES or not risk.any() or not layout.has_coordinates:
        return np.ones(len(risk), bool)
    tail = (1 - CORE_SHARE) / 2
    to_scale = layout.points * (1, layout.aspect)
    low, high = np.transpose([_weighted_quantiles(along, risk, [tail, 1 - tail]) for along in to_scale.T])
    slack = OUTLYING * (high - low).max() or np.inf
    is_framed: Any = ((to_scale >= low - slack) & (to_scale <= high + slack)).all(axis=1)
    is_framed[scene.posts["index"].to_numpy(int)] = True
    for move in moves:
        is_framed[[move.origin, move.destination]] = True
    return is_framed


def _weighted_quantiles(values: Floats, weights: Floats, shares: list[float]) -> Floats:
    order = np.argsort(values)
    reached = np.cumsum(weights[order]) / weights.sum()
    return values[order[np.searchsorted(reached, shares)]]


def _corners(scene: Scene, layout: Layout, is_framed: Bools, circles: list[Floats], margin: float) -> Floats:
    """Return the lower left and the upper right corner of a well-shaped box around the framed nodes."""
    shapes = [layout.points[is_framed], *circles]
    shapes += [ring for area in area_outlines(scene) or () if area for ring in layout.rings(area)]
    if (sides := cell_sides(scene)) is not None:
        cells = np.flatnonzero(is_framed[: len(sides)])
        shapes += [layout.points[cells] - sides[cells] / 2, layout.points[cells] + sides[cells] / 2]
    points = np.vstack(shapes)
    low = np.nanmin(points, axis=0)
    high = np.nanmax(points, axis=0)

    width, height = (high - low) * (1, layout.aspect)
    flattest, tallest = SHAPE_LIMITS
    width = max(width, height / tallest) or 1
    height = max(height, width * flattest)
    half_sides = np.array([width, height / layout.aspect]) * (0.5 + margin)
    middle = (low + high) / 2
    return np.array([middle - half_sides, middle + half_sides])


def _fix_layout(axes: Any) -> None:
    """Lay the figure out now, so that distances on paper are known and saving draws it only once."""
    axes.figure.get_layout_engine().execute(axes.figure)
    axes.figure.set_layout_engine(None)
    axes.apply_aspect()


def _as_svg(figure: Any) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="svg", metadata={"Date": None})
    return file.getvalue()


def _use_installed_fonts(labels: list[Text]) -> None:
    """Give each node's name fonts that have its letters. Failing that, show its row in allocation.csv."""
    for row, label in enumerate(labels, start=1):
        if families := families_for(label.get_text()):
            label.set_fontfamily(families)
        else:
            label.set_text(f"row {row}")


def _caption(plan: Plan, layout: Layout, corners: Floats, n_arrows: int, shows_numbers: bool) -> str:
    sentences = ["Darker places have more at risk."]
    if shows_numbers:
        sentences.append("The numbers are those of the posts.")
    if n_arrows < len(plan.moves):
        drawn = f"the {n_arrows} largest" if n_arrows else "none"
        sentences.append(f"Of {len(plan.moves):,} moves, {drawn} are drawn.")
    is_beyond = ((layout.points < corners[0]) | (layout.points > corners[1])).any(axis=1)
    if is_beyond.any():
        share = plan.scene.risk[is_beyond].sum() / plan.scene.risk.sum()
        places = counted(int(is_beyond.sum()), "outlying place")
        sentences.append(f"The map leaves out {places}, with {share:.1%} of the risk.")
    if not layout.has_coordinates:
        sentences.append("The places have no coordinates, so this is a diagram.")
    return " ".join(sentences)
