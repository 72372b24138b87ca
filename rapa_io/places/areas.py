"""Named polygons, such as districts, and which of them each point lies in."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.extras import require
from rapa_env.basics.wording import counted, listed
from rapa_env.problem.network import MAX_NODES
from rapa_io.files.origin import Origin, interpretation
from rapa_io.files.source import Source
from rapa_io.gis.layers import layer_of
from rapa_io.gis.systems import declared_in_geojson, in_degrees, system_of
from rapa_io.options import Readable, option
from rapa_io.tables.names import column_key, name_key, tidy, title_words
from rapa_io.tables.numbers import is_number
from rapa_io.tables.sheet import cell_text
from rapa_io.tables.table import origin_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Areas:
    """The result of `read_areas`."""

    source: Origin
    names: tuple[str, ...]
    shapes: Array
    """Shapely's polygons and multipolygons."""
    is_geographic: bool

    @property
    def centres(self) -> Floats:
        """A point within each area: its centre of mass, unless that lies outside."""
        import shapely

        centroids = shapely.centroid(self.shapes)
        is_inside = shapely.contains(self.shapes, centroids)
        return shapely.get_coordinates(np.where(is_inside, centroids, shapely.point_on_surface(self.shapes)))

    def containing(self, points: Floats) -> tuple[Array, int]:
        """Return the index of each point's area, or −1, and the number of points that lie in several.

        A point on a border lies in the area. Of several areas it gets the smallest, and of equals the first.
        """
        import shapely

        by_x = np.argsort(points[:, 0])
        x, y = points[by_x].T
        found = np.full(len(points), -1)
        is_shared = np.zeros(len(points), bool)
        shapely.prepare(self.shapes)
        for area in np.argsort(shapely.area(self.shapes), kind="stable"):
            west, _, east, _ = self.shapes[area].bounds
            strip = slice(np.searchsorted(x, west), np.searchsorted(x, east, side="right"))
            inside = by_x[strip][shapely.intersects_xy(self.shapes[area], x[strip], y[strip])]
            is_taken = found[inside] >= 0
            is_shared[inside[is_taken]] = True
            found[inside[~is_taken]] = area
        return found, int(is_shared.sum())


def read_areas(
    path: Readable, crs: Any, name_column: str | None = None, nodes: Collection[str] = ()
) -> Areas:
    """Read the polygons of GeoJSON, a GIS file or a GeoDataFrame. Those of one name are joined.

    Args:
        path: The file.
        crs: Its coordinate system, if it declares none.
        name_column: The attribute that names the areas. Detected where plain.
        nodes: The names that other files use, which help to detect it.
    """
    shapely = require("shapely", "gis", option("areas"))
    source = origin_of(path, None)
    records, shapes = _features(source)
    corners = shapely.get_coordinates(shapes)
    if not np.isfinite(corners).all():
        raise source.error("Some corners of the shapes are no numbers. Export the file again.")
    if system := system_of(source, corners, crs):
        corners = in_degrees(source, corners, system, may_swap=False)
        if np.isnan(corners).any():
            raise source.error(f"In {system.name}, some shapes are not on the globe. Check {option('crs')}.")
        shapes = shapely.set_coordinates(shapes.copy(), corners)

    polygons = [_polygons(shape) for shape in shapes]
    kept = [at for at, parts in enumerate(polygons) if parts]
    if not kept:
        raise source.error(f"There are no polygons. For sites, give {option('node_table')}.")
    if len(kept) < len(shapes):
        source.note(f"skipped {counted(len(shapes) - len(kept), 'feature')} with no polygon.")

    spellings: dict[str, str] = {}
    parts_of: dict[str, list[Any]] = {}
    for at, name in zip(kept, _names(source, [records[at] for at in kept], name_column, nodes), strict=True):
        if not name:
            raise source.error(f"The polygon number {at + 1:,} has no name. Give it one, or remove it.")
        spelling = spellings.setdefault(name_key(name), name)
        parts_of.setdefault(spelling, []).extend(polygons[at])
    if len(parts_of) > MAX_NODES:
        raise source.error(f"{len(parts_of):,} areas are above the limit of {MAX_NODES:,} nodes. Join some.")
    if len(parts_of) < len(kept):
        source.note(f"features of one name are one area, so {len(kept):,} make {len(parts_of):,}.")
    return Areas(
        source=source,
        names=tuple(parts_of),
        shapes=np.array([shapely.union_all(parts) for parts in parts_of.values()]),
        is_geographic=bool((np.abs(corners) <= (360, 90)).all()),
    )


