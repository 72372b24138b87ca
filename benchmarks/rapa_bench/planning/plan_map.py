"""A plan on a map: as a picture, and as GeoJSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import PowerNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from rapa_bench.planning.advice import Advice
from rapa_bench.reporting import style
from rapa_bench.reporting.page import Picture
from rapa_bench.storage.folders import replace_text
from rapa_env.basics.arrays import Array, Floats
from rapa_env.problem.geography import KM_PER_DEGREE, unwrapped, wrapped
from rapa_env.rendering.network_map import LINK_COLOUR, LONGEST_LABEL, TEXT, NetworkMap

COVER = "#08519C"
MOVE = "#222222"
RISK = "YlOrRd"
MOST_ARROWS = 25
MOST_NAMES = 30
MOST_NUMBERS = 30
CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2


def risk_of(plan: Advice) -> Floats:
    """Return each node's expected damage in a slot, were it left at its minimum."""
    return plan.basis.instance.weights * plan.basis.expected * (plan.basis.instance.ranges > 0)


def coverage_of(plan: Advice) -> Floats:
    instance = plan.basis.instance
    extra = plan.allocation.after.to_numpy() - instance.r_min
    return np.divide(extra, instance.ranges, out=np.zeros(len(extra)), where=instance.ranges > 0).clip(0, 1)


def covered_nodes(plan: Advice) -> Array:
    """Return the nodes that hold more than their minimum, the most at risk first."""
    (covered,) = np.nonzero(coverage_of(plan) > 1e-9)
    return covered[np.argsort(-risk_of(plan)[covered], kind="stable")]


def _moves(plan: Advice) -> list[tuple[int, int, float, float]]:
    place = {name: at for at, name in enumerate(plan.basis.instance.names)}
    return [(place[origin], place[end], amount, cost) for origin, end, amount, cost in plan.moves.to_numpy()]


def draw_map(plan: Advice, path: Path) -> Picture:
    instance = plan.basis.instance
    log = plan.basis.loaded.log
    layout = NetworkMap(instance.network, instance.names)
    sides = log.cell_sides if log else None
    is_geographic = instance.network.is_geographic and layout.has_coordinates
    places = layout.places
    if is_geographic:
        places = np.column_stack([unwrapped(places[:, 0]), places[:, 1]])
    stretch = 1 / np.cos(np.radians(np.clip(places[:, 1].mean(), -80, 80))) if is_geographic else 1.0
    width, height = np.ptp(places, axis=0) * (1, stretch) + 1e-12
    with style.figure(1, 1, (9, float(np.clip(7.2 * height / width + 1.2, 4.5, 8.5))), path) as grid:
        axes = grid[0, 0]
        axes.add_collection(LineCollection(list(places[layout.links]), colors=LINK_COLOUR, linewidths=1))
        radii = _draw_nodes(axes, plan, places, sides)
        # Of many small moves, a few would only mislead.
        moves = _moves(plan)[
            : MOST_ARROWS * bool(plan.moves.amount[:MOST_ARROWS].sum() > plan.moves.amount.sum() / 3)
        ]
        for origin, end, amount, _ in moves:
            look = {
                "arrowstyle": "-|>",
                "color": MOVE,
                "linewidth": 0.5 + 1.5 * amount / moves[0][2],
                "alpha": 0.8,
            }
            look |= {"shrinkA": radii, "shrinkB": radii, "connectionstyle": "arc3,rad=0.12"}
            axes.annotate("", tuple(places[end]), tuple(places[origin]), arrowprops=look, zorder=4)
        is_numbered = _label(axes, plan, places, radii, sides is None)
        axes.set(aspect=stretch, adjustable="datalim", xmargin=0.06, ymargin=0.07)
        axes.autoscale_view()
        if is_geographic:
            _graticule(axes, places, stretch)
        elif not layout.has_coordinates:
            axes.axis("off")
        ring: Any = {
            "marker": "o",
            "markersize": 8,
            "linestyle": "",
            "markerfacecolor": COVER,
            "markeredgecolor": "white",
        }
        handles = [Line2D([], [], label="Cover; a smaller dot is partial", **ring)]
        handles += [Line2D([], [], color=MOVE, label="Move")] * bool(moves)
        axes.figure.legend(handles=handles, loc="outside lower center", ncols=2)
    caption = "Colour is the damage expected in a slot with no cover."
    caption += " Numbers are the rows of the table of places." * is_numbered
    caption += (
        f" Of {len(plan.moves):,} moves, {f'the {len(moves)} largest' if moves else 'none'} are drawn."
        * (len(moves) < len(plan.moves))
    )
    return Picture(
        path, caption + " The nodes have no coordinates, so this is a diagram." * (not layout.has_coordinates)
    )


