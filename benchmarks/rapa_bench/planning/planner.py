"""What to move where for the next slot, and how far to trust it."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from rapa_bench.inputs.user_files import Inputs
from rapa_bench.planning.backtest import Backtest
from rapa_bench.planning.decision import Decision, decide
from rapa_bench.planning.evaluation import evaluate
from rapa_bench.planning.forecast import forecast_incidents
from rapa_bench.planning.plan import Plan
from rapa_bench.planning.report.folder import write_plan
from rapa_bench.planning.request import read_request
from rapa_bench.setup.agent_specs import AgentLike
from rapa_env.engine.task import DEFAULT_HORIZON


def make_plan(
    inputs: Inputs,
    agent: AgentLike | None = None,
    *,
    horizon: int = DEFAULT_HORIZON,
    alpha: float = 0.05,
    damage_weight: float = 1.0,
    transfer_weight: float = 1.0,
    options: Mapping[str, Any] | None = None,
    caution: float | None = None,
    on_notes: Callable[[tuple[str, ...]], None] | None = None,
    progress: bool = False,
) -> Plan:
    """Plan the slot after the log's last, from the current holdings.

    Args:
        inputs: A log, or a node table with probabilities, and whatever else is known.
        agent: By default "lookahead", or "optimal" if there are probabilities and no log to learn from.
        horizon: The number of slots in which a move may pay for itself.
        alpha: For the damage bound, and for the agent if it takes one.
        damage_weight, transfer_weight: The prices of damage and of transfers.
        options: For the agent, if it takes them.
        caution: In place of an agent, make the plan with the least (1 − caution) × expected damage +
            caution × the damage if incidents move to where it leaves open, transfer included.
        on_notes: Given what was read and assumed, before the slow part begins. If a search is cut
            short, it is called again with the proven gap.
        progress: Show a bar for that part.
    """
    request = read_request(
        inputs,
        agent,
        horizon=horizon,
        alpha=alpha,
        damage_weight=damage_weight,
        transfer_weight=transfer_weight,
        options=options or {},
        caution=caution,
    )
    if on_notes:
        on_notes(request.notes)

    forecast = forecast_incidents(request)
    decision = decide(request, forecast)
    evaluation = evaluate(request, forecast, decision, progress)
    gap_notes = tuple(_gap_notes(decision, evaluation.backtest))
    if on_notes and gap_notes:
        on_notes(gap_notes)

    return Plan(
        agent=request.adviser.label,
        allocation=evaluation.by_node,
        moves=decision.moves,
        transfers=decision.transfers,
        transfer_cost=float(decision.transfers.cost.sum()),
        damage_before=float(evaluation.by_node.expected_damage_before.sum()),
        damage_after=float(evaluation.by_node.expected_damage_after.sum()),
        worst_before=evaluation.worst_before,
        worst_after=evaluation.worst_after,
        alpha=alpha,
        bound=evaluation.bound,
        bound_exceeded=evaluation.bound_exceeded,
        backtest=evaluation.backtest.results if evaluation.backtest else None,
        notes=request.notes + gap_notes,
        request=request,
        forecast=forecast,
        backtest_details=evaluation.backtest,
        writer=write_plan,
    )


def _gap_notes(decision: Decision, backtest: Backtest | None) -> Iterator[str]:
    """Yield a note on each search that stopped before it had proved its result the best."""
    if decision.gap > 0:
        yield (
            "The search for the best plan in whole units was cut short. It is proven that no plan costs "
            f"over {_rounded_up(decision.gap)} less."
        )
    if backtest and backtest.gap > 0:
        yield (
            "To save time, the backtest cuts the search for each move short. It is proven that no move "
            f"costs over {_rounded_up(backtest.gap)} less than the one that it made."
        )


def _rounded_up(share: float) -> str:
    return f"{math.ceil(round(10_000 * share, 6)) / 100:g}%"
