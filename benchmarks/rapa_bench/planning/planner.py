"""What to move where for the next slot, and how far to trust it."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rapa_agents import registry
from rapa_agents.solvers.phase_one import PhaseOne
from rapa_bench.inputs.loading import ProblemData, load
from rapa_bench.inputs.own_nodes import OwnNodes, nearest_whole
from rapa_bench.inputs.user_files import Inputs, given_options
from rapa_bench.planning.advice import Advice, Basis
from rapa_bench.planning.backtest import SIMPLE_RULE, STANDING_STILL, run_backtest
from rapa_bench.planning.caution import Cautious, cautious_move, worst_case
from rapa_bench.planning.moving import advised, ways, with_idle
from rapa_bench.planning.outlook import Outlook, calibrated_bounds, independent_bound
from rapa_bench.planning.whole_units import EXACT, InWholeUnits
from rapa_bench.running.progress import progress_bar
from rapa_bench.setup.agent_specs import AgentLike, AgentSpec, parse_agent
from rapa_bench.setup.problem import Problem
from rapa_env import Instance
from rapa_env.basics.arrays import Floats
from rapa_env.basics.checks import probability, whole
from rapa_env.basics.wording import counted
from rapa_env.engine.task import DEFAULT_HORIZON

PAPERS_AGENTS = ("un-mean", "greedy")
PAPERS_UP_TO = 500
"""They join the backtest up to this many nodes. Greedy moves every node in every slot, which is slow."""
FEW_MISSES = 3
"""In a log too short for a bound to fail this often, independent attacks set a floor for it."""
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
        on_notes: Given what was read and assumed, before the slow part begins.
        progress: Show a bar for that part.
    """
    PhaseOne(alpha)  # checks it
    loaded = load(given_options(inputs), is_for_plan=True)
    if (nodes := loaded.nodes) is None:
        raise ValueError("A plan needs a log (--events), or a node table with probabilities (--node-table).")
    whole("horizon", horizon, at_most=MAX_HORIZON)
    problem = loaded.problem(
        damage_weight=damage_weight, transfer_weight=transfer_weight, planning_horizon=horizon
    )
    if caution is not None:
        if agent is not None:
            raise ValueError("--caution makes its own plan, so no --agent advises. Give one or the other.")
        agent = AgentSpec("cautious", Cautious, {"caution": probability("caution", caution)})
    adviser, rivals = _line_up(agent, loaded, nodes, {"alpha": alpha, **(options or {})})
    is_told = nodes.instance.attack_probs is not None and (not loaded.log or adviser.knows == "probabilities")
    notes = (
        *problem.notes,
        *adviser.assumptions(problem),
        *_assumptions(loaded, nodes, adviser, options or {}, is_told, horizon),
    )
    if on_notes:
        on_notes(notes)

    instance = nodes.as_given
    history = loaded.history
    outlook = None if history is None else Outlook.of(history, instance.network)
    probs, expected = _expected(loaded, instance, outlook, is_told)
    is_placement = nodes.is_whole and not nodes.has_holdings
    strikes = max(float(probs.sum() if history is None else np.count_nonzero(history) / len(history)), 1)
    after = _next_allocation(problem, adviser, nodes, loaded, expected, strikes, is_placement)
    before = nodes.instance.r_min if is_placement else nodes.holdings
    transfers, moves = ways(instance.network, instance.names, after if is_placement else before, after)

    backtest = None
    bound = 0.0
    exceeded = None
    if history is not None and outlook:
        with progress_bar("Backtest", len(rivals) * len(history), show=progress) as advance:
            backtest = run_backtest(problem, rivals, adviser.label, instance, advance)
        exposures = np.vstack([backtest.exposures[adviser.label], instance.exposure(after)])
        bound, exceeded = calibrated_bounds(outlook, history, exposures, alpha)
    if history is None or len(history) * alpha < FEW_MISSES:
        at_stake = instance.exposure(after) * np.maximum(expected / np.where(probs > 0, probs, 1), 1)
        bound = max(bound, independent_bound(at_stake, probs, alpha))

    allocation = _by_node(instance, probs, expected, before, after)
    settings = _settings(problem, nodes, adviser, rivals) | {"horizon": horizon, "alpha": alpha}
    return Plan(
        agent=adviser.label,
        allocation=allocation,
        transfers=transfers,
        transfer_cost=float(transfers.cost.sum()),
        damage_before=float(allocation.expected_damage_before.sum()),
        damage_after=float(allocation.expected_damage_after.sum()),
        alpha=alpha,
        bound=bound,
        bound_exceeded=exceeded,
        backtest=backtest.results if backtest else None,
        notes=notes,
        moves=moves,
        worst_before=float(worst_case(instance, before, expected, strikes)),
        worst_after=float(worst_case(instance, after, expected, strikes)),
        basis=Basis(loaded, problem, instance, expected, strikes, is_placement, backtest, settings),
    )