def _draw_nodes(axes: Any, plan: Advice, places: Floats, sides: Floats | None) -> float:
    """Draw risk as colour and cover as dots. Return a node's radius in points."""
    risk = risk_of(plan)
    coverage = coverage_of(plan)
    colours: Any = {"cmap": RISK, "norm": PowerNorm(0.6, 0, risk.max() or 1), "zorder": 2}
    if sides is None:
        across = float(np.clip(130 / np.sqrt(len(places)), 4, 26))
        order = np.argsort(risk)
        shapes = axes.scatter(
            *places[order].T, across**2, risk[order], edgecolors="#555555", linewidths=0.5, **colours
        )
    else:
        cells = (np.ptp(places, axis=0) / np.median(sides, axis=0)).max() + 1
        across = float(np.clip(440 / cells, 3.5, 26))
        squares = places[:, None] + sides[:, None] * CORNERS
        shapes = PolyCollection(
            list(squares), array=risk, edgecolors="white", linewidths=min(across / 25, 0.5), **colours
        )
        axes.add_collection(shapes)
    axes.scatter(
        *places.T,
        (0.62 * across) ** 2 * coverage,
        COVER,
        edgecolors="white",
        linewidths=0.5 * (coverage > 0),
        zorder=3,
    )
    axes.figure.colorbar(shapes, ax=axes, shrink=0.6, label="Risk: expected damage per slot, uncovered")
    return across / 2


def _label(axes: Any, plan: Advice, places: Floats, radius: float, has_names: bool) -> bool:
    """Name all of a few nodes, or else number the first of those covered. Return whether it was numbers."""
    names = plan.basis.instance.names
    covered = covered_nodes(plan)
    if has_names and len(names) <= MOST_NAMES:
        for name, place in zip(names, places, strict=True):
            shown = name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"
            axes.annotate(shown, place, (0, radius + 3), textcoords="offset points", ha="center", **TEXT)
        return False
    badge = {"boxstyle": "circle,pad=0.18", "facecolor": COVER, "edgecolor": "white", "linewidth": 0.7}
    for rank, node in enumerate(covered if len(covered) <= MOST_NUMBERS else (), start=1):
        axes.text(
            *places[node],
            f"{rank}",
            color="white",
            fontsize=8,
            ha="center",
            va="center",
            bbox=badge,
            zorder=6,
        )
    return 0 < len(covered) <= MOST_NUMBERS


def _graticule(axes: Axes, places: Floats, stretch: float) -> None:
    """Label the axes in degrees, and add a scale bar."""

    def degrees(sides: str) -> FuncFormatter:
        return FuncFormatter(
            lambda value, _: f"{abs(at := float(wrapped(np.array(value)))):.6g}°{sides[at < 0]}"
        )

    axes.xaxis.set_major_formatter(degrees("EW"))
    axes.yaxis.set_major_formatter(degrees("NS"))
    axes.locator_params(nbins=6)
    if 0 < (quarter := np.ptp(places[:, 0]) * KM_PER_DEGREE / stretch / 4) < 500:
        km = max(
            step * 10 ** np.floor(np.log10(quarter))
            for step in (1, 2, 5)
            if step * 10 ** np.floor(np.log10(quarter)) <= quarter
        )
        ends = places[:, 0].min() + np.array([0, km * stretch / KM_PER_DEGREE])
        level = axes.get_xaxis_transform()
        axes.plot(ends, [0.02, 0.02], color=style.INK, linewidth=2, transform=level, scaley=False)
        axes.text(ends.mean(), 0.028, f"{km:g} km", ha="center", transform=level, **TEXT)


def write_geojson(plan: Advice, path: Path) -> bool:
    """Write each node as a point or a cell, and each move as a line, if the nodes have positions."""
    network = plan.basis.instance.network
    log = plan.basis.loaded.log
    if network.positions is None:
        return False
    places = network.positions
    sides = log.cell_sides if log else None
    names = plan.basis.instance.names
    known: Any = np.isfinite(places).all(axis=1)

    def shape(node: int) -> dict[str, Any] | None:
        if sides is not None:
            return {
                "type": "Polygon",
                "coordinates": [(places[node] + sides[node] * CORNERS).round(7).tolist()],
            }
        return {"type": "Point", "coordinates": places[node].tolist()} if known[node] else None

    def line(start: Floats, end: Floats) -> dict[str, Any]:
        if not network.is_geographic or abs(end[0] - start[0]) <= 180:
            return {"type": "LineString", "coordinates": [start.tolist(), end.tolist()]}
        edge = 180 * np.sign(start[0])  # a line across the 180th meridian is cut there
        north = start[1] + (end[1] - start[1]) * (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1)
        return {
            "type": "MultiLineString",
            "coordinates": [[start.tolist(), [edge, north]], [[-edge, north], end.tolist()]],
        }

    rows = plan.allocation.assign(expected_incidents=plan.basis.expected, coverage=coverage_of(plan)).to_dict(
        "records"
    )
    features = [(shape(node), {"kind": "node", **row}) for node, row in enumerate(rows)]
    features += [
        (
            line(places[origin], places[end]),
            {"kind": "move", "from": names[origin], "to": names[end], "amount": amount, "cost": cost},
        )
        for origin, end, amount, cost in _moves(plan)
        if known[origin] and known[end]
    ]
    collection = [
        {"type": "Feature", "geometry": geometry, "properties": facts} for geometry, facts in features
    ]
    replace_text(path, json.dumps({"type": "FeatureCollection", "features": collection}, allow_nan=False))
    return True
