"""A plan in a few sentences."""

import math
from collections.abc import Iterator

import numpy as np

from rapa_bench.measures.statistics import digits_for
from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.tables import formatted_amounts
from rapa_env.basics.wording import counted
from rapa_env.model.damage import damage_rate
from rapa_env.model.rules import PAPER_RULES, Rule, assumes

ROUNDING = 1e-9


def summary_lines(plan: Plan) -> Iterator[str]:
    """Yield the advice, its expected damage, its worst case and its bound."""
    yield from _advice_lines(plan)
    yield _worst_case_line(plan)
    yield _bound_line(plan)


def _number(value: float) -> str:
    return f"{value:z,.{digits_for(value)}f}"


def _advice_lines(plan: Plan) -> Iterator[str]:
    changes = plan.allocation.change
    (units,) = formatted_amounts([changes.clip(lower=0).sum()])
    before = _number(plan.damage_before)
    damage_change = f"Expected damage per slot goes from {before} to {_number(plan.damage_after)}."
    if plan.request.is_placement:
        nodes = counted(int((changes > 0).sum()), "node")
        yield f"{plan.agent} advises placing {units} units at {nodes}."
        yield damage_change
    elif len(plan.moves):
        moves = counted(len(plan.moves), "move")
        cost = _number(plan.transfer_cost)
        yield f"{plan.agent} advises moving {units} units in {moves}, at a cost of {cost}."
        yield f"{damage_change} {_payback(plan)}".rstrip()
    else:
        yield f"{plan.agent} advises no move. {_why_no_move(plan)}".rstrip()
        yield f"Expected damage per slot stays at {before}."


def _payback(plan: Plan) -> str:
    """Say when the moves have paid for themselves, if they cost something and save something."""
    task = plan.request.problem.task
    saved = task.damage_weight * (plan.damage_before - plan.damage_after)
    spent = task.transfer_weight * plan.transfer_cost
    if saved > 0 and spent > 0:
        return f"That pays for itself within {counted(math.ceil(spent / saved), 'slot')}."
    return ""


@assumes(PAPER_RULES - {Rule.FULL_DETECTION})
def _why_no_move(plan: Plan) -> str:
    """Say why nothing moves, if the worth of one unit at each node explains it."""
    request = plan.request
    instance = request.instance
    held = plan.allocation.after.to_numpy()
    can_give = held > instance.r_min + ROUNDING * instance.r_max
    can_take = held < instance.r_max * (1 - ROUNDING)
    if not can_take.any():
        return "Every node is fully covered."
    if not can_give.any():
        return "Every node is at its minimum."

    worth = request.damage_price * damage_rate(instance) * plan.forecast.expected
    savings = worth[can_take] - worth[can_give, None]
    best_saving = savings.max()
    if best_saving <= 0:
        return "The resource already stands where most damage is expected."
    move_costs = request.transfer_price * instance.network.distances[np.ix_(can_give, can_take)]
    if (savings > move_costs).any():
        # Lookahead waits for a margin. Another agent's reasons are not known.
        return "A move would save too little to be sure of it." if plan.agent == "lookahead" else ""

    is_link = ~np.eye(instance.n_nodes, dtype=bool)
    cheapest_link = request.transfer_price * instance.costs[is_link].min()
    if best_saving <= cheapest_link:
        obstacle = f"the cheapest link, which costs {_number(cheapest_link)}"
    else:
        obstacle = "the way that it needs"
    return (
        f"No saving repays {obstacle}: a unit can save at most {_number(best_saving)}. If moves are not "
        "priced in the unit of the damage, scale them with --cost-scale, or set --move-cost or "
        "--transfer-weight."
    )


def _worst_case_line(plan: Plan) -> str:
    line = f"If incidents move to wherever the plan leaves open, it is {_number(plan.worst_after)}"
    if not plan.request.is_placement:
        line += f", against {_number(plan.worst_before)} with the current holdings"
    return f"{line} (--caution)."


def _bound_line(plan: Plan) -> str:
    confidence = 100 * (1 - plan.alpha)
    claim = f"With {confidence:g}% confidence, the next slot's damage is at most {_number(plan.bound)}"
    if plan.bound_exceeded is None:
        return f"{claim}, if attacks are independent and the probabilities right."
    return (
        f"{claim}. In the backtest, a bound made this way was exceeded in {plan.bound_exceeded:.1%} of "
        "the slots."
    )
