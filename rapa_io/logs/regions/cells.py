"""Giving each incident the node of the square cell that it lies in."""

from rapa_env.basics.arrays import Floats
from rapa_env.basics.wording import counted
from rapa_env.problem.network import MAX_NODES
from rapa_io.files.origin import Origin
from rapa_io.logs.details import MAX_CELL_NODES, PlanNeeds
from rapa_io.logs.incidents import Incidents, LogNodes
from rapa_io.options import option
from rapa_io.places.cells import automatic_size, cell_size, cells_of, shown_size, size_for_plan


def assign_cells(
    source: Origin,
    incidents: Incidents,
    points: Floats,
    kind: str,
    cell: str | float | None,
    for_plan: PlanNeeds | None,
) -> LogNodes:
    """Return the cells that hold one of `points`, and give each incident the index of its cell."""
    needs = for_plan or PlanNeeds()
    most = MAX_NODES if needs.units is None else MAX_CELL_NODES
    size, chosen = _cell_size(points, cell, needs, kind, most)
    cells = cells_of(points, size, kind)
    if len(cells.names) > most:
        remedy = f"Give a larger {option('cell')}."
        if for_plan and len(cells.names) <= MAX_CELL_NODES:
            remedy += f" Or place whole units with {option('units')}, which allows {MAX_CELL_NODES:,} cells."
        raise source.error(
            f"{len(cells.names):,} cells have incidents, above the limit of {most:,} nodes. {remedy}"
        )
    source.note(
        f"the nodes are the {counted(len(cells.names), 'cell')} of {shown_size(size, kind)} that have "
        f"incidents{chosen} ({option('cell')}). Each is named by its centre."
    )
    incidents.arrays["node"] = cells.of_points
    return LogNodes(
        names=cells.names, positions=cells.centres, cell_sides=cells.sides, is_geographic=kind == "degrees"
    )


def _cell_size(
    points: Floats, cell: str | float | None, needs: PlanNeeds, kind: str, most: int
) -> tuple[float, str]:
    """Return the cells' size, and the words by which a note says how it was chosen."""
    if cell is not None:
        return cell_size(cell, kind), ""
    reach = None if needs.reach is None else cell_size(needs.reach, kind, "reach")
    size = size_for_plan(points, kind, reach=reach, units=needs.units, most=most)
    if reach is not None:
        return size, ", a size chosen to suit the reach"
    if needs.units is not None and size < automatic_size(points, kind):
        return size, ", a size chosen to give more cells than units"
    return size, ", a size chosen to leave enough in each"