def outline_of(shape: Any) -> dict[str, Any]:
    """Return an area as a geometry of GeoJSON, whose outer rings run anticlockwise and holes clockwise."""
    import shapely

    return shapely.orient_polygons(shape).__geo_interface__


def _features(source: Origin) -> tuple[list[dict[str, Any]], Array]:
    """Return each feature's attributes, and its shape or None."""
    import shapely

    features: Any = None
    if layer := layer_of(source, "Polygon"):
        features = layer.as_features()
    elif isinstance(source, Source) and source.is_json:
        data = source.json(source.text())
        source.declared_crs = declared_in_geojson(data)
        features = data.get("features", [data]) if isinstance(data, dict) else data
    try:
        shapes = [each["geometry"] and shapely.geometry.shape(each["geometry"]) for each in features]
        records = [{"id": each.get("id")} | (each.get("properties") or {}) for each in features]
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise source.error(
            f"No shapes can be read. Give {option('areas')} polygons in GeoJSON, a GeoPackage or a shapefile."
        ) from error
    return records, shapely.force_2d(np.array([shape or None for shape in shapes], dtype=object))


def _polygons(shape: Any) -> list[Any]:
    """Return the polygons in a shape. An outline that crosses itself is mended."""
    import shapely

    members = shapely.get_parts(shapely.make_valid(shape, method="structure"))
    return [part for part in shapely.get_parts(members) if part.area > 0]


def _names(
    source: Origin, records: list[dict[str, Any]], name_column: str | None, nodes: Collection[str]
) -> list[str]:
    titles = dict.fromkeys(title for record in records for title in record)
    columns = {str(title): [tidy(cell_text(record.get(title))) for record in records] for title in titles}
    columns = {title: values for title, values in columns.items() if any(values)}
    remedy = option("table_column", {"area": "TITLE"})
    if name_column:
        candidates = [title for title in columns if name_key(title) == name_key(name_column)]
        if not candidates:
            raise source.error(
                f"There is no column {name_column!r}. Choose from {listed(list(columns), 30)}."
            )
        return columns[candidates[0]]
    if not columns:
        source.note("the areas have no names, so they are numbered.")
        return [str(at + 1) for at in range(len(records))]

    node_keys = set(map(name_key, nodes))
    ranks = {title: _rank_as_names(title, values, node_keys) for title, values in columns.items()}
    best = [title for title, rank in ranks.items() if rank == max(ranks.values())]
    if any(columns[title] != columns[best[0]] for title in best):
        raise source.ambiguity(
            f"Several columns could name the areas. Call one of them 'name', or choose it with {remedy}.",
            [
                interpretation(f"Areas such as {listed(columns[title][:3])}", table_column={"area": title})
                for title in best[:8]
            ],
        )
    source.note(f"the areas are named by the column {best[0]!r} ({remedy}).")
    return columns[best[0]]


def _rank_as_names(title: str, values: list[str], node_keys: set[str]) -> tuple[int, ...]:
    """Return the signs that a column names the areas, the strongest first."""
    keys = {name_key(value) for value in values if value}
    n_known = len(keys & node_keys)
    is_called_name = column_key(title) == "name" and 2 * len(keys) > len(values)
    are_distinct = len(keys) == len(values)
    are_texts = not any(map(is_number, values))
    has_name_in_title = any(word.startswith(("name", "nom")) for word in title_words(title))
    are_no_measures = not any(is_number(value) and "." in value for value in values)
    return n_known, is_called_name, are_no_measures, are_distinct, has_name_in_title, are_texts
