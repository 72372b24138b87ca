"""The data of one problem, as a user's files give them. Nothing here loads Polars."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rapa_bench.inputs.own_nodes import OwnNodes, in_whole_units, saved_nodes
from rapa_bench.setup.problem import Problem
from rapa_env import Instance, Network
from rapa_env.basics.arrays import Array, Floats
from rapa_io.options import Interface, called_through, option

if TYPE_CHECKING:
    from rapa_io.logs.events import Events
    from rapa_io.networks.link_costs import LinkUnit
    from rapa_io.sites.node_table import NodeTable


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a user's files hold, before any default is filled in."""

    instance: Instance | None
    table: "NodeTable | None"
    network: Network | None
    link_unit: "LinkUnit | None"
    log: "Events | None"
    measure: str
    reach_source: Any
    """The opened file with a matrix of reach, or None."""
    files: list[Path]


@dataclass(frozen=True)
class ProblemData:
    """What a user's files say, with the nodes in one order throughout."""

    network: Network | None
    nodes: OwnNodes | None
    """None where the nodes' values are to be drawn at random."""
    log: "Events | None"
    measure: str
    """One of MEASURES: what a node suffers from its incidents in a slot."""
    notes: list[str]
    files: list[Path]
    """The files that were read, which no output may overwrite."""
    reach: Floats | None = None
    """The matrix of reach, if it has a file of its own."""

    @property
    def history(self) -> Array | None:
        """slots × nodes: the log in its measure."""
        if self.log is None:
            return None
        return self.log.attacks if self.measure == "presence" else self.log.counts

    def problem(self, **arguments: Any) -> Problem:
        """Return the problem that has this data, and these further arguments of the environment."""
        nodes = self.nodes
        log = self.log
        notes = self.notes
        if nodes and arguments.get("ranges"):
            raise ValueError(
                f"{option('ranges')} shapes random instances, but the nodes come from your files. Leave it "
                "out."
            )
        if log and arguments.get("attacker"):
            raise ValueError(
                f"{option('events')} replays a log, so no {option('attacker')} plays. Give one or the other."
            )
        if nodes and not log and nodes.instance.attack_probs is None and not arguments.get("attacker"):
            raise ValueError(
                "Nothing says where attacks fall. Add a probability column, or give a log with "
                f"{option('events')}."
            )
        if log and arguments.get("horizon") and arguments["horizon"] < len(log.attacks):
            notes = [
                *notes,
                f"An episode has {arguments['horizon']:,} of the log's {len(log.attacks):,} slots.",
            ]
        given: dict[str, Any] = {"instance": nodes.instance} if nodes else {"network": self.network}
        given["attacks" if self.measure == "presence" else "incidents"] = self.history
        if self.reach is not None:
            if arguments.get("reach") is not None:
                raise ValueError("A file gives the reach already. Give one or the other.")
            arguments["reach"] = self.reach
            if self.network is None and arguments.get("n_nodes") is None:
                arguments["n_nodes"] = len(self.reach)
        problem = Problem(notes=notes, files=self.files, **given | arguments)
        if self.measure == "severity" and problem.task.detection is not None:
            raise ValueError(
                f"{option('detection')} hides incidents one by one, but {option('measure', 'severity')} "
                f"keeps only the sum of their severities in a slot. Give {option('measure', 'count')}, or "
                f"leave out {option('detection')}."
            )
        return problem


@called_through(Interface.INPUTS)
def data_without_tables(instance_file: str | Path | None, whole_units: bool) -> ProblemData:
    """Return the data of a saved instance or, if there is none, those of random instances."""
    if instance_file is None:
        return ProblemData(network=None, nodes=None, log=None, measure="presence", notes=[], files=[])
    instance = Instance.load(instance_file)
    nodes = saved_nodes(instance)
    notes: list[str] = []
    if whole_units:
        nodes = in_whole_units(nodes, is_budget_given=False, notes=notes)
    files = [Path(instance_file)]
    return ProblemData(
        network=instance.network, nodes=nodes, log=None, measure="presence", notes=notes, files=files
    )
