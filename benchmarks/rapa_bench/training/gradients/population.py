"""The wide population of problems and attackers on which the recurrent policy is trained by default.

The suite's patterned attackers are not in it, and nor is anything that was made to resemble them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rapa_bench.setup.problem import Problem
from rapa_bench.training.gradients.attack_plans import LONGEST_DELAY, AttackPlans, set_trap, strike_decoys
from rapa_env import Ranges
from rapa_env.attackers import Burst, Drift, Poisson, Trap
from rapa_env.problem.generator import nearest_neighbour_network

DESCRIPTION = {"attacker": {"name": "wide population"}, "reach": "at times", "detection": "at times"}
"""What a policy file records of it, in the place of a problem."""

SPARSE_SHARE = 0.3
REACH_SHARE = 0.12
DETECTION_SHARE = 0.1
UNUSUAL_SHARE = 0.18
"""How often each of the size, the horizon, the price and the nodes' values is far from the paper's."""
VARIED_SHARE = 0.08
"""Of the episodes, how many have a delay, a noise or a switch that `mixed` does not have."""
TRAP_SHARE = 0.08
"""How many have a trap, whose bait may be any attacker."""
FOUND_SHARE = 0.015
"""How many are against a trap that the exploitability search has found."""


def breadth(progress: float) -> float:
    """Return the share of batches that come from the population, as a run goes from 0 to 1.

    The others are plain `mixed`, on which the policy finds its ways of luring an attacker much sooner.
    """
    return float(np.interp(progress, (0, 0.08, 0.3), (0.1, 0.1, 0.9)))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_problem(rng: np.random.Generator) -> Problem:
    """Draw the problem of one batch."""

    def mostly(usual: float, low: float, high: float) -> float:
        return _log_uniform(rng, low, high) if rng.random() < UNUSUAL_SHARE else usual

    n_nodes = round(mostly(rng.uniform(24, 42), 6, 160))
    arguments: dict[str, Any] = {
        "n_nodes": n_nodes,
        "horizon": round(mostly(_log_uniform(rng, 16, 36), 8, 120)),
        "transfer_weight": mostly(1, 0.15, 8),
        "attacker": "mixed",
    }
    ranges: dict[str, tuple[float, float]] = {}
    if rng.random() < UNUSUAL_SHARE:
        ranges["attack_prob"] = (0, rng.uniform(0.15, 0.8))
        ranges["weight"] = (_log_uniform(rng, 0.5, 19), 19)
        ranges["range"] = (_log_uniform(rng, 2, 15), 15)
    has_reach = rng.random() < REACH_SHARE
    if rng.random() < (0.8 if has_reach else SPARSE_SHARE):
        arguments["network"] = nearest_neighbour_network(rng.random((n_nodes, 2)))
    if has_reach:
        arguments["reach"] = rng.uniform(0.3, 0.8) if "network" in arguments else rng.uniform(0.21, 0.26)
        ranges["budget"] = (0.02, 0.35)
    has_detection = rng.random() < DETECTION_SHARE
    if has_detection:
        arguments["detection"] = max(rng.uniform(-0.4, 0.7), 0)
        arguments["horizon"] = round(_log_uniform(rng, 20, 160))
        ranges.setdefault("budget", (0.05, 0.8))
    if rng.random() < (0.5 if has_reach or has_detection else 0.13):
        arguments["attacker"] = _oblivious_attacker(rng)
    return Problem(ranges=Ranges(**ranges), **arguments)


def _oblivious_attacker(rng: np.random.Generator) -> object:
    """Draw an attacker that does not react, with options from wider ranges than those of `mixed`."""
    attackers = [
        "bernoulli",
        Drift(step=_log_uniform(rng, 0.005, 0.15), jump=_log_uniform(rng, 0.002, 0.3)),
        Burst(rate=rng.uniform(0.05, 0.9), duration=_log_uniform(rng, 1.2, 15), reach=rng.uniform(0.05, 0.3)),
        Poisson(scale=_log_uniform(rng, 1, 16), drift=max(rng.uniform(-0.5, 0.6), 0)),
    ]
    return attackers[rng.choice(len(attackers), p=[0.4, 0.15, 0.2, 0.25])]


def vary(plans: AttackPlans, found: Sequence[Trap], rng: np.random.Generator) -> None:
    """Change some of the attackers of a batch against `mixed`, in place."""
    shares = [VARIED_SHARE, TRAP_SHARE, FOUND_SHARE if found else 0]
    kinds = rng.choice(["varied", "trap", "found", "plain"], len(plans.strikes), p=[*shares, 1 - sum(shares)])
    for episode, kind in enumerate(kinds):
        if kind == "varied":
            _vary_response(plans, episode, rng)
        elif kind == "trap":
            _choose_bait(plans, episode, rng)
            _add_trap(plans, episode, rng)
        elif kind == "found":
            _respond(plans, episode)
            _copy_trap(plans, episode, found[int(rng.integers(len(found)))], rng)


def _vary_response(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    _respond(plans, episode)
    changes = [_delay, _forget, _blur, _ignore_weights, _switch]
    changes[rng.integers(len(changes))](plans, episode, rng)


def _respond(plans: AttackPlans, episode: int) -> None:
    """Make an episode's attacker one that ranks the nodes. If it was one, it keeps its options."""
    plans.follows_script[:, episode] = False
    plans.may_spring[:, episode] = False
    plans.deterrence[episode] = 0


