"""The network of a user's nodes: theirs, fitted to their table, or one made from positions."""

import numpy as np

from rapa_env import Network
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import non_negative
from rapa_env.basics.wording import counted, listed
from rapa_env.problem.geography import distances_between
from rapa_env.problem.network import network_of_paths
from rapa_io.options import option
from rapa_io.sites.node_table import NodeTable, rows_of
from rapa_io.tables.names import name_key, with_nearest

DEFAULT_MOVE_COST = 0.1


def matched(
    table: NodeTable, network: Network, dropped: list[str], notes: list[str]
) -> tuple[NodeTable, Network]:
    """Return the table without the dropped nodes, and the network in the table's order and spelling."""
    place = {name_key(name): at for at, name in enumerate(network.names)}
    gone = set(map(name_key, dropped))
    tabled = set(map(name_key, table.names))
    table = rows_of(table, [row for row, name in enumerate(table.names) if name_key(name) not in gone])
    relays = [name for name in network.names if name_key(name) not in tabled]
    if unmatched := [name for name in table.names if name_key(name) not in place]:
        raise ValueError(
            "These nodes of the table are not in the network: "
            f"{with_nearest(unmatched, relays or network.names)}. Correct the names, or add their links."
        )
    if relays:
        notes.append(f"These nodes are not in the table, so they only relay: {listed(relays)}.")
    names = [*table.names, *relays]
    order = [place[name_key(name)] for name in names]
    positions = None if network.positions is None else network.positions[order]
    is_geographic = network.is_geographic
    if table.positions is not None and (positions is None or not relays):
        is_geographic = table.is_geographic
        positions = np.pad(table.positions, ((0, len(relays)), (0, 0)), constant_values=np.nan)
    return table, Network(network.costs[np.ix_(order, order)], names, positions, is_geographic=is_geographic)


def flat_network(
    names: tuple[str, ...],
    positions: Floats | None,
    is_geographic: bool,
    cost: float | None,
    notes: list[str],
) -> Network:
    """Link every two nodes at one cost."""
    cost = flat_price(DEFAULT_MOVE_COST if cost is None else cost, notes)
    costs = cost * (1 - np.eye(len(names)))
    return network_of_paths(costs, costs, names=names, positions=positions, is_geographic=is_geographic)


def distance_network(
    names: tuple[str, ...], positions: Floats, is_geographic: bool, scale: float | None, notes: list[str]
) -> Network:
    """Price each move by its straight distance.

    By default the mean move costs what any does with no positions.
    """
    lengths = distances_between(positions[:, None], positions, is_geographic)
    others = ~np.eye(len(names), dtype=bool)
    mean = lengths[others & np.isfinite(lengths)].mean()
    scale = price_of_distance(mean, is_geographic, scale, notes)
    if unplaced := int((~np.isfinite(positions).all(axis=1)).sum()):
        # With half the longest distance, no way through such a node is a short cut.
        unknown = max(mean, np.nanmax(lengths) / 2)
        lengths = np.where(np.isnan(lengths), unknown, lengths) * others
        notes.append(
            f"{counted(unplaced, 'node')} without a position are taken to be {unknown:,.3g} from all others."
        )
    costs = scale * lengths
    return network_of_paths(costs, costs, names=names, positions=positions, is_geographic=is_geographic)


def flat_price(cost: float, notes: list[str]) -> float:
    """Return the checked cost of any move, and note it."""
    cost = non_negative("move_cost", cost)
    notes.append(f"There is no network, so any move costs {cost:g} a unit ({option('move_cost')}).")
    return cost


def price_of_distance(mean: float, is_geographic: bool, scale: float | None, notes: list[str]) -> float:
    """Return what a unit of distance costs, given the `mean` distance between nodes, and note it."""
    why = f", so that the mean move costs {DEFAULT_MOVE_COST:g}" if scale is None else ""
    scale = DEFAULT_MOVE_COST / mean if scale is None else non_negative("cost_scale", scale)
    notes.append(
        f"There is no network, so moves are priced by distance: {scale:.3g} a unit and "
        f"{'km' if is_geographic else 'unit of distance'}{why}. Set that with {option('cost_scale')}, or "
        f"one price with {option('move_cost')}."
    )
    return scale


def are_apart(positions: Floats | None) -> bool:
    """Whether at least two places are known, so that distances say something."""
    return positions is not None and len(np.unique(positions[np.isfinite(positions).all(axis=1)], axis=0)) > 1
