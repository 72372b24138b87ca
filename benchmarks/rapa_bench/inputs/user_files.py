"""A user's files, read and fitted together."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rapa_bench.inputs.own_nodes import NodeDefaults, OwnNodes, own_nodes
from rapa_bench.lineup.problem import Problem
from rapa_env import Instance, Network
from rapa_env.basics.checks import non_negative
from rapa_env.basics.wording import listed
from rapa_env.files.origin import Doubt, FileFormat
from rapa_env.files.source import Source
from rapa_env.readers.logs.events import Events, read_events
from rapa_env.readers.logs.row_filter import Where
from rapa_env.readers.networks.link_costs import is_topohub_name, read_parts
from rapa_env.readers.sites.node_table import NodeTable, read_nodes, rows_of
from rapa_env.readers.tables.names import name_key, with_nearest
from rapa_env.readers.tables.table import Readable, origin_of
from rapa_env.readers.tables.workbooks import has_sheet

DEFAULT_MOVE_COST = 0.1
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
)
NODE_OPTIONS = tuple(field.name for field in fields(NodeDefaults))


class Loaded(NamedTuple):
    network: Network | None
    nodes: OwnNodes | None
    """None where the nodes' values are to be drawn at random."""
    log: Events | None
    notes: list[str]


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

    def __post_init__(self) -> None:
        has = self._given(FILES)
        has_own_nodes = has.keys() & {"node_table", "events"} and not self.instance
        for options, is_used, remedy in (
            (("table_column", "keep_totals"), "node_table" in has, "needs --node-table"),
            (("sheet", "header_line", "quote"), has, "needs a file to read"),
            (NETWORK_OPTIONS, "network" in has, "needs --network"),
            ((*LOG_OPTIONS, "skip_unmatched"), "events" in has, "needs --events"),
            (("node_table", "network"), not self.instance, "cannot go with --instance, which has its own"),
            (
                (*NODE_OPTIONS, "move_cost"),
                has_own_nodes,
                "is for a node table or a log; random instances take --range",
            ),
            (
                ("move_cost",),
                "network" not in has,
                "is for when there is no network; scale its costs with --cost-scale",
            ),
        ):
            if not is_used and (given := list(self._given(options))):
                raise ValueError(f"--{given[0].replace('_', '-')} {remedy}.")

    def problem(self, **arguments: Any) -> Problem:
        """Read the files, once, and return them as a problem with these arguments of the environment."""
        network, nodes, log, notes = self._loaded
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
        given: dict[str, Any] = {"instance": nodes.instance} if nodes else {"network": network}
        return Problem(
            notes=notes, files=self._files, attacks=log.attacks if log else None, **given, **arguments
        )

    def _given(self, names: Sequence[str]) -> dict[str, Any]:
        return {
            name: value for name in names if (value := getattr(self, name)) is not None and value is not False
        }

    @property
    def _files(self) -> list[Path]:
        paths = self._given((*FILES, "instance")).values()
        return [Path(path) for path in paths if isinstance(path, str | os.PathLike) and Path(path).is_file()]

    @cached_property
    def _loaded(self) -> Loaded:
        notes: list[str] = []
        try:
            return self._load(notes)
        except ValueError as error:  # what was assumed about one file may be why the next does not fit
            afterword = "\n- ".join(["\nRead so far:", *notes]) if notes else ""
            if isinstance(error, Doubt):
                error.afterword = afterword
                raise
            raise ValueError(f"{error}{afterword}") from None

    def _sources(self) -> dict[str, Any]:
        """Open the files. A sheet is for those that have it, if any has."""
        lines = _pairs("--header-line", self.header_line, FILES)
        given = {
            name: data
            for name, data in self._given(FILES).items()
            if not (isinstance(data, str) and not data)
        }

        def opened(name: str, sheet: str | None) -> Any:
            line = lines.get(name)
            if line is not None and not str(line).isdecimal():
                raise ValueError(f"--header-line {line} is no line number. Give one, or such as events=3.")
            saved_as = FileFormat(
                self.encoding,
                self.separator,
                self.decimal,
                sheet,
                None if line is None else int(line),
                self.quote,
            )
            return (
                given[name]
                if name == "network" and is_topohub_name(given[name])
                else origin_of(given[name], saved_as)
            )

        sources = {name: opened(name, self.sheet) for name in given}
        books = {
            name: each
            for name, each in sources.items()
            if self.sheet and isinstance(each, Source) and each.is_workbook
        }
        lacking = [name for name, book in books.items() if not has_sheet(book)]
        return sources | {name: opened(name, None) for name in lacking if len(lacking) < len(books)}

    def _load(self, notes: list[str]) -> Loaded:
        sources, table = self._sources(), None
        instance = Instance.load(self.instance) if self.instance else None
        if "node_table" in sources:
            columns = _pairs("--table-column", self.table_column, ())
            table = read_nodes(sources["node_table"], columns=columns, keep_totals=self.keep_totals)
        network, dropped = None, list[str]()
        if "network" in sources:
            pricing = self.link_cost, self.cost_scale, self.one_way, self.largest_part
            network, dropped = read_parts(
                sources["network"], *pricing, None, (self.source_column, self.target_column)
            )
        notes += [note for each in (table, network) if each for note in each.notes]
        if table and network:
            table, network = _matched(table, network, dropped, notes)

        names, log = next((each.names for each in (instance, network, table) if each), None), None
        if "events" in sources:
            skip = self.skip_unmatched or dropped
            log = read_events(
                sources["events"],
                **self._given(LOG_OPTIONS),
                nodes=names,
                skip_unmatched=skip,
            )
            names = log.nodes
            notes += log.notes
        if self.sheet and not any(getattr(source, "has_sheets", False) for source in sources.values()):
            raise ValueError(f"No file has a sheet or part called {self.sheet!r}. Leave out --sheet.")
        if instance:
            return Loaded(instance.network, OwnNodes(instance, instance.initial, True), log, notes)
        if names is None or not (table or log):
            return Loaded(
                network,
                None,
                None,
                [*notes, *["The nodes' values and the budget are drawn at random."] * bool(network)],
            )
        if network is None:
            cost = DEFAULT_MOVE_COST if self.move_cost is None else non_negative("move_cost", self.move_cost)
            network = Network(
                np.full((len(names), len(names)), cost), names, table.positions if table else None
            )
            notes.append(f"There is no network, so any move costs {cost:g} a unit (--move-cost).")
        return Loaded(
            network, own_nodes(network, table, NodeDefaults(**self._given(NODE_OPTIONS)), notes), log, notes
        )


