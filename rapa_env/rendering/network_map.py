"""A network with its coverage, attacks and transfers, on Matplotlib axes. Imported on demand."""

import warnings
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from rapa_env.basics.arrays import Array, Bools, Floats
from rapa_env.model.damage import coverage, holding
from rapa_env.problem.instance import Instance
from rapa_env.problem.network import Network
from rapa_env.problem.transfer import LinkFlow

ATTACK_COLOUR = "#D55E00"
MOVE_COLOUR = "#B07800"
LINK_COLOUR = "#CCCCCC"
REACH_COLOUR = "#009E73"
MOST_LABELS = 45
MOST_ARROWS = 150
MOST_LINKS = 10_000
LONGEST_LABEL = 22
TEXT: dict[str, Any] = {
    "fontsize": 8,
    "parse_math": False,  # a node may be called $x^$
    "path_effects": [withStroke(linewidth=2.5, foreground="white")],
    "zorder": 5,
}


class NetworkMap:
    """Nodes stand at their coordinates if they have any, and else as their links suggest."""

    def __init__(self, network: Network, names: Sequence[str]) -> None:
        linked = np.triu(np.isfinite(network.costs) | np.isfinite(network.costs.T), 1)
        n = len(linked)
        is_complete = n > 3 and linked.sum() == n * (n - 1) // 2
        would_hide_nodes = is_complete or linked.sum() > min(5 * n, MOST_LINKS)
        self.links = np.empty((0, 2), int) if would_hide_nodes else np.argwhere(linked)
        self.has_coordinates = _known(network).sum() >= min(max(2, network.n_nodes // 2), network.n_nodes)
        self.places = _places(network, self.links, self.has_coordinates)
        self.names = names

    def draw(
        self,
        axes: Axes,
        instance: Instance,
        allocation: Floats,
        moves: Sequence[LinkFlow],
        attacks: Bools | None = None,
        unseen: Bools | None = None,
    ) -> None:
        """Draw one slot. `moves` come largest first. `unseen` marks the attacks that nobody observed."""
        weights = instance.weights
        (x, y) = self.places.T
        sizes = np.clip(9_000 / len(x), 6, 420) * (0.25 + 0.75 * weights / (weights.max() or 1))
        axes.add_collection(
            LineCollection(list(self.places[self.links]), colors=LINK_COLOUR, linewidths=1, zorder=1)
        )
        dots = axes.scatter(
            x,
            y,
            sizes,
            coverage(instance, allocation),
            cmap="Blues",
            vmin=0,
            vmax=1,
            edgecolors="#333333",
            linewidths=0.7,
            zorder=3,
        )
        if instance.reach is not None:
            self._reach(axes, instance, allocation, sizes)
        if attacks is not None:
            unseen = np.zeros_like(attacks) if unseen is None else unseen
            self._rings(axes, sizes, attacks & ~unseen, "solid")
            self._rings(axes, sizes, unseen, (0, (1, 1)))
        moves = moves[:MOST_ARROWS]
        radii = np.sqrt(sizes) / 2 + 1
        for move in moves:
            thickness = move.amount / moves[0].amount * min(20 / len(moves), 1)  # thinner in a crowd
            self._arrow(axes, move.origin, move.destination, thickness, radii)
        for node in self._labelled(moves):
            name = self.names[node]
            shown = name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"
            lift = (0, np.sqrt(sizes[node]) / 2 + 4)
            axes.annotate(
                shown, (x[node], y[node]), xytext=lift, textcoords="offset points", ha="center", **TEXT
            )
        axes.set(aspect="equal", adjustable="datalim", xmargin=0.08, ymargin=0.08)
        axes.axis("off")
        axes.figure.colorbar(
            dots, cax=axes.inset_axes((1.01, 0.3, 0.02, 0.4)), label="Coverage", ticks=[0, 0.5, 1]
        )

    def _rings(self, axes: Axes, sizes: Floats, chosen: Bools, style: Any) -> None:
        if chosen.any():
            axes.scatter(
                self.places[chosen, 0],
                self.places[chosen, 1],
                s=(1.15 * np.sqrt(sizes[chosen]) + 3) ** 2,
                facecolors="none",
                edgecolors=ATTACK_COLOUR,
                linewidths=2 if len(sizes) <= MOST_LABELS else 1,
                linestyles=[style],
                zorder=4,
            )

    def _reach(self, axes: Axes, instance: Instance, allocation: Floats, sizes: Floats) -> None:
        """Mark what each node holds itself, and join each that is covered from afar to its main source."""
        assert instance.reach is not None
        own = holding(instance, allocation)
        given = instance.reach * (own * instance.ranges)
        np.fill_diagonal(given, 0)
        helped = np.flatnonzero((coverage(instance, allocation) > own + 1e-6) & given.any(axis=1))
        pairs = np.column_stack([given[helped].argmax(axis=1), helped])
        axes.add_collection(
            LineCollection(list(self.places[pairs]), colors=REACH_COLOUR, linewidths=1.4, zorder=2)
        )
        holds = own * instance.ranges > 0
        axes.scatter(
            self.places[holds, 0],
            self.places[holds, 1],
            s=0.45 * (sizes * own)[holds],
            color=REACH_COLOUR,
            edgecolors="white",
            linewidths=0.6,
            zorder=3.5,
        )

    def _labelled(self, moves: Sequence[LinkFlow]) -> list[int]:
        """Name all of a few nodes. Of many, name those that gain or lose most, as far as there is room."""
        if len(self.names) <= MOST_LABELS:
            return list(range(len(self.names)))
        change = np.zeros(len(self.names))
        chosen = list[int]()
        for origin, end, amount in moves:
            change[[origin, end]] += -amount, amount
        room = np.ptp(self.places, axis=0).max() * np.array([0.11, 0.035])
        for node in np.argsort(-np.abs(change))[: min(np.count_nonzero(change), MOST_LABELS)].tolist():
            if (np.abs(self.places[chosen] - self.places[node]) > room).any(axis=1).all():
                chosen.append(node)
        return chosen

    def _arrow(self, axes: Axes, origin: int, end: int, share: float, radii: Floats) -> None:
        look = {
            "arrowstyle": "-|>",
            "color": MOVE_COLOUR,
            "linewidth": 0.6 + 2.2 * share,
            "mutation_scale": 8 + 6 * share,
        }
        look |= {"shrinkA": radii[origin], "shrinkB": radii[end]}
        axes.annotate("", tuple(self.places[end]), tuple(self.places[origin]), arrowprops=look, zorder=2)


def _known(network: Network) -> Any:
    given = network.positions
    return np.zeros(network.n_nodes, bool) if given is None else np.isfinite(given).all(axis=1)


def _places(network: Network, links: Array, has_coordinates: bool) -> Floats:
    n = network.n_nodes
    if has_coordinates:
        return _filled_in(np.array(network.positions), _known(network), network.distances)
    if len(links) == 0:
        angles = 2 * np.pi * np.arange(n) / n
        return np.column_stack([np.sin(angles), np.cos(angles)])
    graph = nx.empty_graph(n)
    graph.add_edges_from(links.tolist())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        layout = nx.kamada_kawai_layout(graph) if n <= 300 else nx.spectral_layout(graph)
    return np.array([layout[node] for node in range(n)])


def _filled_in(places: Floats, known: Any, distances: Floats) -> Floats:
    """Put each node that has no coordinates beside the three nearest that have."""
    step = 0.02 * np.ptp(places[known], axis=0).max()
    for node in np.flatnonzero(~known):
        nearest = np.argsort(distances[node, known])[:3]
        places[node] = places[known][nearest].mean(axis=0) + step * np.array([np.sin(node), np.cos(node)])
    return places
