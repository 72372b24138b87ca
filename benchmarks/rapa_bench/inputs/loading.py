"""Reading a user's files, and fitting them together. `options` are the given fields of an `Inputs`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rapa_bench.inputs.links import are_apart, distance_network, flat_network, matched
from rapa_bench.inputs.own_nodes import NodeDefaults, OwnNodes, in_whole_units, own_nodes
from rapa_bench.setup.problem import Problem
from rapa_env import Instance, Network
from rapa_env.basics.arrays import Array
from rapa_env.basics.wording import counted
from rapa_io.files.origin import AmbiguousInputError, FileFormat
from rapa_io.files.source import Source
from rapa_io.logs.events import Events, read_events
from rapa_io.networks.link_costs import is_topohub_name, read_parts
from rapa_io.sites.node_table import NodeTable, read_nodes
from rapa_io.tables.table import origin_of
from rapa_io.tables.workbooks import has_sheet

FILES = ("node_table", "network", "events")
NETWORK_OPTIONS = ("link_cost", "cost_scale", "one_way", "largest_part", "source_column", "target_column")
LOG_OPTIONS = (
    "time_column",
    "node_column",
    "slot",
    "where",
    "since",
    "until",
    "date_order",
    "timezone",
    "missing",
    "count_column",
    "cell",
    "x_column",
    "y_column",
    "keep_outliers",
)
NODE_OPTIONS = ("weight", "r_min", "r_max", "budget", "budget_level")
MEASURES = ("presence", "count", "severity")
WHOLE_SLOT = 0.75
"""A plan leaves out a last slot of which the log covers less."""


@dataclass(frozen=True)
class ProblemData:
    network: Network | None
    nodes: OwnNodes | None
    """None where the nodes' values are to be drawn at random."""
    log: Events | None
    measure: str
    notes: list[str]
    files: list[Path]

    @property
    def history(self) -> Array | None:
        """slots × nodes: the log in its measure."""
        if self.log is None:
            return None
        return self.log.attacks if self.measure == "presence" else self.log.counts

    def problem(self, **arguments: Any) -> Problem:
        nodes = self.nodes
        log = self.log
        notes = self.notes
        if nodes and arguments.get("ranges"):
            raise ValueError(
                "--range shapes random instances, but the nodes come from your files. Leave it out."
            )
        if log and arguments.get("attacker"):
            raise ValueError("--events replays a log, so no --attacker plays. Give one or the other.")
        if nodes and not log and nodes.instance.attack_probs is None and not arguments.get("attacker"):
            raise ValueError(
                "Nothing says where attacks fall. Add a probability column, or give a log with --events."
            )
        if log and arguments.get("horizon") and arguments["horizon"] < len(log.attacks):
            notes = [
                *notes,
                f"An episode has {arguments['horizon']:,} of the log's {len(log.attacks):,} slots.",
            ]
        given: dict[str, Any] = {"instance": nodes.instance} if nodes else {"network": self.network}
        given["attacks" if self.measure == "presence" else "incidents"] = self.history
        return Problem(notes=notes, files=self.files, **given | arguments)


def load(options: dict[str, Any], is_for_plan: bool) -> ProblemData:
    """A plan counts incidents, leaves out a last slot that is cut short, and prices moves by distance."""
    notes: list[str] = []
    try:
        return _load(options, is_for_plan, notes)
    except ValueError as error:  # what was assumed about one file may be why the next does not fit
        afterword = "\n- ".join(["\nRead so far:", *notes]) if notes else ""
        if isinstance(error, AmbiguousInputError):
            error.afterword = afterword
            raise
        raise ValueError(f"{error}{afterword}") from None


def _load(options: dict[str, Any], is_for_plan: bool, notes: list[str]) -> ProblemData:
    sources = _sources(options)
    instance = Instance.load(options["instance"]) if "instance" in options else None
    table, network, dropped = _nodes_and_links(sources, options, notes)
    placed: Any = instance.network if instance else network or table
    names = instance.names if instance else placed and placed.names

    default = "severity" if "severity_column" in options else "count" if is_for_plan else "presence"
    log = None
    measure = options.get("measure", default)
    if "events" in sources:
        log = read_events(
            sources["events"],
            **_among(options, (*LOG_OPTIONS, "coordinates", *["severity_column"] * (measure == "severity"))),
            nodes=names,
            positions=placed and placed.positions,
            skip_unmatched=options.get("skip_unmatched") or dropped,
        )
        notes += [*log.notes, *_measure_notes(log, measure, options)]
        log = _whole_slots(log, notes) if is_for_plan else log
    if "sheet" in options and not any(getattr(source, "has_sheets", False) for source in sources.values()):
        raise ValueError(f"No file has a sheet or part called {options['sheet']!r}. Leave out --sheet.")

    paths = _among(options, (*FILES, "instance")).values()
    files = [Path(path) for path in paths if isinstance(path, str | os.PathLike) and Path(path).is_file()]
    if instance:
        network = instance.network
        nodes = OwnNodes(instance, instance.initial, True, instance)
    elif table or log:
        network = network or _own_network(table, log, options, is_for_plan, notes)
        nodes = own_nodes(network, table, _defaults(options), notes)
    else:
        notes += ["The nodes' values and the budget are drawn at random."] * bool(network)
        return ProblemData(network, None, None, measure, notes, files)
    if options.keys() & {"units", "whole_units"}:
        nodes = in_whole_units(nodes, bool(options.keys() & {"budget", "units"}), notes)
    return ProblemData(network, nodes, log, measure, notes, files)