def loaded(inputs: Inputs) -> Loaded:
    """Return what the files hold. They are read once."""
    return inputs._loaded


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


def _matched(
    table: NodeTable, network: Network, dropped: list[str], notes: list[str]
) -> tuple[NodeTable, Network]:
    """Return the table without the dropped nodes, and the network in the table's order and spelling."""
    place = {name_key(name): at for at, name in enumerate(network.names)}
    gone, tabled = set(map(name_key, dropped)), set(map(name_key, table.names))
    table = rows_of(table, [row for row, name in enumerate(table.names) if name_key(name) not in gone])
    relays = [name for name in network.names if name_key(name) not in tabled]
    if strangers := [name for name in table.names if name_key(name) not in place]:
        raise ValueError(
            "These nodes of the table are not in the network: "
            f"{with_nearest(strangers, relays or network.names)}. Correct the names, or add their links."
        )
    if relays:
        notes.append(f"These nodes are not in the table, so they only relay: {listed(relays)}.")
    names = [*table.names, *relays]
    order = [place[name_key(name)] for name in names]
    positions = None if network.positions is None else network.positions[order]
    if table.positions is not None and (positions is None or not relays):
        positions = np.pad(table.positions, ((0, len(relays)), (0, 0)), constant_values=np.nan)
    return table, Network(network.costs[np.ix_(order, order)], names, positions)
