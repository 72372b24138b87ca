"""An instance from a user's node table, with stated defaults for what it lacks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rapa_agents.solvers.lots import cheapest_repair, is_outside_bounds
from rapa_bench.inputs.option_groups import NODE_OPTIONS
from rapa_env import Instance, Network
from rapa_env.basics.arrays import Bools, Floats
from rapa_env.basics.checks import LARGEST, non_negative, per_node
from rapa_env.basics.wording import listed
from rapa_env.model.damage import damage_rate
from rapa_io.options import option

if TYPE_CHECKING:  # its module loads Polars
    from rapa_io.sites.node_table import NodeTable

DEFAULT_BUDGET_LEVEL = 0.2
"""The default budget: all minima, and this share of what lies between the minima and the maxima."""
ROUNDING = 1e-7
"""An amount this near to a whole number counts as whole."""


@dataclass(frozen=True)
class NodeDefaults:
    """The values for what a node table lacks."""

    weight: float = 1.0
    r_min: float = 1.0
    r_max: float = 2.0
    budget: float | None = None
    budget_level: float | None = None
    typed: frozenset[str] = frozenset()
    """The options that the user gave."""


def node_defaults(options: dict[str, Any]) -> NodeDefaults:
    """Return the defaults that the fields of an `Inputs` ask for."""
    values: dict[str, Any] = {}
    if "units" in options:
        values = {"r_min": 0.0, "r_max": 1.0, "budget": float(options["units"])}
    values |= {name: options[name] for name in NODE_OPTIONS if name in options}
    return NodeDefaults(**values, typed=frozenset(options))


class OwnNodes(NamedTuple):
    """A user's nodes as an instance, with what they hold today."""

    instance: Instance
    holdings: Floats
    """What the nodes hold now. Unlike `instance.initial`, it may break their bounds."""
    has_holdings: bool
    as_given: Instance
    """Before its bounds were narrowed to whole numbers."""
    is_whole: bool = False


def saved_nodes(instance: Instance) -> OwnNodes:
    """Return the nodes of a saved instance, which hold its initial allocation."""
    return OwnNodes(instance=instance, holdings=instance.initial, has_holdings=True, as_given=instance)


class NodeValues(NamedTuple):
    """What a node table says, with the defaults filled in."""

    weights: Floats
    r_min: Floats
    r_max: Floats
    holdings: Floats | None
    attack_probs: Floats | None
    budget: float

    @property
    def is_fixed(self) -> Bools:
        """Whether a node must hold one amount above 0."""
        return (self.r_min == self.r_max) & (self.r_max > 0)

    def bounds(self, is_whole: bool) -> tuple[Floats, Floats]:
        """Return the minima and the maxima, narrowed to whole numbers if the plan is in those."""
        if is_whole:
            least, most = _whole_bounds(self.r_min, self.r_max)
            return least + 0.0, most  # this turns −0 into 0, which tables would show
        return self.r_min, self.r_max


def own_nodes(
    network: Network, table: "NodeTable | None", defaults: NodeDefaults, notes: list[str]
) -> OwnNodes:
    """Put the table's values on the network's nodes, and add to `notes` what had to be assumed."""
    values = node_values(network.names, table, defaults, notes)
    instance = Instance(
        values.weights, values.r_min, values.r_max, values.budget, network, attack_probs=values.attack_probs
    )
    if values.holdings is None:
        return OwnNodes(instance=instance, holdings=instance.initial, has_holdings=False, as_given=instance)
    instance = instance.replace(initial=_within_bounds(instance, values.holdings, notes))
    return OwnNodes(instance=instance, holdings=values.holdings, has_holdings=True, as_given=instance)


def node_values(
    names: tuple[str, ...], table: "NodeTable | None", defaults: NodeDefaults, notes: list[str]
) -> NodeValues:
    """Give the first of the nodes the table's values. Any further ones only relay, with no weight or room."""
    n_relays = len(names) - len(table.names) if table else 0

    def column(field: str) -> Floats | None:
        values = getattr(table, field, None)
        return None if values is None else np.pad(values, (0, n_relays))

    def with_default(field: str, name: str) -> Floats:
        default = non_negative(name, getattr(defaults, name))
        values = column(field)
        if values is None:
            notes.append(f"Every node has {name} {default:g} ({option(name)}).")
            return np.pad(np.full(len(names) - n_relays, default), (0, n_relays))
        if empty := [node for node, value in zip(names, values, strict=True) if np.isnan(value)]:
            notes.append(f"{listed(empty)}: no {name} is given, so it is {default:g} ({option(name)}).")
        elif name in defaults.typed:
            notes.append(f"{option(name)} has no effect, as the table gives every node's {name}.")
        return np.where(np.isnan(values), default, values)

    def without_gaps(field: str, title: str, at_most: float) -> Floats | None:
        if (values := column(field)) is not None and np.isnan(values).any():
            raise ValueError(
                f"The node {names[np.isnan(values).argmax()]!r} has no {title}. "
                "Fill it in, or remove the column."
            )
        return None if values is None else per_node(title, values, names, at_most=at_most)

    weights = with_default("weights", "weight")
    r_min = with_default("r_min", "r_min")
    r_max = with_default("r_max", "r_max")
    holdings = without_gaps("holdings", "holding", LARGEST)
    probs = without_gaps("attack_probs", "probability", 1)
    budget = _budget(r_min, r_max, holdings, defaults, notes)
    return NodeValues(
        weights=weights, r_min=r_min, r_max=r_max, holdings=holdings, attack_probs=probs, budget=budget
    )