def _line_up(
    agent: AgentLike | None, loaded: ProblemData, nodes: OwnNodes, options: dict[str, Any]
) -> tuple[AgentSpec, list[AgentSpec]]:
    """Return the adviser, and all who play the backtest."""
    adviser = parse_agent(agent or ("lookahead" if loaded.log else "optimal"), shared=options)
    if adviser.knows == "next-attack":
        raise ValueError(
            f"{adviser.label} needs to see the coming attacks, so it cannot plan. Choose lookahead."
        )
    if adviser.knows == "history" and not loaded.log and adviser.factory is not Cautious:
        raise ValueError(
            f"{adviser.label} learns from a log, and there is none. Give --events, or choose --agent optimal."
        )
    papers = PAPERS_AGENTS if nodes.instance.n_nodes <= PAPERS_UP_TO else ()
    players = {
        name: parse_agent(name, shared=options)
        for name in ("lookahead", SIMPLE_RULE, *papers, STANDING_STILL)
    }
    players[adviser.label] = adviser
    if nodes.is_whole:
        players = {label: InWholeUnits(**vars(each)) for label, each in players.items()}
    return players[adviser.label], list(players.values())


def _assumptions(
    loaded: ProblemData,
    nodes: OwnNodes,
    adviser: AgentSpec,
    options: Mapping[str, Any],
    is_told: bool,
    horizon: int,
) -> Iterator[str]:
    log = loaded.log
    has_probs = nodes.instance.attack_probs is not None
    source = "the node table's" if is_told else "forecast from the log" + ", not the node table's" * has_probs
    yield (
        f"The probabilities are {source}. A move has {counted(horizon, 'slot')} to pay for itself "
        "(--horizon)."
    )
    for name in options:
        if not registry.takes(adviser.factory, name):
            yield (
                f"--{name.replace('_', '-')} has no effect on the advice, as {adviser.label} does not "
                "take it."
            )
    if nodes.is_whole and adviser.factory not in map(registry.find, EXACT):
        yield f"{adviser.label}'s advice is rounded to whole units. It is exact for {', '.join(EXACT[:3])}."
    if not nodes.has_holdings:
        start = (
            "places the units from scratch, at no cost"
            if nodes.is_whole
            else "starts from the budget shared by weight"
        )
        yield (
            f"No holdings are given, so the plan {start}. To plan moves from where things stand, add a "
            "holding column."
        )
    if not (nodes.has_holdings or nodes.is_whole):
        yield "Amounts may be fractions. For a number of whole units, such as patrols, give --units."
    if log:
        last = str(log.starts[-1]).removesuffix("T00:00:00")
        yield f"The plan is for the slot after the one that begins at {last}, which is taken as complete."
    if log and len(log.starts) < FEW_SLOTS:
        yield (
            f"The log has only {counted(len(log.starts), 'slot')}, which is little to learn from. Try a "
            "shorter --slot."
        )


def _expected(
    loaded: ProblemData, instance: Instance, outlook: Outlook | None, is_told: bool
) -> tuple[Floats, Floats]:
    """Return each node's chance of any incident in the next slot, and its expected incidents."""
    if is_told or not (outlook and loaded.log):
        return np.asarray(instance.attack_probs), np.asarray(instance.attack_probs)
    presence = outlook if loaded.measure == "presence" else Outlook.of(loaded.log.attacks, instance.network)
    return presence.means[-1], outlook.means[-1]


def _next_allocation(
    problem: Problem,
    adviser: AgentSpec,
    nodes: OwnNodes,
    loaded: ProblemData,
    expected: Floats,
    strikes: float,
    is_placement: bool,
) -> Floats:
    instance = nodes.instance
    history = loaded.history
    if is_placement:
        problem = problem.replace(transfer_weight=0)
    if adviser.factory is not Cautious and (history is None or adviser.knows == "probabilities"):
        # Probabilities stop at 1, so a larger expectation goes into the weights. Damage is their product.
        scale = np.maximum(expected, 1)
        told = instance.replace(
            weights=instance.weights * scale, attack_probs=expected / scale, initial=instance.initial
        )
        problem = problem.replace(instance=told)
        history = np.zeros((0, instance.n_nodes), bool)
    if adviser.factory is Cautious or history is None:
        task = problem.task
        caution = adviser.options["caution"]
        prices = (task.planning_horizon or 1) * task.damage_weight, task.transfer_weight
        after = cautious_move(instance, instance.initial, expected, strikes, caution, *prices).allocation
    else:
        after = advised(problem, adviser, history)
    after = after if is_placement else with_idle(instance, nodes.holdings, after)
    return nearest_whole(after, nodes.holdings) if nodes.is_whole else after


def _by_node(
    instance: Instance, probs: Floats, expected: Floats, before: Floats, after: Floats
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "node": instance.names,
            "probability": probs,
            "before": before,
            "after": after,
            "change": after - before,
            "expected_damage_before": instance.exposure(before) * expected,
            "expected_damage_after": instance.exposure(after) * expected,
        }
    )


def _settings(
    problem: Problem, nodes: OwnNodes, adviser: AgentSpec, rivals: list[AgentSpec]
) -> dict[str, Any]:
    return {
        "problem": problem.describe(),
        "holdings": nodes.holdings.tolist(),
        "names": nodes.instance.names,
        "agent": {adviser.label: adviser.describe()},
        "backtested": {each.label: each.describe() for each in rivals},
        "whole_units": nodes.is_whole,
    }
