"""Where things stand on a plan's map, and the frame around them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from rapa_bench.planning.scene import Scene
from rapa_bench.reporting import style
from rapa_env.basics.arrays import Array, Floats
from rapa_env.problem.geography import EARTH_KM, KM_PER_DEGREE, unwrapped, wrapped
from rapa_env.rendering.network_map import TEXT, NetworkMap

CIRCLE_POINTS = 73
MAX_SCALE_BAR_KM = 500
MAX_LATITUDE = 80
"""Nearer the poles, the map is stretched no further."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """The nodes' points on the map. On the globe, longitudes may run on past 180."""

    points: Floats
    links: Array
    """The pairs of nodes whose link is drawn."""
    has_coordinates: bool
    is_geographic: bool
    aspect: float
    """The length of a unit of y over that of a unit of x."""

    def circle(self, node: int, radius: float) -> Floats:
        """Return the points at a straight distance from a node, which on the globe is in km."""
        bearings = np.linspace(0, 2 * np.pi, CIRCLE_POINTS)
        if not self.is_geographic:
            return self.points[node] + radius * np.column_stack([np.sin(bearings), np.cos(bearings)])
        east, north = np.radians(self.points[node])
        arc = min(radius / EARTH_KM, np.pi)
        sines = np.sin(north) * np.cos(arc) + np.cos(north) * np.sin(arc) * np.cos(bearings)
        turns = np.arctan2(
            np.sin(bearings) * np.sin(arc) * np.cos(north), np.cos(arc) - np.sin(north) * sines
        )
        return np.degrees(np.column_stack([east + turns, np.arcsin(sines.clip(-1, 1))]))

    def rings(self, area: dict[str, Any]) -> list[Floats]:
        """Return the rings of a GeoJSON polygon or multipolygon, on the map's side of the 180th meridian."""
        polygons = [area["coordinates"]] if area["type"] == "Polygon" else area["coordinates"]
        rings = [np.array(ring, float)[:, :2] for polygon in polygons for ring in polygon]
        if self.is_geographic:
            middle = (np.nanmin(self.points[:, 0]) + np.nanmax(self.points[:, 0])) / 2
            for ring in rings:
                ring[:, 0] += 360 * np.round((middle - ring[:, 0].mean()) / 360)
        return rings


def lay_out(scene: Scene) -> Layout:
    """Put the nodes at their coordinates or, if they have none, as their links suggest."""
    places = scene.places
    if places.network is None:
        assert places.positions is not None
        points = places.positions
        links = np.empty((0, 2), int)
        has_coordinates = True
    else:
        network_map = NetworkMap(places.network, places.names)
        points = network_map.places
        links = network_map.links
        has_coordinates = bool(network_map.has_coordinates)

    is_geographic = places.is_geographic and has_coordinates
    aspect = 1.0
    if is_geographic:
        points = np.column_stack([unwrapped(points[:, 0]), points[:, 1]])
        latitude = np.clip(np.nanmean(points[:, 1]), -MAX_LATITUDE, MAX_LATITUDE)
        aspect = 1 / np.cos(np.radians(latitude))
    return Layout(
        points=points,
        links=links,
        has_coordinates=has_coordinates,
        is_geographic=is_geographic,
        aspect=aspect,
    )


def draw_frame(axes: Any, layout: Layout, corners: Floats) -> None:
    """Show the box between two corners, with degrees and a scale bar if it is on the globe."""
    axes.set(aspect=layout.aspect, xlim=corners[:, 0], ylim=corners[:, 1])
    axes.grid(visible=False)
    axes.spines[:].set(visible=True, color="#BBBBBB")
    axes.tick_params(labelsize=7, colors="#666666")
    axes.tick_params(axis="y", labelrotation=90)
    axes.locator_params(nbins=4)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    if layout.is_geographic:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(value, "E", "W")))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(value, "N", "S")))
        _draw_scale_bar(axes, np.ptp(corners[:, 0]) * KM_PER_DEGREE / layout.aspect)
    elif layout.has_coordinates:
        axes.ticklabel_format(style="plain", useOffset=False)
    else:
        axes.axis("off")


def _degrees(value: float, positive_side: str, negative_side: str) -> str:
    angle = float(wrapped(np.array(value)))
    side = negative_side if angle < 0 else positive_side
    return f"{abs(angle):.6g}°{side}"


def _draw_scale_bar(axes: Any, width_km: float) -> None:
    """Draw a round number of kilometres, up to a quarter of the map's width."""
    longest = width_km / 4
    if not 0 < longest < MAX_SCALE_BAR_KM:
        return
    power_of_ten = 10 ** np.floor(np.log10(longest))
    km = max(step * power_of_ten for step in (1, 2, 5) if step * power_of_ten <= longest)
    ends = 0.03 + np.array([0, km / width_km])
    axes.plot(ends, [0.02, 0.02], color=style.INK, linewidth=2, transform=axes.transAxes, zorder=5)
    axes.text(ends.mean(), 0.03, f"{km:g} km", ha="center", transform=axes.transAxes, **TEXT)
