"""What a backtest shows, in sentences."""

from collections.abc import Iterator

import numpy as np

from rapa_bench.measures.statistics import Estimate
from rapa_bench.planning.backtest import Backtest
from rapa_bench.planning.plan import Plan
from rapa_bench.planning.request import NEVER_MOVING, SIMPLE_RULE
from rapa_env.model.damage import damage, exposure

BASELINES = {SIMPLE_RULE: "covering the places with the most incidents so far", NEVER_MOVING: "never moving"}

# An entry is one node's incidents in one slot. A few of them decide the result if the log has hardly any,
# if the largest are much of the log, or if the largest make most of a clear gap to the simple rule.
FEW_ENTRIES = 30
LARGEST_ENTRIES = 5
LARGE_SHARE_OF_LOG = 0.2
LARGE_SHARE_OF_GAP = 0.5
CLEAR_GAP = 0.02


def backtest_verdicts(plan: Plan) -> Iterator[str]:
    """Yield how the adviser compares with the baselines. A plan with no backtest has no verdicts."""
    backtest = plan.backtest_details
    if backtest is None:
        return
    labels = dict.fromkeys([plan.agent, *BASELINES])
    shares = ", ".join(f"{label} {backtest.covered_shares[label]:.1%}" for label in labels)
    yield f"Share of the log's incidents covered: {shares}."
    for baseline in BASELINES:
        if baseline != plan.agent:
            yield _against_baseline(backtest, plan.agent, baseline)
    if reason := _why_few_incidents_decide(plan, backtest):
        yield f"A few incidents decide this result: {reason}."


def _against_baseline(backtest: Backtest, adviser: str, baseline: str) -> str:
    gap = backtest.comparison.difference(adviser, baseline)
    baseline_cost = backtest.comparison.values(baseline, "cost")[0]
    percent = Estimate(*(100 * np.array(gap) / (baseline_cost or np.inf))).bracketed(1)
    rule = f"{BASELINES[baseline]} ({baseline})"
    figures = f"{adviser}'s cost differs by {percent} %"
    if gap.high < 0:
        return f"{adviser} did better than {rule}: its cost differs by {percent} %."
    if gap.low > 0:
        return f"The simple rule of {rule} did better: {figures}. Consider --agent {baseline}."
    if np.isnan(gap.low) and gap.value < 0:
        return f"There are too few slots to show that {adviser} beats {rule}: {figures}."
    return f"The simple rule of {rule} does as well: {figures}."


def _why_few_incidents_decide(plan: Plan, backtest: Backtest) -> str | None:
    entries = backtest.history.ravel()
    struck = np.count_nonzero(entries)
    if struck <= FEW_ENTRIES:
        return f"only {struck} times was a node struck in a slot"

    share = np.partition(entries, -LARGEST_ENTRIES)[-LARGEST_ENTRIES:].sum() / entries.sum()
    if share > LARGE_SHARE_OF_LOG:
        return f"the {LARGEST_ENTRIES} largest entries are {share:.0%} of the whole log"

    instance = plan.request.instance
    advised = backtest.allocations[plan.agent]
    simple = backtest.allocations[SIMPLE_RULE]
    gaps = entries * (exposure(instance, advised) - exposure(instance, simple)).ravel()
    largest_gaps = gaps[np.argpartition(np.abs(gaps), -LARGEST_ENTRIES)[-LARGEST_ENTRIES:]]
    is_clear = abs(gaps.sum()) > CLEAR_GAP * damage(instance, simple, backtest.history).sum()
    if is_clear and largest_gaps.sum() / gaps.sum() > LARGE_SHARE_OF_GAP:
        return f"{LARGEST_ENTRIES} entries make most of the gap to {SIMPLE_RULE}"
    return None
