"""Fitting what the files say into the data of a covering plan."""

from typing import Any

import numpy as np
from scipy import sparse

from rapa_bench.inputs.covering.data import CoverData, Places, Reach, check_amounts
from rapa_bench.inputs.covering.distances import (
    move_prices,
    reach_along_network,
    straight_reach,
    warn_of_idle_reach,
    warn_of_moved_incidents,
)
from rapa_bench.inputs.own_nodes import NodeValues, node_defaults, node_values
from rapa_bench.inputs.problem_data import Contents
from rapa_bench.inputs.reach import fitted_reach
from rapa_env.basics.checks import LARGEST, per_node
from rapa_env.basics.wording import counted
from rapa_env.problem.network import MAX_NODES
from rapa_io.options import option

GIVEN_REACH = Reach(name="reach", radius=None)


def is_covering(contents: Contents, options: dict[str, Any]) -> bool:
    """Whether a plan must solve the covering problem, as a unit has a reach or the cells are very many."""
    has_reach = "reach" in options or (contents.instance is not None and contents.instance.reach is not None)
    has_many_cells = contents.log is not None and len(contents.log.nodes) > MAX_NODES
    return has_reach or has_many_cells or has_sites_among_cells(options)


def has_sites_among_cells(options: dict[str, Any]) -> bool:
    """Whether the node table lists today's posts and fixed sites, while the nodes are a log's cells."""
    return {"node_table", "cell", "units"} <= options.keys() and "network" not in options


def cover_data(contents: Contents, options: dict[str, Any], notes: list[str]) -> CoverData:
    """Return the data, and add to `notes` what had to be assumed."""
    if has_sites_among_cells(options):
        places, values = _cells_and_sites(contents, options, notes)
    else:
        places = _places(contents)
        values = _values(contents, places, options, notes)
    per_node("weight", values.weights, places.names, at_most=LARGEST)
    for name in ("r_min", "r_max"):
        per_node(name, getattr(values, name), places.names, at_most=LARGEST)
    is_whole = "units" in options or "whole_units" in options
    if values.holdings is None and options.keys().isdisjoint(["units", "budget", "budget_level"]):
        raise ValueError(
            f"A plan with a reach needs to know how many units there are. Give {option('units')}, or a node "
            "table with today's holdings."
        )
    if is_whole and "budget_level" in options:
        values = values._replace(budget=round(values.budget))
        notes.append(f"In whole units the budget is {values.budget:,}.")
    check_amounts(places.names, values, is_whole, notes)
    if not is_whole and places.n_nodes > MAX_NODES:
        raise ValueError(f"A plan on over {MAX_NODES:,} nodes needs {option('units')}.")

    covers, reach = _covers(contents, places, options, notes)
    needs_prices = values.holdings is not None and places.network is None
    return CoverData(
        places=places,
        values=values,
        is_whole=is_whole,
        covers=covers,
        reach=reach,
        prices=move_prices(places, options, notes) if needs_prices else None,
        measure=contents.measure,
        notes=notes,
        files=contents.files,
    )


def _places(contents: Contents) -> Places:
    log = contents.log
    placed: Any = contents.network or contents.table or log
    if not (contents.instance or contents.table or log):
        raise ValueError(
            f"A plan needs a log ({option('events')}), or a node table with probabilities "
            f"({option('node_table')})."
        )
    return Places(
        names=placed.names if contents.network or contents.table else placed.nodes,
        positions=placed.positions,
        is_geographic=placed.is_geographic or bool(log and log.is_geographic),
        network=contents.network,
        log=log,
    )


def _values(contents: Contents, places: Places, options: dict[str, Any], notes: list[str]) -> NodeValues:
    if instance := contents.instance:
        return NodeValues(
            weights=instance.weights,
            r_min=instance.r_min,
            r_max=instance.r_max,
            holdings=instance.initial,
            attack_probs=instance.attack_probs,
            budget=float(instance.initial.sum()),
        )
    return node_values(places.names, contents.table, node_defaults(options), notes)


def _cells_and_sites(
    contents: Contents, options: dict[str, Any], notes: list[str]
) -> tuple[Places, NodeValues]:
    """Return the log's cells, and after them the table's sites, which have no incidents of their own."""
    log = contents.log
    table = contents.table
    assert log
    assert table
    assert log.positions is not None
    if table.positions is None or np.isnan(table.positions).any():
        raise ValueError(
            f"Beside {option('cell')}, the node table lists today's posts and fixed sites, and each needs "
            f"its coordinates. Add them, or leave out {option('cell')}."
        )
    is_in_degrees = bool((abs(table.positions) <= (360, 90)).all())
    if log.is_geographic != is_in_degrees and (log.is_geographic or table.is_geographic):
        raise ValueError(
            "Of the log's and the sites' coordinates, only one kind is in degrees. Give the other's system "
            f"with {option('crs')}."
        )
    lowest, highest = log.positions.min(axis=0), log.positions.max(axis=0)
    span = (highest - lowest).max()
    is_far = ((table.positions < lowest - span) | (table.positions > highest + span)).any(axis=1)
    if is_far.all():
        raise ValueError(
            "The table's sites all lie far from the log's incidents. Check that the files are of one place, "
            "and the order of their coordinates."
        )
    defaults = node_defaults(options)
    sites = node_values(table.names, table, defaults, notes)
    n_cells = len(log.nodes)
    notes.append(
        f"A post may stand in any of the cells, or at the table's {counted(len(table.names), 'site')}. "
        "Incidents stay in their cells."
    )

    def after_cells(values: Any, default: float) -> Any:
        return None if values is None else np.concatenate([np.full(n_cells, default), values])

    places = Places(
        names=(*log.nodes, *table.names),
        positions=np.vstack([log.positions, table.positions]),
        is_geographic=log.is_geographic,
        network=None,
        log=log,
    )
    values = sites._replace(
        weights=after_cells(sites.weights, defaults.weight),
        r_min=after_cells(sites.r_min, defaults.r_min),
        r_max=after_cells(sites.r_max, defaults.r_max),
        holdings=after_cells(sites.holdings, 0),
        attack_probs=None,
    )
    return places, values


def _covers(
    contents: Contents, places: Places, options: dict[str, Any], notes: list[str]
) -> tuple[Any, Reach | None]:
    """Return the sparse holders × nodes matrix of who covers whom, and the reach that it comes from."""
    if contents.reach_source is not None:
        matrix = fitted_reach(contents.reach_source, places, None)
        notes += contents.reach_source.notes
        return sparse.csr_array(matrix.T), GIVEN_REACH
    if "reach" not in options:
        if contents.instance and contents.instance.reach is not None:
            return sparse.csr_array(contents.instance.reach.T), GIVEN_REACH
        return sparse.eye_array(places.n_nodes, format="csr"), None
    if places.network:
        covers, reach = reach_along_network(places, options["reach"], contents.link_unit, notes)
    else:
        covers, reach = straight_reach(places, options["reach"], options.get("coordinates"), notes)
    warn_of_moved_incidents(places, notes)
    warn_of_idle_reach(covers, reach, notes)
    return covers, reach
