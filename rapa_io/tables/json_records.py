"""JSON, JSON Lines and GeoJSON as tables. Nested objects give columns such as `place.name`."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from rapa_env.basics.wording import listed
from rapa_io.files.source import Source
from rapa_io.gis.systems import declared_in_geojson
from rapa_io.options import option
from rapa_io.tables.sheet import TOP_ROWS, Row, Sheet, cell_text, sheet_of_rows
from rapa_io.tables.text import lines_of

Records = Callable[[], Iterable[tuple[int, Any]]]


def json_sheet(source: Source) -> Sheet:
    if _has_json_lines(source):
        return records_sheet(lambda: _json_lines(source), TOP_ROWS, source)
    data = source.json(source.text())
    source.declared_crs = declared_in_geojson(data)
    records = _records(source, data)
    source.unit = "record"
    return records_sheet(lambda: enumerate(records, start=1), None, source)


def records_sheet(records: Records, titled_by: int | None, source: Any) -> Sheet:
    """Return a table whose columns are the keys of the first `titled_by` records, or of all."""
    first = [record for _, record in itertools.islice(records(), titled_by)]
    if first and all(isinstance(record, list) for record in first):
        return sheet_of_rows("", lambda: ((line, _cells(record)) for line, record in records()))
    columns = list(dict.fromkeys(key for record in first for key in _flat(record)))

    def rows() -> Iterator[Row]:
        yield 0, columns
        late = set[str]()
        known = set(columns)
        for line, record in records():
            flat = _flat(record)
            late |= flat.keys() - known
            if not isinstance(record, dict) and record is not None:
                raise source.error(
                    f"{str(record)[:40]!r} is no record with named fields. Mend or remove it.", line
                )
            yield line, [cell_text(flat.get(column)) for column in columns]
        if late:
            source.note(
                f"ignored the fields {listed(sorted(late))}, which the first {titled_by:,} records lack."
            )

    return sheet_of_rows("", rows, has_titles=True)


def _cells(record: Any) -> list[str]:
    return list(map(cell_text, record if isinstance(record, list) else [record]))


def _has_json_lines(source: Source) -> bool:
    lines = [line.strip() for line in source.beginning(1 << 20).split("\n") if line.strip()][:2]
    is_object = [line.startswith("{") and line.endswith("}") for line in lines]
    return is_object == [True, True] or (source.suffix in (".jsonl", ".ndjson") and any(is_object))


def _json_lines(source: Source) -> Iterator[tuple[int, Any]]:
    with source.open() as file:
        for line, text in enumerate(lines_of(source, file), start=1):
            if text := text.strip("\ufeff\x1a \t\r\n"):
                yield line, source.json(text, line)


def _records(source: Source, data: Any) -> list[Any]:
    """Find the records in a list, in an object that wraps one, or in an object of columns."""
    if not isinstance(data, dict):
        return data if isinstance(data, list) else []
    lists = {key: value for key, value in _flat(data).items() if isinstance(value, list) and value}
    if titled := _titled_rows(lists):
        return titled
    if tables := {key: value for key, value in lists.items() if isinstance(value[0], dict)}:
        source.has_sheets |= source.format.sheet in tables
        chosen = max(tables, key=lambda key: (key == source.format.sheet, len(tables[key])))
        if len(tables) > 1:
            source.note(
                f"read the list {chosen!r}, of {listed(list(tables))}. Choose another with {option('sheet')}."
            )
        return tables[chosen]
    if lists:
        return [dict(zip(lists, values, strict=True)) for values in itertools.zip_longest(*lists.values())]
    if data and all(isinstance(value, dict) for value in data.values()):
        inner = dict.fromkeys(key for value in data.values() for key in value)
        if all(key.isdigit() for key in inner):
            return [{name: column.get(key) for name, column in data.items()} for key in inner]
        return list(data.values())
    return [data]


def _titled_rows(lists: dict[str, list[Any]]) -> list[Any]:
    """Join a list of rows to the list that names their columns, as pandas, Socrata and CKAN write them."""
    for key, columns in lists.items():
        fitting = [
            rows for rows in lists.values() if isinstance(rows[0], list) and len(rows[0]) == len(columns)
        ]
        if key.rpartition(".")[2] in ("columns", "fields", "header", "headers") and fitting:
            described = [each if isinstance(each, dict) else {"name": each} for each in columns]
            titles = {
                at: str(each.get("name", each.get("id")))
                for at, each in enumerate(described)
                if not str(each.get("fieldName")).startswith(":")  # Socrata's own bookkeeping
            }
            rows = max(fitting, key=len)
            return [{titles[at]: cell for at, cell in enumerate(row) if at in titles} for row in rows]
    return []


def _flat(record: Any, prefix: str = "") -> dict[str, Any]:
    if not isinstance(record, dict):
        return {}
    if record.get("type") == "Feature" and "geometry" in record:
        own = {"id": record["id"]} if "id" in record else {}
        return own | _flat(record.get("properties")) | _place(record["geometry"])
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _place(geometry: Any) -> dict[str, float]:
    """Return a point's coordinates, or the middle of the box around any other shape."""
    try:
        corners = np.array(list(_corners(geometry["coordinates"])), float)
        x, y = (corners.min(axis=0) + corners.max(axis=0)) / 2
    except (KeyError, TypeError, ValueError, IndexError):
        return {}
    return {"longitude": float(x), "latitude": float(y)}


def _corners(coordinates: list[Any]) -> Iterator[list[float]]:
    if isinstance(coordinates[0], list):
        for part in coordinates:
            yield from _corners(part)
    else:
        yield coordinates[:2]
