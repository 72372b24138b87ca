"""What to move where for the next slot, and how far to trust it."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rapa_agents.allocation import PhaseOne
from rapa_agents.forecast import Forecast
from rapa_bench.comparison import Comparison
from rapa_bench.contestants import AgentSpec, Contestant, contestant
from rapa_bench.inputs import Inputs
from rapa_bench.problem import Problem
from rapa_bench.results import Results
from rapa_env import Instance, min_cost_transfer
from rapa_env.arrays import Bools, Floats, counted, whole
from rapa_env.task import DEFAULT_HORIZON

BACKTESTED = ("lookahead", "un-mean", "greedy", "hold")
ROUNDING = 1e-9
FEW_SLOTS = 10


@dataclass(frozen=True, eq=False)
class Plan:
    """The result of `make_plan`. Damage is per slot."""

    agent: str
    allocation: pd.DataFrame
    """For each node: its probability of attack, and its holding and expected damage before and after."""
    transfers: pd.DataFrame
    """`from`, `to`, `amount` and `cost`, on real links. A relayed amount has a row for each link."""
    transfer_cost: float
    damage_before: float
    damage_after: float
    alpha: float
    bound: float
    """The chance of more damage is at most `alpha`, if attacks are independent with these probabilities."""
    bound_exceeded: float | None
    """The share of the log's slots in which such a bound, made with the slots before, would have failed."""
    backtest: Results | None
    notes: tuple[str, ...]
    _problem: Problem
    _settings: dict[str, Any]

    def save(self, out: str | Path | None = None, *, overwrite: bool = False) -> Path:
        """Write CSV files and the report into a folder, by default under `rapa-results`, and return it."""
        from rapa_bench.reporting.plan import write_plan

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
    risk, (_, nodes, log, _) = PhaseOne(alpha, "cantelli"), inputs._loaded
    if nodes is None:
        raise ValueError("A plan needs a log (--events), or a node table with probabilities (--node-table).")
    problem = inputs.problem(damage_weight=damage_weight, transfer_weight=transfer_weight)
    instance, notes = nodes.instance, list(problem.notes)
    adviser = contestant(
        agent or ("lookahead" if log else "optimal"), shared={"alpha": alpha, **(options or {})}
    )
    history = log.attacks if log else np.zeros((0, instance.n_nodes), bool)
    knows = adviser.knows
    if knows == "next-attack":
        raise ValueError(
            f"{adviser.label} needs to see the coming attacks, so it cannot plan. Choose lookahead."
        )

    if knows == "history" and not log:
        raise ValueError(
            f"{adviser.label} learns from a log, and there is none. Give --events, or choose --agent optimal."
        )

    if instance.attack_probs is not None and (not log or knows == "probabilities"):
        probs, source = instance.attack_probs, "the node table's"
    else:
        (probs,) = deque(_forecasts(history), maxlen=1)
        source = "forecast from the log" + (
            ", not the node table's" if instance.attack_probs is not None else ""
        )
    notes.append(
        f"The probabilities are {source}. A move has {whole('horizon', horizon)} slots to pay for itself "
        "(--horizon)."
    )
    if not nodes.has_holdings:
        notes.append(
            "No holdings are given, so the plan starts from the budget shared by weight. "
            "Add a holding column."
        )
    if log:
        notes.append(
            f"The plan is for the slot after the one that begins at {_shown(log.starts[-1])}, which is "
            "taken as complete."
        )
    if log and len(history) < FEW_SLOTS:
        notes.append(
            f"The log has only {counted(len(history), 'slot')}, which is little to learn from. "
            "Try a shorter --slot."
        )

    seen = history[:0] if knows == "probabilities" else history
    informed = problem.replace(instance=instance.replace(attack_probs=probs))
    before = nodes.holdings
    after = _with_idle(instance, before, _advice(informed, adviser, seen, horizon))
    transfers = _transfers(instance, before, after)
    exposed = instance.exposure(before) * probs, instance.exposure(after) * probs
    table = {
        "node": instance.names,
        "probability": probs,
        "before": before,
        "after": after,
        "change": after - before,
    }
    backtested = {name: name for name in BACKTESTED} | {adviser.label: adviser}
    return Plan(
        adviser.label,
        pd.DataFrame(table | {"expected_damage_before": exposed[0], "expected_damage_after": exposed[1]}),
        transfers,
        float(transfers.cost.sum()),
        float(exposed[0].sum()),
        float(exposed[1].sum()),
        alpha,
        _bound(risk, instance, probs, after),
        _share_exceeded(risk, instance, history, after) if log else None,
        Comparison(backtested, problem).run() if log else None,
        tuple(notes),
        problem,
        {
            "problem": problem.describe(),
            "holdings": before.tolist(),
            "names": instance.names,
            "agent": {adviser.label: adviser.describe()},
            "horizon": horizon,
            "alpha": alpha,
        },
    )


