"""Flags that several commands share."""

import dataclasses
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rapa_env.attackers import BUILT_IN

if TYPE_CHECKING:
    from rapa_bench.setup.problem import Problem

Decorator = Callable[[Any], Any]


class Numbers(click.ParamType):
    """Numbers with commas between them."""

    def __init__(self, kind: type) -> None:
        self.kind = kind
        self.name = "N[,N...]" if kind is int else "X[,X...]"

    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            numbers = [self.kind(part) for part in value.split(",")]
        except ValueError:
            noun = "whole number" if self.kind is int else "number"
            self.fail(f"{value!r} is not a {noun}, or a list such as 20,40.")
        return tuple(dict.fromkeys(numbers))


class RadiusOrFile(click.ParamType):
    """A number, or else the path of a file."""

    name = "RADIUS|FILE"

    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        try:
            return float(value)
        except ValueError:
            if not Path(value).is_file():
                self.fail(
                    f"{value!r} is neither a file nor a number, such as 0.5, in units of a move's cost."
                )
            return value


def together(*decorators: Decorator) -> Decorator:
    """Combine flags into one decorator. The help lists them in this order."""

    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


option = click.option

input_flags = together(
    option(
        "--node-table", metavar="FILE", help="Your nodes: name, weight, r_min, r_max, holding, probability."
    ),
    option(
        "--network",
        metavar="FILE",
        help="GraphML, GML, JSON, an edge list, a cost matrix, a TopoHub name, or sparse.",
    ),
    option(
        "--events",
        metavar="FILE",
        multiple=True,
        help="A log: CSV, a workbook, JSON or Parquet. Repeat it, or give a folder or a ZIP archive.",
    ),
    option("--instance", metavar="FILE", help="A saved instance, in place of a node table and a network."),
    option(
        "--table-column",
        metavar="MEANING=NAME",
        multiple=True,
        help="A node table's column, as in weight=Value or weight=none.",
    ),
    option("--keep-totals", is_flag=True, help="A row that is the sum of others is a node too."),
    option("--source-column", metavar="NAME", help="Where links in a table start. [default: detected]"),
    option("--target-column", metavar="NAME", help="Where they end. [default: detected]"),
    option(
        "--link-cost",
        metavar="NAME",
        help="The links' cost attribute. [default: cost, else distance, else 1]",
    ),
    option("--cost-scale", type=float, help="Multiplies link costs or distances."),
    option("--one-way", is_flag=True, help="Links in a table do not serve the way back."),
    option("--largest-part", is_flag=True, help="Drop the nodes that are cut off."),
    option(
        "--time-column", metavar="NAME", help="The log's times; join two as date+time. [default: detected]"
    ),
    option("--node-column", metavar="NAME", help="The log's nodes. [default: detected]"),
    option(
        "--count-column",
        metavar="NAME",
        help="How many incidents a row stands for, or none. [default: detected]",
    ),
    option("--id-column", metavar="NAME", help="Rows with one id are one incident; join two as year+id."),
    option("--severity-column", metavar="NAME", help="What each incident weighs."),
    option(
        "--measure",
        type=click.Choice(["presence", "count", "severity"]),
        help="Of a slot's incidents. [default: count for plan, else presence; severity with its column]",
    ),
    option("--cell", metavar="SIZE", help="Make the nodes square cells, such as 1km. [default: chosen]"),
    option("--x-column", metavar="NAME", help="The log's longitudes, or x. [default: detected]"),
    option("--y-column", metavar="NAME", help="Its latitudes, or y. [default: detected]"),
    option("--coordinates", type=click.Choice(["degrees", "metres", "feet"]), help="[default: detected]"),
    option("--crs", metavar="CODE", help="The coordinate system of files that declare none, as EPSG:32610."),
    option("--areas", metavar="FILE", help="Polygons as the nodes: GeoJSON, a GeoPackage or a shapefile."),
    option("--keep-outliers", is_flag=True, help="Keep the points that lie far from all others."),
    option(
        "--slot",
        metavar="LENGTH",
        help="hour, day, week, month, year, 6h, or a number. [default: week, unless times are coarser]",
    ),
    option("--where", metavar="COLUMN=VALUE", multiple=True, help="Keep only such rows; != leaves them out."),
    option("--since", metavar="TIME", help="The start of the period. [default: the first incident]"),
    option("--until", metavar="TIME", help="Its end, included. [default: the last incident]"),
    option("--days", metavar="DAYS", help="Keep only a shift's days, such as fri,sat or mon-fri."),
    option("--hours", metavar="FROM-TO", help="Keep only its hours, such as 18-24, or 22-6 across midnight."),
    option(
        "--date-order",
        type=click.Choice(["day-first", "month-first", "year-first"]),
        help="For dates such as 01/02/2024.",
    ),
    option("--timezone", metavar="NAME", help="The clock that slots follow. [default: UTC]"),
    option(
        "--missing",
        metavar="TEXT",
        multiple=True,
        help='Means "no value" in the log. With "", NA is a name. [default: NA, null, ...]',
    ),
    option("--skip-unmatched", is_flag=True, help="Skip incidents at nodes that the other files lack."),
    option("--encoding", metavar="NAME", help="For files that are not Unicode. [default: detected]"),
    option("--separator", metavar="CHARACTER", help="[default: detected]"),
    option("--decimal", type=click.Choice([".", ","]), help="[default: detected]"),
    option(
        "--sheet", metavar="NAME", help="Or a layer, or a file in a ZIP archive. [default: the most familiar]"
    ),
    option(
        "--header-line",
        metavar="[FILE=]N",
        multiple=True,
        help="0 for none; for one file, such as events=3. [default: detected]",
    ),
    option("--quote", type=click.Choice(['"', "'", "none"]), help='The mark around cells. [default: "]'),
    option("--weight", type=float, help="For nodes that have none. [default: 1]"),
    option("--r-min", type=float, help="For nodes that have none. [default: 1]"),
    option("--r-max", type=float, help="For nodes that have none. [default: 2]"),
    option("--budget", type=float, help="The total resource, when there are no holdings."),
    option("--budget-level", type=float, help="The same, as a share of the total range. [default: 0.2]"),
    option(
        "--move-cost",
        type=float,
        help="Per unit, when there is no network. [default: 0.1, or by distance in a plan]",
    ),
)
weight_flags = together(
    option("--damage-weight", type=float, help="The price of damage in the cost. [default: 1]"),
    option("--transfer-weight", type=float, help="The price of transfers in the cost. [default: 1]"),
)
game_flags = together(
    option("--nodes", type=Numbers(int), help="The size of random instances. [default: 30]"),
    option("--horizon", type=Numbers(int), help="Slots in an episode. [default: 20, or the whole log]"),
    option(
        "--observation",
        type=click.Choice(["default", "full"]),
        help="A trained policy gets its own. [default: default]",
    ),
    option("--action-mode", type=click.Choice(["coverage", "shares"]), help="[default: coverage]"),
    option(
        "--range",
        "ranges",
        metavar="NAME=LOW:HIGH",
        multiple=True,
        help="For random instances: weight, attack_prob, r_min, range, budget or link_cost.",
    ),
    option(
        "--reach",
        type=RadiusOrFile(),
        help="A unit also protects the nodes that it could move to for this cost. Or an n × n matrix of "
        "how much a unit at a column counts for a row. [default: its own node only]",
    ),
    option(
        "--detection",
        type=float,
        help="The chance that an incident at a node with no coverage is observed. [default: 1]",
    ),
)
attacker_flag = option(
    "--attacker",
    metavar="NAME",
    help=f"{', '.join(BUILT_IN)} or module:Class, with options as in quantal:k=3. [default: bernoulli]",
)
problem_flags = together(game_flags, attacker_flag, weight_flags, input_flags)
agent_flags = together(
    option("--alpha", type=float, help="The accepted chance that damage exceeds its bound. [default: 0.05]"),
    option("--risk-model", type=click.Choice(["paper", "cantelli"]), help="[default: paper]"),
    option("--solver", type=click.Choice(["builtin", "gurobi"]), help="[default: builtin]"),
)
seed_flag = option(
    "--seed", type=int, default=0, show_default=True, help="Decides the instances and attacks."
)
output_flags = together(
    option(
        "--out", type=click.Path(path_type=Path), metavar="DIR", help="[default: a folder under rapa-results]"
    ),
    option("--overwrite", is_flag=True, help="Replace the results of an earlier run in that folder."),
)
worker_flags = together(
    option("--jobs", type=int, help="The number of local processes."),
    option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
)


