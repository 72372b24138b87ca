"""Opening a log as a table, and settling which of its columns are read."""

from collections.abc import Collection, Iterable
from dataclasses import astuple, dataclass

from rapa_io.files.source import Source
from rapa_io.logs import column_choice
from rapa_io.logs.choosing.points import point_columns, points_by_values, unreadable_points
from rapa_io.logs.choosing.words import NODE_TITLES, TIME_TITLES
from rapa_io.logs.joining.joined_table import JoinedTable
from rapa_io.logs.joining.log_files import LogFiles
from rapa_io.options import option
from rapa_io.places.coordinates import PointColumns
from rapa_io.tables.names import column_key
from rapa_io.tables.numbers import is_number
from rapa_io.tables.table import InMemory, Table, read_table
from rapa_io.times.formats import is_date
from rapa_io.times.slots import Slots


@dataclass(frozen=True, kw_only=True)
class NamedColumns:
    """The columns that the user named, each by its title or number. None leaves it to detection."""

    time: str | None
    node: str | None
    count: str | None
    severity: str | None
    x: str | None
    y: str | None


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The columns that are read, by index. Exactly one of `node` and `points` is given."""

    times: list[int]
    """One column, or several that hold the parts of a time."""
    node: int | None
    points: PointColumns | None
    numbers: dict[str, int]
    """The columns of "count" and "severity", as far as the log has them."""
    points_of_names: PointColumns | None = None
    """Coordinates that are read beside `node`, to give the named nodes positions."""

    @property
    def used(self) -> list[int]:
        used = [*self.times, *self.numbers.values()]
        if self.node is not None:
            used.append(self.node)
        if self.points:
            used += [self.points.x, self.points.y]
        if self.points_of_names:
            used += [self.points_of_names.x, self.points_of_names.y]
        return used

    @property
    def quantities(self) -> list[int]:
        """Those that hold one whole time or number, so that a typed table need not write them as text."""
        quantities = list(self.numbers.values())
        if self.points and self.points.x != self.points.y:
            quantities += [self.points.x, self.points.y]
        names = {self.node}
        if len(self.times) == 1:
            quantities += self.times
        else:
            names.update(self.times)
        return [column for column in quantities if column not in names]


def open_log(source: Source | InMemory | LogFiles, named: NamedColumns, filtered: Iterable[str]) -> Table:
    """Open a log. Its header is known by the usual titles, and by those that the user named or filters by."""
    titles = {*TIME_TITLES, *NODE_TITLES, "latitude", "longitude", "latitud", "longitud"}
    for name in [*astuple(named), *filtered]:
        if name:
            parts = [name, *name.split("+")]
            titles.update(column_key(part) for part in parts if not part.isdigit())
    if isinstance(source, LogFiles):
        return JoinedTable(source, lambda part: read_table(part, titles, is_data=_has_number_or_date))
    table = read_table(source, titles, is_data=_has_number_or_date)
    if not any(table.values(column) for column in range(len(table.header))):
        raise source.error("There are no rows below the header. Check that the file was exported whole.")
    return table


def _has_number_or_date(cells: list[str]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in cells)


def find_columns(
    table: Table,
    named: NamedColumns,
    slots: Slots,
    *,
    known_nodes: Collection[str],
    needs_points: bool,
    allows_points: bool,
    prefers_points: bool,
) -> Columns:
    """Return the named columns, and detect the others.

    Args:
        table: The log.
        named: What the user named.
        slots: Hourly slots need a time of day, and slots with no unit need plain numbers.
        known_nodes: The `name_key`s of the nodes that other files name.
        needs_points: Whether the user asked for square cells or areas as the nodes.
        allows_points: Whether coordinates could be turned into nodes. Given nodes need positions for that.
        prefers_points: Whether coordinates, if the log has some, go before a detected column of places.
    """
    times = column_choice.time_columns(table, named.time, is_numeric=slots.unit is None)
    if slots.unit == "hour":
        times += column_choice.clock_column(table, times)

    numbers = {}
    if named.severity:
        numbers["severity"] = table.column(named.severity, "severity_column")
    count = column_choice.count_column(table, named.count, taken=[*times, *numbers.values()])
    if count is not None:
        numbers["count"] = count

    if needs_points or named.x or named.y:
        return Columns(times=times, node=None, points=_required_points(table, named), numbers=numbers)
    if named.node:
        node = table.column(named.node, "node_column")
        return Columns(times=times, node=node, points=None, numbers=numbers)
    if prefers_points and (points := point_columns(table, x=None, y=None)):
        return Columns(times=times, node=None, points=points, numbers=numbers)
    found = column_choice.node_or_points(
        table, taken=[*times, *numbers.values()], known=known_nodes, allows_points=allows_points
    )
    if isinstance(found, PointColumns):
        return Columns(times=times, node=None, points=found, numbers=numbers)
    return Columns(times=times, node=found, points=None, numbers=numbers)


def _required_points(table: Table, named: NamedColumns) -> PointColumns:
    if named.node:
        raise ValueError(
            f"{option('node_column')} names the nodes, so {option('cell')}, {option('x_column')} and "
            f"{option('y_column')} have no use. Leave one out."
        )
    points = point_columns(table, named.x, named.y)
    if points is None and (unreadable := unreadable_points(table)):
        raise table.source.error(unreadable)
    points = points or points_by_values(table)
    if points is None:
        raise table.source.error(
            f"{option('cell')} or {option('areas')} needs coordinates, and none of {table.titles} seems to "
            f"hold them. Name them with {option('x_column')} and {option('y_column')}."
        )
    return points