def _shown(start: Any) -> str:
    return str(start).removesuffix("T00:00:00")


def _forecasts(history: Bools) -> Iterator[Floats]:
    """Yield the forecast for each slot from those before it, and then for the next."""
    forecast = Forecast(np.zeros(history.shape[1]), 0)
    for attacks in history:
        yield forecast.probs
        forecast.update(attacks)
    yield forecast.probs


def _advice(problem: Problem, adviser: Contestant, history: Bools, horizon: int) -> Floats:
    """Show the agent the log while the holdings stay as they are now, and return its next allocation."""
    attacks = np.pad(history, ((0, horizon), (0, 0)))
    env: Any = problem.replace(attacker=None, attacks=attacks, horizon=len(attacks)).make()
    observation, info = env.reset(seed=0)
    agent, stay, state = adviser.make(env), env.unwrapped.to_action(info["allocation"]), None
    for slot in range(len(history) + 1):
        action, state = agent.predict(
            observation, state=state, episode_start=np.array([slot == 0]), deterministic=True
        )
        observation, *_, info = env.step(stay if slot < len(history) else action)
    return info["allocation"]


def _with_idle(instance: Instance, before: Floats, advised: Floats) -> Floats:
    """Leave a budget above all maxima where it is, and drop changes that are only rounding."""
    over, idle = np.maximum(before - instance.r_max, 0), before.sum() - advised.sum()
    after = advised + idle * over / over.sum() if over.any() and idle > ROUNDING * before.sum() else advised
    return np.where(np.abs(after - before) <= ROUNDING * instance.r_max, before, after)


def _transfers(instance: Instance, before: Floats, after: Floats) -> pd.DataFrame:
    flows = min_cost_transfer(instance.network, before, after).flows
    links = np.nonzero(flows > ROUNDING * flows.max())
    origins, destinations = ([instance.names[node] for node in ends] for ends in links)
    rows = {
        "from": origins,
        "to": destinations,
        "amount": flows[links],
        "cost": flows[links] * instance.costs[links],
    }
    return pd.DataFrame(rows).sort_values("amount", ascending=False, kind="stable", ignore_index=True)


def _bound(risk: PhaseOne, instance: Instance, probs: Floats, allocation: Floats) -> float:
    """Cantelli's bound, or the damage if every node were struck, whichever is less."""
    return min(
        risk.bound(instance, probs, probs * (1 - probs), allocation),
        float(instance.exposure(allocation).sum()),
    )


def _share_exceeded(risk: PhaseOne, instance: Instance, history: Bools, allocation: Floats) -> float:
    exposure, slots = instance.exposure(allocation), zip(history, _forecasts(history), strict=False)
    return float(
        np.mean(
            [
                exposure @ attacks > _bound(risk, instance, probs, allocation) * (1 + ROUNDING)
                for attacks, probs in slots
            ]
        )
    )
