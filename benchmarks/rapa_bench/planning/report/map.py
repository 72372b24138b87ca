"""A plan's map: risk as colour, cover as dots, and moves as arrows."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.colors import PowerNorm
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter

from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.nodes import (
    CELL_CORNERS,
    NodeMove,
    area_outlines,
    cell_sides,
    coverage_of,
    covered_nodes,
    node_moves,
    risk_of,
)
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
from rapa_env.basics.arrays import Array, Floats
from rapa_env.problem.geography import KM_PER_DEGREE, unwrapped, wrapped
from rapa_env.rendering.network_map import LINK_COLOUR, LONGEST_LABEL, TEXT, NetworkMap

COVER_COLOUR = "#08519C"
MOVE_COLOUR = "#222222"
RISK_COLOURS = "YlOrRd"
MAX_ARROWS = 25
MAX_NAMES = 30
MAX_NUMBERS = 30
AREA_LABEL_WIDTH = 11
MAX_SCALE_BAR_KM = 500


def draw_map(plan: Plan, path: Path) -> Picture:
    """Save the map, and return it with its caption."""
    instance = plan.request.instance
    layout = NetworkMap(instance.network, instance.names)
    is_geographic = instance.network.is_geographic and layout.has_coordinates
    places = layout.places
    aspect = 1.0
    if is_geographic:
        places = np.column_stack([unwrapped(places[:, 0]), places[:, 1]])
        latitude = np.clip(places[:, 1].mean(), -80, 80)
        aspect = 1 / np.cos(np.radians(latitude))

    moves = _moves_to_draw(plan)
    covered = covered_nodes(plan)
    shows_names = cell_sides(plan) is None and instance.n_nodes <= MAX_NAMES
    shows_numbers = not shows_names and 0 < len(covered) <= MAX_NUMBERS

    with style.figure(1, 1, _figure_size(places, aspect), path) as grid:
        axes = grid[0, 0]
        axes.add_collection(LineCollection(list(places[layout.links]), colors=LINK_COLOUR, linewidths=1))
        radius = _draw_nodes(axes, plan, places)
        _draw_moves(axes, moves, places, radius)
        if shows_names and area_outlines(plan):
            _draw_area_names(axes, instance.names, places, radius)
        elif shows_names:
            _draw_names(axes, instance.names, places, radius)
        if shows_numbers:
            _draw_numbers(axes, covered, places)
        axes.set(aspect=aspect, adjustable="datalim", xmargin=0.06, ymargin=0.07)
        axes.autoscale_view()
        if is_geographic:
            _label_in_degrees(axes)
            _draw_scale_bar(axes, places, aspect)
        elif not layout.has_coordinates:
            axes.axis("off")
        _draw_legend(axes, has_moves=bool(moves))

    caption = ["Colour is the damage expected in a slot with no cover."]
    if shows_numbers:
        caption.append("Numbers are the rows of the table of places.")
    if len(moves) < len(plan.moves):
        drawn = f"the {len(moves)} largest" if moves else "none"
        caption.append(f"Of {len(plan.moves):,} moves, {drawn} are drawn.")
    if not layout.has_coordinates:
        caption.append("The nodes have no coordinates, so this is a diagram.")
    return Picture(path, " ".join(caption))


def _figure_size(places: Floats, aspect: float) -> tuple[float, float]:
    width, height = np.ptp(places, axis=0) * (1, aspect) + 1e-12
    return 9, float(np.clip(7.2 * height / width + 1.2, 4.5, 8.5))


def _moves_to_draw(plan: Plan) -> list[NodeMove]:
    """Return the largest moves, if they carry over a third. Of many small ones, a few would only mislead."""
    amounts = plan.moves.amount
    if amounts[:MAX_ARROWS].sum() > amounts.sum() / 3:
        return node_moves(plan)[:MAX_ARROWS]
    return []


def _draw_nodes(axes: Any, plan: Plan, places: Floats) -> float:
    """Draw risk as colour and cover as dots. Return a node's radius in points."""
    risk = risk_of(plan)
    sides = cell_sides(plan)
    colours: Any = {"cmap": RISK_COLOURS, "norm": PowerNorm(0.6, 0, risk.max() or 1), "zorder": 2}
    shapes: Any
    if areas := area_outlines(plan):
        diameter = float(np.clip(100 / np.sqrt(len(places)), 4, 20))
        patches = {node: _patch(area, places[node], plan) for node, area in enumerate(areas) if area}
        # An area within another must not be painted over.
        drawn = sorted(patches, key=lambda node: -np.ptp(patches[node].get_path().vertices, axis=0).prod())
        shapes = PatchCollection(
            [patches[node] for node in drawn],
            array=risk[drawn],
            edgecolors="#777777",
            linewidths=0.5,
            **colours,
        )
        axes.add_collection(shapes)
    elif sides is None:
        diameter = float(np.clip(130 / np.sqrt(len(places)), 4, 26))
        order = np.argsort(risk)
        shapes = axes.scatter(
            *places[order].T, s=diameter**2, c=risk[order], edgecolors="#555555", linewidths=0.5, **colours
        )
    else:
        cells_across = (np.ptp(places, axis=0) / np.median(sides, axis=0)).max() + 1
        diameter = float(np.clip(440 / cells_across, 3.5, 26))
        outlines = places[:, None] + sides[:, None] * CELL_CORNERS
        shapes = PolyCollection(
            list(outlines), array=risk, edgecolors="white", linewidths=min(diameter / 25, 0.5), **colours
        )
        axes.add_collection(shapes)
    coverage = coverage_of(plan)
    axes.scatter(
        *places.T,
        s=(0.62 * diameter) ** 2 * coverage,
        c=COVER_COLOUR,
        edgecolors="white",
        linewidths=np.where(coverage > 0, 0.5, 0),
        zorder=3,
    )
    axes.figure.colorbar(shapes, ax=axes, shrink=0.6, label="Risk: expected damage per slot, uncovered")
    return diameter / 2


