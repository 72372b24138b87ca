"""A user's files, read and fitted together."""

from collections.abc import Sequence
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
from rapa_env.files.source import FileFormat
from rapa_env.readers.logs.columns import Where
from rapa_env.readers.logs.events import Events, read_events
from rapa_env.readers.networks.link_costs import read_parts
from rapa_env.readers.sites.node_table import NodeTable, read_nodes, rows_of
from rapa_env.readers.tables.names import name_key, with_nearest

DEFAULT_MOVE_COST = 0.1
NETWORK_OPTIONS = ("link_cost", "cost_scale", "one_way", "largest_part")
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

    node_table: str | Path | None = None
    network: str | Path | None = None
    events: str | Path | None = None
    instance: str | Path | None = None
    """A file from `Instance.save`, in place of a node table and a network."""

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

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    weight: float | None = None
    r_min: float | None = None
    r_max: float | None = None
    budget: float | None = None
    budget_level: float | None = None
    move_cost: float | None = None

    def __post_init__(self) -> None:
        has_own_nodes = (self.node_table or self.events) and not self.instance
        for options, is_used, remedy in (
            (NETWORK_OPTIONS, self.network, "needs --network"),
            ((*LOG_OPTIONS, "skip_unmatched"), self.events, "needs --events"),
            (("node_table", "network"), not self.instance, "cannot go with --instance, which has its own"),
            (
                (*NODE_OPTIONS, "move_cost"),
                has_own_nodes,
                "is for a node table or a log; random instances take --range",
            ),
            (
                ("move_cost",),
                not self.network,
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
        paths = (self.node_table, self.network, self.events, self.instance)
        return [Path(path) for path in paths if path and Path(path).is_file()]

    @cached_property
    def _loaded(self) -> Loaded:
        notes: list[str] = []
        try:
            return self._load(notes)
        except ValueError as error:  # what was assumed about one file may be why the next does not fit
            raise ValueError(
                "\n- ".join([f"{error}\nRead so far:", *notes]) if notes else str(error)
            ) from None

    def _load(self, notes: list[str]) -> Loaded:
        saved_as = FileFormat(self.encoding, self.separator, self.decimal, self.sheet)
        instance = Instance.load(self.instance) if self.instance else None
        table = read_nodes(self.node_table, file_format=saved_as) if self.node_table else None
        network, dropped = None, list[str]()
        if self.network:
            network, dropped = read_parts(
                self.network, self.link_cost, self.cost_scale, self.one_way, self.largest_part, saved_as
            )
        notes += [note for each in (table, network) if each for note in each.notes]
        if table and network:
            table, network = _matched(table, network, dropped, notes)

        names, log = next((each.names for each in (instance, network, table) if each), None), None
        if self.events:
            skip = self.skip_unmatched or dropped
            log = read_events(
                self.events,
                **self._given(LOG_OPTIONS),
                nodes=names,
                skip_unmatched=skip,
                file_format=saved_as,
            )
            names = log.nodes
            notes += log.notes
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