def _among(options: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _sources(options: dict[str, Any]) -> dict[str, Any]:
    """Open the files. A sheet is for the workbooks that have it, if any has."""
    lines = _pairs("--header-line", options.get("header_line"), FILES)
    wanted = options.get("sheet")

    def opened(name: str, sheet: str | None) -> Any:
        if not str(line := lines.get(name, 0)).isdecimal():
            raise ValueError(f"--header-line {line} is no line number. Give one, or such as events=3.")
        saved_as = _among(options, ("encoding", "separator", "decimal", "quote"))
        file_format = FileFormat(sheet=sheet, header_line=int(line) if name in lines else None, **saved_as)
        is_name = name == "network" and is_topohub_name(options[name])
        return options[name] if is_name else origin_of(options[name], file_format)

    sources = {name: opened(name, wanted) for name in _among(options, FILES)}
    books = {name: each for name, each in sources.items() if isinstance(each, Source) and each.is_workbook}
    lacking = [name for name, book in books.items() if wanted and not has_sheet(book)]
    return sources | {name: opened(name, None) for name in lacking if len(lacking) < len(books)}


def _nodes_and_links(
    sources: dict[str, Any], options: dict[str, Any], notes: list[str]
) -> tuple[NodeTable | None, Network | None, list[str]]:
    """Return the node table and the network, in one order, and the nodes that were dropped as cut off."""
    table = None
    network = None
    dropped = list[str]()
    if "node_table" in sources:
        columns = _pairs("--table-column", options.get("table_column"), ())
        table = read_nodes(sources["node_table"], columns=columns, **_among(options, ["keep_totals"]))
        if "coordinates" in options:
            table = replace(table, is_geographic=options["coordinates"] == "degrees")
        notes += table.notes
    if "network" in sources:
        cost, scale, one_way, largest_part, *ends = map(options.get, NETWORK_OPTIONS)
        network, dropped = read_parts(
            sources["network"], cost, scale, bool(one_way), bool(largest_part), None, (ends[0], ends[1])
        )
        notes += network.notes
    if table and network:
        table, network = matched(table, network, dropped, notes)
    return table, network, dropped


def _measure_notes(log: Events, measure: str, options: dict[str, Any]) -> list[str]:
    notes = [f"--severity-column has no effect with --measure {measure}."] * (
        "severity_column" in options and measure != "severity"
    )
    if measure != "presence":
        what = "the number of its incidents" if measure == "count" else "the sum of its incidents' severities"
        return [*notes, f"A node's damage in a slot grows with {what} (--measure)."]
    merged = (log.counts - 1).clip(0).sum()
    return notes + [
        f"A node is either attacked in a slot or not, which merges {merged:,.0f} rows or incidents "
        f"({merged / log.counts.sum():.0%}) into others. To count them all, give --measure count."
    ] * bool(merged)


def _whole_slots(log: Events, notes: list[str]) -> Events:
    if log.last_share >= WHOLE_SLOT or len(log.starts) < 2:
        return log
    notes.append(
        f"The log covers only {log.last_share:.0%} of its last slot, so that one and its "
        f"{counted(int(log.attacks[-1].sum()), 'attacked node')} are left out. If it is complete, "
        "give its end with --until."
    )
    return replace(
        log, attacks=log.attacks[:-1], counts=log.counts[:-1], starts=log.starts[:-1], last_share=1.0
    )


def _own_network(
    table: NodeTable | None, log: Events | None, options: dict[str, Any], is_for_plan: bool, notes: list[str]
) -> Network:
    placed: Any = table or log
    names = table.names if table else placed.nodes
    is_geographic = placed.is_geographic or bool(log and log.is_geographic)
    is_by_distance = (is_for_plan and "move_cost" not in options) or "cost_scale" in options
    if is_by_distance and are_apart(placed.positions):
        return distance_network(names, placed.positions, is_geographic, options.get("cost_scale"), notes)
    if "cost_scale" in options:
        raise ValueError(
            "--cost-scale needs --network, or nodes with positions. For one price, give --move-cost."
        )
    return flat_network(names, placed.positions, is_geographic, options.get("move_cost"), notes)


def _defaults(options: dict[str, Any]) -> NodeDefaults:
    for_units = {"r_min": 0.0, "r_max": 1.0, "budget": float(options["units"])} if "units" in options else {}
    return NodeDefaults(**for_units | _among(options, NODE_OPTIONS), typed=frozenset(options))


def _pairs(flag: str, given: Any, everyone: Sequence[str]) -> dict[str, Any]:
    """Read a mapping, or texts of the form NAME=VALUE. A value alone is for `everyone`."""
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    pairs: dict[str, Any] = {}
    for text in [str(given)] if isinstance(given, str | int) else given:
        name, equals, value = text.partition("=")
        name = name.replace("-", "_")
        if (name not in everyone and everyone) if equals else not everyone:
            raise ValueError(f"{flag} {text} is not of the form {'|'.join(everyone) or 'MEANING'}=VALUE.")
        pairs = pairs | {name: value} if equals else dict.fromkeys(everyone, text) | pairs
    return pairs
