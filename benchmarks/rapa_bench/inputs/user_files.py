"""A user's files, and how to read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from rapa_bench.inputs.loading import (
    FILES,
    LOG_OPTIONS,
    MEASURES,
    NETWORK_OPTIONS,
    NODE_OPTIONS,
    ProblemData,
    load,
)
from rapa_bench.setup.problem import Problem
from rapa_env.basics.checks import one_of, whole
from rapa_io.logs.row_filter import Where
from rapa_io.tables.table import Readable


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """A user's files, and how to read them. Each field is the flag of that name; None is its default.

    `read_nodes`, `read_network` and `read_events` describe most of them.
    """

    node_table: Readable = None
    network: Readable = None
    events: Readable = None
    """Each of these three is a path, a DataFrame or, for the first two, a NetworkX graph."""
    instance: str | Path | None = None
    """A file from `Instance.save`, in place of a node table and a network."""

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
    date_order: str | None = None
    timezone: str | None = None
    missing: Sequence[str] | None = None
    skip_unmatched: bool = False
    count_column: str | None = None
    severity_column: str | None = None
    measure: str | None = None
    """Of a slot's incidents: "presence", "count" (a plan's default) or "severity" (with its column)."""
    cell: str | float | None = None
    x_column: str | None = None
    y_column: str | None = None
    coordinates: str | None = None
    keep_outliers: bool = False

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
        has = given_options(self)
        if (
            self.measure
            and one_of("measure", self.measure, MEASURES) == "severity"
            and not self.severity_column
        ):
            raise ValueError("--measure severity needs --severity-column.")
        if self.units is not None:
            whole("units", self.units)
        has_own_nodes = has.keys() & {"node_table", "events"} and not self.instance
        for options, is_used, remedy in (
            (("table_column", "keep_totals"), "node_table" in has, "needs --node-table"),
            (
                ("sheet", "header_line", "quote", "coordinates"),
                has.keys() & set(FILES),
                "needs a file to read",
            ),
            (set(NETWORK_OPTIONS) - {"cost_scale"}, "network" in has, "needs --network"),
            (
                ("cost_scale",),
                "network" in has or (has_own_nodes and "move_cost" not in has),
                "needs --network, or positions and no --move-cost",
            ),
            (("budget", "budget_level"), "units" not in has, "cannot go with --units, which is the budget"),
            (
                (*LOG_OPTIONS, "skip_unmatched", "measure", "severity_column"),
                "events" in has,
                "needs --events",
            ),
            (("node_table", "network"), not self.instance, "cannot go with --instance, which has its own"),
            (
                (*NODE_OPTIONS, "move_cost", "units"),
                has_own_nodes,
                "is for a node table or a log; random instances take --range",
            ),
            (
                ("move_cost",),
                "network" not in has,
                "is for when there is no network; scale its costs with --cost-scale",
            ),
        ):
            if not is_used and (given := [name for name in has if name in options]):
                raise ValueError(f"--{given[0].replace('_', '-')} {remedy}.")

    def problem(self, **arguments: Any) -> Problem:
        """Read the files, once, and return them as a problem with these arguments of the environment."""
        return self._loaded.problem(**arguments)

    @cached_property
    def _loaded(self) -> ProblemData:
        return load(given_options(self), is_for_plan=False)


def given_options(inputs: Inputs) -> dict[str, Any]:
    """Return the fields that are not at their defaults."""
    values = ((field.name, getattr(inputs, field.name)) for field in fields(inputs))
    given = {name: value for name, value in values if value is not None and value is not False}
    return {
        name: value
        for name, value in given.items()
        if not (name in FILES and isinstance(value, str) and not value)
    }
