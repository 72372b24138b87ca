"""Fitting the places in a user's files together."""

from dataclasses import replace
from typing import Any

from rapa_env import Network
from rapa_io.logs.events import Events
from rapa_io.sites.node_table import NodeTable


def declared_systems(sources: dict[str, Any]) -> tuple[str, ...]:
    """Return the coordinate systems that the files which were read so far declare."""
    declared = (getattr(source, "declared_crs", None) for source in sources.values())
    return tuple(filter(None, declared))


def with_positions_of_log(
    table: NodeTable | None, network: Network | None, log: Events
) -> tuple[NodeTable | None, Network | None]:
    """Give the nodes the positions that were found with the log, unless they have their own.

    Positions on a plane give way to areas on the globe, as the two cannot be drawn together.
    """
    nodes = network or table
    if nodes is None or log.positions is None:
        return table, network
    has_areas_on_globe = log.outlines is not None and log.is_geographic
    if nodes.positions is not None and (nodes.is_geographic or not has_areas_on_globe):
        return table, network
    if network:
        return table, Network(network.costs, network.names, log.positions, is_geographic=log.is_geographic)
    return table and replace(table, positions=log.positions, is_geographic=log.is_geographic), None
