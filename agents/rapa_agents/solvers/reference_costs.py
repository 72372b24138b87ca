"""The least that an episode can cost."""

import numpy as np
from numpy.typing import ArrayLike

from rapa_env import Instance
from rapa_env.attackers.replay import incident_matrix
from rapa_env.basics.arrays import Bools
from rapa_env.basics.checks import non_negative, whole
from rapa_env.model.damage import damage_rate, exposure
from rapa_env.model.rules import PAPER_RULES, Rule, assumes
from rapa_env.problem.moves import single_move


@assumes(PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION})
def optimal_cost(
    instance: Instance, horizon: int, damage_weight: float = 1.0, transfer_weight: float = 1.0
) -> float:
    """Return the least expected cost of a whole episode, for a policy that knows `attack_probs`.

    Expected damage is convex in the allocation and transfer cost is subadditive, so moving once, in the
    first slot, to the mean of any plan's allocations is at least as good as that plan. This is the best
    such move: a min-cost flow in which a unit at a node earns horizon × weight × probability / range or,
    if the instance has reach, a linear program.
    """
    if instance.attack_probs is None:
        raise ValueError("optimal_cost needs an instance with attack_probs. For a log, use hindsight_cost.")
    damage_weight = non_negative("damage_weight", damage_weight)
    transfer_weight = non_negative("transfer_weight", transfer_weight)
    attacks = whole("horizon", horizon) * instance.attack_probs
    move = single_move(instance, instance.initial, attacks, damage_weight, transfer_weight)
    damage_cost = damage_weight * attacks @ exposure(instance, move.allocation)
    return float(damage_cost + transfer_weight * move.transfer_cost)


@assumes(PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION})
def hindsight_cost(
    instance: Instance, attacks: ArrayLike, damage_weight: float = 1.0, transfer_weight: float = 1.0
) -> float:
    """Return the least cost of a whole episode with these slots × nodes attacks or counts, moves included.

    No agent can do better on them, not even Oracle. It is a flow through a copy of the network for each
    slot, solved by HiGHS: seconds for a few thousand node-slots. Parking resource above `r_max`
    never helps, as it could wait where it was, so the bound holds in both action modes.
    """
    from rapa_agents.solvers.flow_programs import cheapest_plan

    record = incident_matrix(attacks)
    if record.shape[1] != instance.n_nodes:
        raise ValueError(
            f"attacks has {record.shape[1]} columns, but the instance has {instance.n_nodes} nodes."
        )
    worth = non_negative("damage_weight", damage_weight) * record * damage_rate(instance)
    return cheapest_plan(instance, worth, non_negative("transfer_weight", transfer_weight))


@assumes(PAPER_RULES - {Rule.LOCAL_COVERAGE, Rule.FULL_DETECTION})
def learning_bound(instance: Instance, attacks: Bools, ceiling: float) -> tuple[float, float]:
    """Return a bound on the cost of any policy that sees history only, and what holding costs by its measure.

    For probabilities drawn evenly from 0 to `ceiling`, such a policy's expected damage in a slot is that at
    their posterior means. So none can expect to do better than the best plan in hindsight for those.
    `attacks` are all that happened. A policy that observes only some of them knows less, so it is bound too.
    """
    from scipy import special

    counts = attacks.cumsum(axis=0) - attacks
    slots = np.arange(len(attacks))[:, None]
    hits = counts + 1
    misses = slots - counts + 1
    # The posterior is Beta(hits, misses), cut off at the ceiling.
    mass_below = special.betainc(hits, misses, ceiling)
    means = hits / (hits + misses) * special.betainc(hits + 1, misses, ceiling) / mass_below
    holding_cost = float(means.sum(axis=0) @ exposure(instance, instance.initial))
    return hindsight_cost(instance, means), holding_cost
