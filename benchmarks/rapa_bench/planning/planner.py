"""What to move where for the next slot, and how far to trust it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rapa_agents.solvers.phase_one import PhaseOne
from rapa_bench.inputs.own_nodes import OwnNodes
from rapa_bench.inputs.user_files import Inputs, loaded
from rapa_bench.lineup.contestants import AgentSpec, Contestant, contestant
from rapa_bench.lineup.problem import Problem
from rapa_bench.measures.results import Results
from rapa_bench.planning.advice import Advice, Basis
from rapa_bench.planning.moving import advised, link_transfers, with_idle
from rapa_bench.planning.outlook import damage_bound, expected_attacks, share_exceeded
from rapa_bench.studies.comparison import Comparison
from rapa_env import Instance
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import whole
from rapa_env.basics.wording import counted
from rapa_env.engine.task import DEFAULT_HORIZON
from rapa_env.readers.logs.events import Events

BACKTESTED = ("lookahead", "un-mean", "greedy", "hold")
FEW_SLOTS = 10
MAX_HORIZON = 10_000


class Plan(Advice):
    """The result of `make_plan`: the fields of `Advice`, which can be saved."""

    def save(self, out: str | Path | None = None, *, overwrite: bool = False) -> Path:
        """Write CSV files and the report into a folder, by default under `rapa-results`, and return it."""
        from rapa_bench.planning.plan_report import write_plan

        return write_plan(self, out, overwrite)


def make_plan(
    inputs: Inputs,
    agent: AgentSpec | None = None,
    *,
    horizon: int = DEFAULT_HORIZON,
    alpha: float = 0.05,
    damage_weight: float = 1.0,
    transfer_weight: float = 1.0,
    options: Mapping[str, Any] | None = None,
) -> Plan:
    """Plan the slot after the log's last, from the current holdings.

    Args:
        inputs: A log, or a node table with probabilities, and whatever else is known.
        agent: By default "lookahead", or "optimal" if there are probabilities and no log to learn from.
        horizon: The number of slots in which a move may pay for itself.
        alpha: For the damage bound, and for the agent if it takes one.
        damage_weight, transfer_weight: The prices of damage and of transfers.
        options: For the agent, if it takes them.
    """
    risk, (_, nodes, log, _) = PhaseOne(alpha, "cantelli"), loaded(inputs)
    if nodes is None:
        raise ValueError("A plan needs a log (--events), or a node table with probabilities (--node-table).")
    problem = inputs.problem(damage_weight=damage_weight, transfer_weight=transfer_weight)
    adviser = _adviser(agent, log, {"alpha": alpha, **(options or {})})
    instance, before = nodes.instance, nodes.holdings
    history = log.attacks if log else np.zeros((0, instance.n_nodes), bool)

    probs, source = expected_attacks(instance, history, adviser.knows)
    informed = problem.replace(instance=instance.replace(attack_probs=probs))
    seen = history[:0] if adviser.knows == "probabilities" else history
    after = with_idle(
        instance, before, advised(informed, adviser, seen, whole("horizon", horizon, at_most=MAX_HORIZON))
    )

    allocation, transfers = _by_node(instance, probs, before, after), link_transfers(instance, before, after)
    return Plan(
        agent=adviser.label,
        allocation=allocation,
        transfers=transfers,
        transfer_cost=float(transfers.cost.sum()),
        damage_before=float(allocation.expected_damage_before.sum()),
        damage_after=float(allocation.expected_damage_after.sum()),
        alpha=alpha,
        bound=damage_bound(risk, instance, probs, after),
        bound_exceeded=share_exceeded(risk, instance, history, after) if log else None,
        backtest=_backtest(problem, adviser) if log else None,
        notes=(*problem.notes, *adviser.assumptions(problem), *_assumptions(nodes, log, source, horizon)),
        basis=_basis(problem, nodes, adviser, horizon=horizon, alpha=alpha),
    )


def _adviser(agent: AgentSpec | None, log: Events | None, options: dict[str, Any]) -> Contestant:
    adviser = contestant(agent or ("lookahead" if log else "optimal"), shared=options)
    if adviser.knows == "next-attack":
        raise ValueError(
            f"{adviser.label} needs to see the coming attacks, so it cannot plan. Choose lookahead."
        )
    if adviser.knows == "history" and not log:
        raise ValueError(
            f"{adviser.label} learns from a log, and there is none. Give --events, or choose --agent optimal."
        )
    return adviser


def _by_node(instance: Instance, probs: Floats, before: Floats, after: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "node": instance.names,
            "probability": probs,
            "before": before,
            "after": after,
            "change": after - before,
            "expected_damage_before": instance.exposure(before) * probs,
            "expected_damage_after": instance.exposure(after) * probs,
        }
    )


def _backtest(problem: Problem, adviser: Contestant) -> Results:
    return Comparison({name: name for name in BACKTESTED} | {adviser.label: adviser}, problem).run()


def _assumptions(nodes: OwnNodes, log: Events | None, source: str, horizon: int) -> Iterator[str]:
    yield f"The probabilities are {source}. A move has {horizon} slots to pay for itself (--horizon)."
    if not nodes.has_holdings:
        yield (
            "No holdings are given, so the plan starts from the budget shared by weight. "
            "Add a holding column."
        )
    if log:
        last = str(log.starts[-1]).removesuffix("T00:00:00")
        yield f"The plan is for the slot after the one that begins at {last}, which is taken as complete."
    if log and len(log.starts) < FEW_SLOTS:
        slots = counted(len(log.starts), "slot")
        yield f"The log has only {slots}, which is little to learn from. Try a shorter --slot."


def _basis(problem: Problem, nodes: OwnNodes, adviser: Contestant, **choices: Any) -> Basis:
    settings = {
        "problem": problem.describe(),
        "holdings": nodes.holdings.tolist(),
        "names": nodes.instance.names,
        "agent": {adviser.label: adviser.describe()},
    }
    return Basis(problem, settings | choices)