def given(flags: dict[str, Any], *names: str) -> dict[str, Any]:
    """Return those of the named flags that the user typed. The library has the defaults."""
    return {
        name: flags[name]
        for name in names
        if flags.get(name) is not None and flags[name] != () and flags[name] is not False
    }


def agent_options(flags: dict[str, Any]) -> dict[str, Any]:
    return given(flags, "alpha", "risk_model", "solver", "stochastic")


def inputs_from(flags: dict[str, Any]) -> Any:
    from rapa_bench.inputs.user_files import Inputs

    if len(flags["events"]) == 1:
        flags = flags | {"events": flags["events"][0]}
    return Inputs(**given(flags, *(field.name for field in dataclasses.fields(Inputs))))


def problems_from(flags: dict[str, Any]) -> list["Problem"]:
    """Return a problem for each combination of --nodes and --horizon."""
    arguments = given(flags, "damage_weight", "transfer_weight", "action_mode", "observation", "detection")
    if isinstance(flags.get("reach"), float):
        arguments["reach"] = flags["reach"]
        flags = flags | {"reach": None}
    if str(flags.get("network")) == "sparse" and not Path("sparse").exists():
        if given(flags, "node_table", "events", "instance"):
            raise ValueError(
                "--network sparse is for random instances. With your own nodes, give their links."
            )
        flags = flags | {"network": None}
        arguments["network"] = "sparse"
    inputs = inputs_from(flags)
    if flags.get("attacker"):
        from rapa_bench.setup.attacker_specs import attacker_from

        arguments["attacker"] = attacker_from(flags["attacker"])
    if flags.get("ranges"):
        arguments["ranges"] = _ranges(flags["ranges"])
    sizes = itertools.product(flags.get("nodes") or [None], flags.get("horizon") or [None])
    return [inputs.problem(n_nodes=n_nodes, horizon=horizon, **arguments) for n_nodes, horizon in sizes]


def problem_from(flags: dict[str, Any]) -> "Problem":
    problem, *others = problems_from(flags)
    if others:
        raise click.UsageError("This command takes one number for --nodes and one for --horizon.")
    return problem


def _ranges(texts: tuple[str, ...]) -> Any:
    from rapa_env import Ranges

    names = [field.name for field in dataclasses.fields(Ranges)]
    ranges = {}
    for text in texts:
        name, _, ends = text.partition("=")
        low, _, high = ends.partition(":")
        try:
            ranges[names[names.index(name.replace("-", "_"))]] = float(low), float(high or low)
        except ValueError:
            raise click.UsageError(
                f"--range {text} is not NAME=LOW:HIGH, with a name from {', '.join(names)}."
            ) from None
    return Ranges(**ranges)