def _delay(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    plans.forgetting[episode] = 1
    plans.delay[episode] = rng.integers(2, LONGEST_DELAY + 1)


def _forget(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    plans.forgetting[episode] = rng.uniform(0.1, 0.7)


def _blur(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    plans.delay[episode] = rng.integers(2)
    plans.blur[episode] = rng.uniform(0.1, 0.6)


def _ignore_weights(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    plans.weight_power[episode] = max(rng.uniform(-0.3, 0.8), 0)
    plans.blur[episode] = 0.02


def _switch(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    """Alternate between the script and the response, at random times."""
    horizon = len(plans.follows_script)
    switches = rng.random(horizon) < 1 / _log_uniform(rng, 3, 30)
    plans.follows_script[:, episode] = (switches.cumsum() + rng.integers(2)) % 2


def _choose_bait(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    """Make the bait any attacker that can be exploited. Most are responses, which invite bold moves."""
    bait = rng.choice(
        ["as drawn", "response", "delayed", "varied", "decoys"], p=[0.15, 0.25, 0.25, 0.2, 0.15]
    )
    if plans.delay[episode] == 0:
        plans.delay[episode] = 1
    if bait != "as drawn":
        _respond(plans, episode)
    if bait == "response":
        plans.forgetting[episode] = rng.choice([0, 1])
    elif bait == "delayed":
        _delay(plans, episode, rng)
    elif bait == "varied":
        _vary_response(plans, episode, rng)
    elif bait == "decoys":
        strike_decoys(plans, episode, rng)


def _add_trap(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    """Let a trap spring at a threshold, when it gains enough, by turns or at random, perhaps in disguise."""
    horizon = len(plans.follows_script)
    wait = int(rng.integers(horizon // 3 + 1))
    timing = rng.choice(["threshold", "gain", "turns", "random"], p=[0.4, 0.25, 0.15, 0.2])
    set_trap(plans, episode, rng.uniform(0.7, 1.25) if timing == "threshold" else 0, wait, period=0)
    if timing == "gain":
        plans.least_gain[episode] = rng.uniform(0.1, 0.8)
    elif timing == "turns":
        period = int(rng.integers(2, 10))
        set_trap(plans, episode, threshold=0, wait=int(rng.integers(1, period)), period=period)
    elif timing == "random":
        plans.may_spring[:, episode] &= rng.random(horizon) < rng.uniform(0.3, 1)
    plans.disguise[episode] = max(rng.uniform(-0.6, 0.4), 0)
    plans.loyalty[episode] = max(rng.uniform(-0.3, 0.4), 0)


def _copy_trap(plans: AttackPlans, episode: int, trap: Trap, rng: np.random.Generator) -> None:
    plans.forgetting[episode] = 0
    plans.rationality[episode] = np.inf
    set_trap(plans, episode, trap.threshold, trap.wait, trap.period)
    if trap.decoy:
        strike_decoys(plans, episode, rng)