def in_whole_units(nodes: OwnNodes, is_budget_given: bool, notes: list[str]) -> OwnNodes:
    """Narrow the bounds to whole numbers. A unit within them saves as much as before."""
    given = nodes.instance
    holdings = nodes.holdings
    r_min, r_max = _whole_bounds(given.r_min, given.r_max)
    if (is_empty := r_min > r_max).any():
        raise ValueError(
            f"No whole number lies within the bounds of {given.names[is_empty.argmax()]!r}. Widen them."
        )
    if nodes.has_holdings and (is_split := np.abs(holdings - np.round(holdings)) > ROUNDING).any():
        raise ValueError(
            f"{given.names[is_split.argmax()]!r} holds {holdings[is_split][0]:g}, so no plan in whole units "
            f"can start from there. Round the holdings, or leave out {option('whole_units', True)} and "
            f"{option('units')}."
        )
    budget = float(np.round(given.budget))
    if abs(budget - given.budget) > ROUNDING:
        if is_budget_given:
            raise ValueError(
                f"{option('budget', float(given.budget))} is no whole number. Round it, or leave out "
                f"{option('whole_units', True)}."
            )
        budget = max(budget, min(r_min.sum() + 1, r_max.sum()))
        notes.append(f"In whole units the budget is {budget:,g}.")
    if not (np.allclose(r_min, given.r_min) and np.allclose(r_max, given.r_max)):
        notes.append("The bounds are narrowed to the whole numbers within them.")
    if budget > r_max.sum() and not nodes.has_holdings:
        notes.append(
            f"The nodes can use only {r_max.sum():,g} of the {budget:,g} units. To let each take more, "
            f"raise {option('r_max')}."
        )
    weights = damage_rate(given) * (r_max - r_min)
    whole = given.replace(weights=weights, r_min=r_min, r_max=r_max, budget=budget)
    start = _within_bounds(whole, np.round(holdings), []) if nodes.has_holdings else whole.initial
    whole = whole.replace(initial=nearest_whole(start, holdings))
    return OwnNodes(
        instance=whole,
        holdings=np.round(holdings) if nodes.has_holdings else whole.initial,
        has_holdings=nodes.has_holdings,
        as_given=given,
        is_whole=True,
    )


def _whole_bounds(r_min: Floats, r_max: Floats) -> tuple[Floats, Floats]:
    """Return the least and the largest whole number within each node's bounds."""
    return np.ceil(r_min - ROUNDING), np.floor(r_max + ROUNDING)


def nearest_whole(allocation: Floats, held: Floats) -> Floats:
    """Round so that the total stays.

    The largest remainders go up, and of equal ones those that are `held`.
    """
    rounded = np.floor(allocation + ROUNDING)
    remainders = np.round(allocation - rounded, 9)
    order = np.lexsort((rounded - held, -remainders))
    n_rounded_up = round(allocation.sum() - rounded.sum())
    rounded[order[:n_rounded_up]] += 1
    return rounded


def _budget(
    r_min: Floats, r_max: Floats, holdings: Floats | None, defaults: NodeDefaults, notes: list[str]
) -> float:
    budget = defaults.budget
    level = defaults.budget_level
    if budget is not None and level is not None:
        raise ValueError(f"Give {option('budget')} or {option('budget_level')}, not both.")
    if holdings is not None:
        if level is not None or (budget is not None and not np.isclose(budget, holdings.sum(), 1e-9, 0)):
            raise ValueError(
                f"The holdings add up to {holdings.sum():g}, and transfers conserve that. Leave out "
                f"{option('budget')}, {option('budget_level')} and {option('units')}, or change the "
                "holdings."
            )
        notes.append(f"The budget is the sum of the holdings, {holdings.sum():,g}.")
        return float(holdings.sum())
    if budget is None:
        level = DEFAULT_BUDGET_LEVEL if level is None else non_negative("budget_level", level)
        if level > 1:
            raise ValueError(
                f"{option('budget_level')} is a share, such as 0.2, so it cannot be {level:g}. For an "
                f"amount, use {option('budget')}."
            )
        budget = float(r_min.sum() + level * (r_max - r_min).sum())
        notes.append(
            f"The budget, {budget:,g}, covers {100 * level:g}% of the total range "
            f"({option('budget_level')}, {option('budget')})."
        )
    return budget


def _within_bounds(instance: Instance, holdings: Floats, notes: list[str]) -> Floats:
    """Return the allocation within the bounds that costs least to reach from `holdings`."""
    outside = [instance.names[node] for node in np.flatnonzero(is_outside_bounds(instance, holdings))]
    if not outside:
        return holdings
    notes.append(
        f"These nodes hold an amount outside their bounds: {listed(outside)}. "
        "Episodes start with that put right in the cheapest way."
    )
    return np.clip(cheapest_repair(instance, holdings), instance.r_min, instance.r_max)
