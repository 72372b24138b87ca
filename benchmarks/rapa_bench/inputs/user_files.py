"""A user's files, and how to read them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rapa_bench.inputs.option_groups import (
    FILES,
    LOG_OPTIONS,
    MEASURES,
    NETWORK_OPTIONS,
    NODE_OPTIONS,
    is_distance,
)
from rapa_bench.inputs.problem_data import ProblemData, data_without_tables
from rapa_bench.setup.problem import Problem
from rapa_env.basics.checks import one_of, whole
from rapa_io.options import Interface, Readable, Where, called_through, option


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """A user's files, and how to read them. Each field is also a flag of the command; None is its default.

    `read_nodes`, `read_network` and `read_events` describe most of them.
    """

    node_table: Readable = None
    network: Readable = None
    events: Readable = None
    """Each of these three is a path, a DataFrame or, for the first two, a NetworkX graph.

    The log may also be a folder, a ZIP archive or a list of paths and DataFrames.
    """
    instance: str | Path | None = None
    """A file from `Instance.save`, in place of a node table and a network."""
    reach: Readable | float = None
    """A path or a DataFrame with the matrix of reach or, for a plan, a distance such as "1km".

    With a network, a distance is in the unit of its file. For `problem`, a radius is an argument of that.
    """

    table_column: Sequence[str] | Mapping[str, str] | None = None
    """Such as `{"weight": "Value"}`, or `["weight=Value"]`."""
    keep_totals: bool = False

    source_column: str | None = None
    target_column: str | None = None
    link_cost: str | None = None
    cost_scale: float | None = None
    one_way: bool = False
    largest_part: bool = False

    time_column: str | None = None
    node_column: str | None = None
    slot: str | float | None = None
    where: Where | None = None
    since: str | None = None
    until: str | None = None
    days: str | Sequence[str] | None = None
    hours: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    missing: Sequence[str] | None = None
    skip_unmatched: bool = False
    count_column: str | None = None
    severity_column: str | None = None
    id_column: str | None = None
    label_column: str | None = None
    """For a plan: the log's addresses, which name the posts. By default it is detected."""
    measure: str | None = None
    """Of a slot's incidents: "presence", "count" (a plan's default) or "severity" (with its column)."""
    cell: str | float | None = None
    x_column: str | None = None
    y_column: str | None = None
    coordinates: str | None = None
    keep_outliers: bool = False
    crs: str | int | None = None
    """The coordinate system of the files that declare none, such as "EPSG:32610"."""
    areas: Readable = None
    """Polygons that become the nodes. `table_column={"area": ...}` says which column names them."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    quote: str | None = None
    header_line: int | Sequence[str] | None = None
    """For all tables, or for some as `["events=3"]`."""

    weight: float | None = None
    r_min: float | None = None
    r_max: float | None = None
    budget: float | None = None
    budget_level: float | None = None
    move_cost: float | None = None
    units: int | None = None
    """For a plan: this many whole units, and by default at most one at a node."""
    whole_units: bool = False

    def __post_init__(self) -> None:
        if self.measure:
            one_of("measure", self.measure, MEASURES)
        if self.measure == "severity" and not self.severity_column:
            raise ValueError(f"{option('measure', 'severity')} needs {option('severity_column')}.")
        if isinstance(self.reach, np.ndarray):
            raise TypeError("Inputs reads a matrix of reach from a file. Give an array to its `problem`.")
        if self.units is not None:
            whole("units", self.units)
        with called_through(Interface.INPUTS):
            _check_combination(given_options(self))

    def problem(self, **arguments: Any) -> Problem:
        """Read the files, once, and return them as a problem with these arguments of the environment."""
        return self._data.problem(**arguments)

    @cached_property
    def _data(self) -> ProblemData:
        options = given_options(self)
        if is_distance(self.reach):
            raise ValueError("A distance as the reach of Inputs is for a plan. Give a radius to `problem`.")
        if options.keys().isdisjoint(FILES):
            return data_without_tables(self.instance, self.whole_units)
        from rapa_bench.inputs.loading import load  # this loads Polars

        data = load(options, is_for_plan=False)
        assert isinstance(data, ProblemData)
        return data


def given_options(inputs: Inputs) -> dict[str, Any]:
    """Return the fields that are not at their defaults."""
    given = {}
    for field in fields(inputs):
        value = getattr(inputs, field.name)
        is_empty_path = field.name in FILES and isinstance(value, str) and not value
        if value is not None and value is not False and not is_empty_path:
            given[field.name] = value
    return given


def _check_combination(given: dict[str, Any]) -> None:
    """Refuse an option that would have no effect beside the others."""

    def refuse(names: Collection[str], reason: str) -> None:
        for name in given:
            if name in names:
                raise ValueError(f"{option(name)} {reason}.")

    has_instance = bool(given.get("instance"))
    has_own_nodes = ("node_table" in given or "events" in given) and not has_instance
    may_price_by_distance = has_own_nodes and "move_cost" not in given
    if "node_table" not in given:
        refuse(["keep_totals"], f"needs {option('node_table')}")
        if "areas" not in given:
            refuse(["table_column"], f"needs {option('node_table')}")
    if given.keys().isdisjoint(FILES):
        refuse(["sheet", "header_line", "quote", "coordinates", "crs"], "needs a file to read")
    if "network" not in given:
        refuse(set(NETWORK_OPTIONS) - {"cost_scale"}, f"needs {option('network')}")
        if not may_price_by_distance:
            refuse(["cost_scale"], f"needs {option('network')}, or positions and no {option('move_cost')}")
    if "units" in given:
        refuse(["budget", "budget_level"], f"cannot go with {option('units')}, which is the budget")
    if "events" not in given:
        refuse(
            [*LOG_OPTIONS, "areas", "skip_unmatched", "measure", "severity_column", "label_column"],
            f"needs {option('events')}",
        )
    if has_instance:
        refuse(["node_table", "network"], f"cannot go with {option('instance')}, which has its own")
    if not has_own_nodes:
        refuse(
            [*NODE_OPTIONS, "move_cost", "units"],
            f"is for a node table or a log; random instances take {option('ranges')}",
        )
    if "network" in given:
        refuse(["move_cost"], f"is for when there is no network; scale its costs with {option('cost_scale')}")