def _patch(area: dict[str, Any], place: Floats, plan: Plan) -> PathPatch:
    """Return a GeoJSON polygon or multipolygon, with its holes, on its node's side of the 180th meridian."""
    polygons = [area["coordinates"]] if area["type"] == "Polygon" else area["coordinates"]
    rings = [np.array(ring) for polygon in polygons for ring in polygon]
    if plan.request.instance.network.is_geographic:
        for ring in rings:
            ring[:, 0] += 360 * np.round((place[0] - ring[:, 0].mean()) / 360)
    return PathPatch(Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings)))


def _draw_moves(axes: Any, moves: list[NodeMove], places: Floats, radius: float) -> None:
    for move in moves:
        arrow = {
            "arrowstyle": "-|>",
            "color": MOVE_COLOUR,
            "linewidth": 0.5 + 1.5 * move.amount / moves[0].amount,
            "alpha": 0.8,
            "shrinkA": radius,
            "shrinkB": radius,
            "connectionstyle": "arc3,rad=0.12",
        }
        head = tuple(places[move.destination])
        tail = tuple(places[move.origin])
        axes.annotate("", xy=head, xytext=tail, arrowprops=arrow, zorder=4)


def _draw_names(axes: Any, names: tuple[str, ...], places: Floats, radius: float) -> None:
    for name, place in zip(names, places, strict=True):
        shown = name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"
        axes.annotate(shown, place, (0, radius + 3), textcoords="offset points", ha="center", **TEXT)


def _draw_area_names(axes: Any, names: tuple[str, ...], places: Floats, radius: float) -> None:
    """Write names in short lines, as areas lie side by side."""
    small = TEXT | {"fontsize": 7}
    for name, place in zip(names, places, strict=True):
        shown = textwrap.fill(name, AREA_LABEL_WIDTH, max_lines=3, placeholder="…")
        axes.annotate(shown, place, (0, radius), textcoords="offset points", ha="center", **small)


def _draw_numbers(axes: Any, nodes: Array, places: Floats) -> None:
    badge = {"boxstyle": "circle,pad=0.18", "facecolor": COVER_COLOUR, "edgecolor": "white", "linewidth": 0.7}
    for rank, node in enumerate(nodes, start=1):
        x, y = places[node]
        axes.text(x, y, str(rank), color="white", fontsize=8, ha="center", va="center", bbox=badge, zorder=6)


def _draw_legend(axes: Any, has_moves: bool) -> None:
    cover = Line2D(
        [],
        [],
        label="Cover; a smaller dot is partial",
        marker="o",
        markersize=8,
        linestyle="",
        markerfacecolor=COVER_COLOUR,
        markeredgecolor="white",
    )
    handles = [cover]
    if has_moves:
        handles.append(Line2D([], [], color=MOVE_COLOUR, label="Move"))
    axes.figure.legend(handles=handles, loc="outside lower center", ncols=2)


def _label_in_degrees(axes: Axes) -> None:
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(value, "E", "W")))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(value, "N", "S")))
    axes.locator_params(nbins=6)


def _degrees(value: float, positive_side: str, negative_side: str) -> str:
    angle = float(wrapped(np.array(value)))
    side = negative_side if angle < 0 else positive_side
    return f"{abs(angle):.6g}°{side}"


def _draw_scale_bar(axes: Axes, places: Floats, aspect: float) -> None:
    """Draw a round number of kilometres, up to a quarter of the map's width."""
    longest = np.ptp(places[:, 0]) * KM_PER_DEGREE / aspect / 4
    if not 0 < longest < MAX_SCALE_BAR_KM:
        return
    power_of_ten = 10 ** np.floor(np.log10(longest))
    km = max(step * power_of_ten for step in (1, 2, 5) if step * power_of_ten <= longest)
    ends = places[:, 0].min() + np.array([0, km * aspect / KM_PER_DEGREE])
    along_x_axis = axes.get_xaxis_transform()
    axes.plot(ends, [0.02, 0.02], color=style.INK, linewidth=2, transform=along_x_axis, scaley=False)
    axes.text(ends.mean(), 0.028, f"{km:g} km", ha="center", transform=along_x_axis, **TEXT)
