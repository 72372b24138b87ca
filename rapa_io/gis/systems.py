"""Coordinate systems: which one a file is in, and turning its coordinates into degrees."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_env.basics.arrays import Floats
from rapa_env.basics.extras import MissingExtraError, require
from rapa_io.files.origin import Origin
from rapa_io.options import option

WGS84 = re.compile(r"(?i).*\bCRS:?84|(.*\bEPSG\b.*\W)?4326")
"""The names of plain longitude and latitude, which need no library."""
AREA_MARGIN = 5
"""Systems are used a little beyond the area that they were made for: by up to this many degrees."""


@dataclass(frozen=True)
class System:
    """A known coordinate system."""

    name: str
    is_projected: bool
    crs: Any = None
    """A `pyproj.CRS`, or None for plain longitude and latitude."""

    @property
    def unit_km(self) -> float:
        """The length of a projected system's unit."""
        return self.crs.axis_info[0].unit_conversion_factor / 1e3

    def to_degrees(self, points: Floats) -> Floats:
        """Return points (east, north) as (longitude, latitude), or as NaN where they are off the globe."""
        if self.crs is None:
            return points
        import pyproj

        transformer = pyproj.Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)
        degrees = np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
        degrees[~np.isfinite(degrees).all(axis=1)] = np.nan
        return degrees

    def is_made_for(self, point: Floats) -> bool:
        """Whether a point lies in or near the part of the world that the system is for."""
        longitude, latitude = self.to_degrees(point[None])[0]
        area = self.crs and self.crs.area_of_use
        if not area:
            return bool(np.isfinite(longitude))
        width = (area.east - area.west) % 360 or 360
        is_in_width = (longitude - area.west + AREA_MARGIN) % 360 <= width + 2 * AREA_MARGIN
        return bool(is_in_width and area.south - AREA_MARGIN <= latitude <= area.north + AREA_MARGIN)


PLAIN_DEGREES = System(name="WGS 84", is_projected=False)


def exceed_degrees(points: Floats) -> bool:
    """Whether most known points are too large for degrees, whatever their columns are called."""
    known = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    return 2 * int((np.abs(known) > 360).any(axis=1).sum()) > len(known)


def declared_in_geojson(data: Any) -> str | None:
    """Return the system that parsed GeoJSON names in its member `crs`, if any."""
    declaration = data.get("crs") if isinstance(data, dict) and "features" in data else None
    if not isinstance(declaration, dict):
        return str(declaration) if declaration else None
    properties = declaration.get("properties")
    if isinstance(properties, dict) and "code" in properties:
        return f"EPSG:{properties['code']}"
    if isinstance(properties, dict) and "name" in properties:
        return str(properties["name"])
    return str(declaration)


def given_system(crs: Any) -> System | None:
    """Return the system that the user named with the option `crs`, if they did."""
    if crs is None:
        return None
    system = _parsed(str(crs), purpose=option("crs"))
    if system is None:
        raise ValueError(
            f"{option('crs', str(crs))} is no known system of map coordinates. Give one such as EPSG:32610."
        )
    return system


def system_of(source: Origin, points: Floats, crs: Any) -> System | None:
    """Return the system of a file's points, or None if it is unknown.

    The file's own declaration comes first, then the option `crs`, and then what a file beside it declares.
    A projected system is never applied to degrees, nor a system of degrees to larger numbers.
    """
    given = given_system(crs)
    if not (given or source.declared_crs or source.other_crs) or not np.isfinite(points).all(axis=1).any():
        return None
    are_projected = exceed_degrees(points)

    if declared := _declared_system(source, are_projected):
        if given and not _are_alike(given, declared):
            report = source.warn if given.is_projected == declared.is_projected else source.note
            report(f"it declares {declared.name}, which is used. {option('crs', str(crs))} contradicts that.")
        return declared
    if given and given.is_projected == are_projected:
        return given
    if given:
        size = "too large for degrees" if are_projected else "as small as degrees"
        source.note(f"its coordinates are {size}, so {option('crs', str(crs))} is not applied to them.")
    elif are_projected and (borrowed := _borrowed_system(source)):
        source.note(
            f"it declares no coordinate system, so it is taken to be in {borrowed.name}, like another of "
            f"your files. If it is not, give {option('crs')}."
        )
        return borrowed
    return None


def in_degrees(source: Origin, points: Floats, system: System, may_swap: bool = True) -> Floats:
    """Return a file's points in degrees, and warn if they lie where their system is not used.

    Some national grids call the northing x. With `may_swap`, the axes are swapped if only that makes sense.
    """
    if system.crs is None:
        return points
    middle = np.nanmedian(points, axis=0)
    if not system.is_made_for(middle):
        if may_swap and system.is_made_for(middle[::-1]):
            points = points[:, ::-1]
            source.note(f"x is taken for the northing, as only then do the places fit {system.name}.")
        else:
            source.warn(
                f"the places lie outside the area that {system.name} is made for. Check {option('crs')}, "
                "and which column is the easting."
            )
    source.note(f"the coordinates are turned from {system.name} into degrees.")
    return system.to_degrees(points)


def _parsed(text: str, purpose: str) -> System | None:
    """Return the system with this code or definition, or None if there is none that is tied to the globe."""
    if WGS84.fullmatch(text.strip()):
        return PLAIN_DEGREES
    pyproj = require("pyproj", "gis", purpose)
    try:
        crs = pyproj.CRS.from_user_input(text)
        pyproj.Transformer.from_crs(crs, "EPSG:4326")
    except pyproj.exceptions.ProjError:
        return None
    if not (crs.is_projected or crs.is_geographic):
        return None
    code = crs.to_authority()
    name = f"{':'.join(code)} ({crs.name})" if code else crs.name
    return System(name=name, is_projected=crs.is_projected, crs=crs)


def _are_alike(first: System, second: System) -> bool:
    return first.name == second.name and (first.name != "unknown" or first.crs == second.crs)


def _declared_system(source: Origin, are_projected: bool) -> System | None:
    """Return the system that a file declares, if it can be used. Say why if it cannot."""
    if not source.declared_crs:
        return None
    shown = repr(source.declared_crs[:60])
    try:
        system = _parsed(source.declared_crs, purpose="To honour that")
    except MissingExtraError as error:
        if are_projected:
            source.warn(f"it declares the system {shown}, so distances and cells may be wrong. {error}")
        return None
    if system is None:
        source.warn(f"it declares the system {shown}, which is unknown. Name it with {option('crs')}.")
    elif system.is_projected != are_projected:
        source.note(f"it declares {system.name}, which the size of the coordinates rules out.")
        return None
    return system


def _borrowed_system(source: Origin) -> System | None:
    """Return the first projected system among those that the user's other files declare."""
    for text in source.other_crs:
        try:
            system = _parsed(text, purpose="A coordinate system")
        except MissingExtraError:  # the file that declares it has the warning
            return None
        if system and system.is_projected:
            return system
    return None
