"""Layers of shapes with attributes: GeoPackages, shapefiles and GeoDataFrames."""

import functools
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any

import numpy as np

from rapa_env.basics.arrays import Array
from rapa_env.basics.extras import require
from rapa_env.basics.wording import listed
from rapa_io.files.origin import Origin, interpretation
from rapa_io.files.source import MAX_WHOLE_BYTES, SHAPEFILE, UNPACKING_ERRORS, Source
from rapa_io.options import option

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")
"""What bytes 68 to 71 of a GeoPackage hold, unlike those of other SQLite databases."""


@dataclass(frozen=True)
class Layer:
    """Features, in their file's own coordinates."""

    attributes: Any
    """A DataFrame of pandas, with a row for each feature."""
    shapes: Array | None
    """Shapely's geometries, with None for a feature that has none. None for a plain table."""

    def as_table(self) -> Any:
        """Return the attributes, and the middle of each shape as `longitude` and `latitude`."""
        if self.shapes is None:
            return self.attributes
        import shapely

        bounds = shapely.bounds(self.shapes)
        middles = (bounds[:, :2] + bounds[:, 2:]) / 2
        rivals = [title for title in self.attributes if str(title).lower() in ("longitude", "latitude")]
        if np.isnan(middles).all():
            return self.attributes
        return self.attributes.drop(columns=rivals).assign(longitude=middles[:, 0], latitude=middles[:, 1])

    def without_serial_numbers(self) -> "Layer":
        """Return the layer without the columns in which a GIS numbers its features."""
        titles = [title for title in self.attributes if str(title).lower() in ("fid", "objectid", "ogc_fid")]
        return Layer(attributes=self.attributes.drop(columns=titles), shapes=self.shapes)

    def as_features(self) -> list[dict[str, Any]]:
        """Return the features as those of GeoJSON. A shape with a single part is that part."""
        import shapely

        shapes = np.full(len(self.attributes), None) if self.shapes is None else self.shapes
        shapes = np.where(shapely.get_num_geometries(shapes) == 1, shapely.get_geometry(shapes, 0), shapes)
        cells = self.attributes.astype(object).where(self.attributes.notna(), None)
        return [
            {
                "geometry": shape.__geo_interface__ if shape else None,
                "properties": dict(zip(cells.columns, row, strict=True)),
            }
            for shape, row in zip(shapes, cells.to_numpy(), strict=True)
        ]


def layer_of(source: Origin, kind: str) -> Layer | None:
    """Return the layer of a GeoPackage, a shapefile or a GeoDataFrame, and None for any other input.

    The source gets its `declared_crs`. Of several layers, those whose shapes are of this `kind` are
    preferred: "Point", "LineString" or "Polygon".
    """
    if isinstance(source, Source):
        return _read_file(source, kind) if source.is_layer else None
    frame: Any = getattr(source, "data", None)
    if not hasattr(type(frame), "active_geometry_name") or frame.active_geometry_name not in frame:
        return None
    source.declared_crs = frame.crs.to_string() if frame.crs else None
    return Layer(attributes=frame.drop(columns=frame.geometry.name), shapes=frame.geometry.to_numpy())


def _read_file(source: Source, kind: str) -> Layer:
    import pandas as pd

    purpose = f"{source.name}, as a GeoPackage or a shapefile,"
    pyogrio = require("pyogrio", "gis", purpose)
    shapely = require("shapely", "gis", purpose)
    source.unit = "feature"
    faults = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.ShapelyError)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            path = _plain_copy(source, Path(folder))
            facts, _, shapes, columns = pyogrio.raw.read(
                path,
                layer=_chosen_layer(source, dict(pyogrio.list_layers(path)), kind),
                encoding=source.format.encoding if path.suffix == ".shp" else None,
                force_2d=True,
                datetime_as_string=True,
            )
            shapes = None if shapes is None else shapely.from_wkb(shapes, on_invalid="fix")
        except (*faults, *UNPACKING_ERRORS, UnicodeError) as error:
            reason = str(error).replace(folder, "")
            raise source.error(f"This cannot be read ({reason}). Export it again.") from error
    for complaint in complaints[:3]:
        source.note(str(complaint.message).replace(folder, ""))
    source.declared_crs = facts["crs"]
    rows = None if shapes is None else range(len(shapes))
    attributes = pd.DataFrame(dict(zip(facts["fields"], columns, strict=True)), index=rows)
    return Layer(attributes=attributes, shapes=shapes)


def _plain_copy(source: Source, folder: Path) -> Path:
    """Copy a file, unpacked, under a fixed name, and return the copy.

    GDAL chooses its driver by a file's name and first bytes, and takes some names for addresses. The copy
    leaves it only the driver that is meant, and only the file that was given.
    """
    if source.head.startswith(SHAPEFILE):
        parts = {".shp": source.binary, **_shapefile_parts(source)}
        if lacking := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
            raise source.error(f"The shapefile lacks its {listed(lacking)}. Keep all its files together.")
    elif source.head[68:72] in GEOPACKAGE_IDS:
        parts = {".gpkg": source.binary}
    else:
        raise source.error("This is a database, and no GeoPackage. Export the table as CSV or GeoJSON.")
    for suffix, open_part in parts.items():
        with open_part() as part:
            content = part.read(MAX_WHOLE_BYTES + 1)
        if len(content) > MAX_WHOLE_BYTES:
            raise source.error(
                f"The {suffix} file is above the limit of {MAX_WHOLE_BYTES / 1e6:,.0f} MB for its kind. Keep "
                "only what is needed. CSV, Parquet and JSON Lines allow the most."
            )
        (folder / f"layer{suffix}").write_bytes(content)
    return folder / f"layer{next(iter(parts))}"


def _shapefile_parts(source: Source) -> dict[str, Callable[[], IO[bytes]]]:
    """Return, by suffix, how to open the files that go with a .shp file, in its archive or its folder."""
    beside: dict[str, Any]
    if source.member:
        main = PurePath(source.member)
        with zipfile.ZipFile(source.path) as archive:
            names = archive.namelist()
        beside = {name: functools.partial(_open_member, source.path, name) for name in names}
    else:
        main = PurePath(source.path.name)
        beside = {path.name: functools.partial(path.open, "rb") for path in source.path.parent.iterdir()}
    return {
        suffix: open_part
        for name, open_part in beside.items()
        for suffix in SHAPEFILE_PARTS
        if name.lower() == main.with_suffix(suffix).as_posix().lower()
    }


def _open_member(path: Path, member: str) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:  # the file stays open for as long as the member is
        return archive.open(member)


def _chosen_layer(source: Source, kinds: dict[str, str | None], kind: str) -> str:
    """Return the layer that the user named, or the only one that fits. `kinds` has each one's shapes."""
    fitting = [name for name, each in kinds.items() if kind in (each or "")] or list(kinds)
    wanted = source.format.sheet
    # One file may hold both the incidents and the areas, and then the name is that of the former.
    if wanted in kinds and (wanted in fitting or kind != "Polygon"):
        source.has_sheets = True
        return str(wanted)
    if len(fitting) != 1:
        raise source.ambiguity(
            f"The file has the layers {listed(list(kinds))}. Choose one with {option('sheet')}.",
            [interpretation(f"Read {name}", sheet=name) for name in fitting[:10]],
        )
    if len(kinds) > 1:
        source.note(
            f"read the layer {fitting[0]!r}, of {listed(list(kinds))}. Choose another with {option('sheet')}."
        )
    return fitting[0]
