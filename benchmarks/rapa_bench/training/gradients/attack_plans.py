"""How each episode of a training batch will be attacked, as arrays that are read off the real environment."""

from dataclasses import dataclass

import numpy as np

from rapa_env import RapaVectorEnv
from rapa_env.attackers.base import usual_strikes
from rapa_env.basics.arrays import Array, Bools, Floats, Ints
from rapa_env.engine.attacker_backends import KernelBackend
from rapa_env.engine.spaces import as_action
from rapa_env.kernels.attacks import layout
from rapa_env.kernels.state import BASE_PROB, NEXT_MEAN

LONGEST_DELAY = 5


@dataclass(kw_only=True)
class AttackPlans:
    """In each slot an attacker follows its script or else responds, unless its trap springs.

    Arrays are slots × episodes × nodes, or lack the axes that they do not vary along.
    """

    scripted_incidents: Floats
    """The attacks of an attacker that does not react."""
    scripted_means: Floats
    """Their expected values, which make a loss with less noise."""
    follows_script: Bools
    """slots × episodes."""
    base_probs: Floats
    strikes: Ints
    delay: Ints
    """A response answers the allocation of so many slots ago. With 0 it sees the one that it will meet."""
    forgetting: Floats
    """Below 1 it answers a mean of the earlier allocations, in which the latest has at least this weight."""
    rationality: Floats
    """As `Quantal` has it. It is infinite for a best response."""
    blur: Floats
    """The attacker sees exposures times a log-normal noise with this σ."""
    weight_power: Floats
    """It ranks nodes by weight^weight_power · uncovered share. With 1 that is their exposure."""
    deterrence: Floats
    """Above 0 the attacker is `Displaced`, with this strength."""
    may_spring: Bools
    """slots × episodes: whether a trap is set. When it springs, it strikes the most exposed nodes."""
    threshold: Floats
    """As `Trap` has it."""
    least_gain: Floats
    """A trap waits until the bait would do less than the worst damage by this share of it."""
    disguise: Floats
    """A trap that springs sees the exposures through a log-normal noise with this σ."""
    loyalty: Floats
    """The chance that a strike at the bait stays there when the trap springs."""


def _check_attacker(envs: RapaVectorEnv) -> None:
    """Refuse an attacker whose response to the defence has no differentiable copy."""
    task = envs.batch.task
    if task.is_adaptive and not isinstance(envs.batch.attackers, KernelBackend):
        raise ValueError(
            f"The recurrent policy learns by gradients through the attacker's response, and that of "
            f"{type(task.attacker).__name__} has none. Train against a built-in attacker, a log or one that "
            "does not adapt, or choose another policy."
        )


def read_plans(envs: RapaVectorEnv, rng: np.random.Generator) -> AttackPlans:
    """Play out the episodes that `envs` has just begun, and return how their attackers behave."""
    _check_attacker(envs)
    batch = envs.batch
    horizon = batch.task.horizon
    episodes = envs.num_envs
    base_probs = batch.state.hidden[:, BASE_PROB].copy()
    incidents, means = _script(envs)
    plans = AttackPlans(
        scripted_incidents=incidents,
        scripted_means=means,
        follows_script=np.ones((horizon, episodes), bool),
        base_probs=base_probs,
        strikes=usual_strikes(base_probs),
        delay=np.ones(episodes, int),
        forgetting=np.ones(episodes),
        rationality=np.full(episodes, np.inf),
        blur=np.zeros(episodes),
        weight_power=np.ones(episodes),
        deterrence=np.zeros(episodes),
        may_spring=np.zeros((horizon, episodes), bool),
        threshold=np.zeros(episodes),
        least_gain=np.full(episodes, -np.inf),
        disguise=np.zeros(episodes),
        loyalty=np.zeros(episodes),
    )
    if isinstance(batch.attackers, KernelBackend):
        _add_responses(plans, batch.attackers.records, rng)
    return plans


def _script(envs: RapaVectorEnv) -> tuple[Floats, Floats]:
    """Return the incidents of every slot and their means, against a defender that holds."""
    task = envs.batch.task
    views = envs.snapshot("history", batched=True).views
    hold = as_action(views, views.allocation, task.action_mode)
    incidents = []
    means = []
    for _ in range(task.horizon):
        chosen_before = envs.batch.state.hidden[:, NEXT_MEAN].copy()
        incidents.append(envs.step(hold)[-1]["incidents"])
        means.append(envs.batch.state.hidden[:, NEXT_MEAN].copy() if task.sees_allocation else chosen_before)
    return np.array(incidents, float), np.array(means if task.draws_from_its_means else incidents, float)


def _add_responses(plans: AttackPlans, records: Array, rng: np.random.Generator) -> None:
    """Describe the built-in attackers that adapt. Their scripts become Bernoulli's."""
    kind = records["kind"]
    adapts = ~np.isin(kind, (layout.BERNOULLI, layout.DRIFT, layout.BURST, layout.POISSON))
    plans.scripted_means[:, adapts] = plans.base_probs[adapts]
    draws = rng.random(plans.scripted_means[:, adapts].shape)
    plans.scripted_incidents[:, adapts] = draws < plans.base_probs[adapts]
    plans.follows_script[:, adapts & (kind != layout.AMBUSH)] = False
    plans.strikes = records["strikes"].copy()
    plans.delay[kind == layout.STACKELBERG] = 0
    plans.forgetting[kind == layout.SURVEILLANCE] = 0
    plans.rationality = np.where(kind == layout.QUANTAL, records["rationality"], np.inf)
    plans.deterrence = np.where(kind == layout.DISPLACED, np.maximum(records["strength"], 1e-9), 0)
    slots = np.arange(len(plans.may_spring))[:, None]
    plans.may_spring = (kind == layout.AMBUSH) & (slots >= records["ambush_slot"])
    for episode in np.flatnonzero(kind == layout.TRAP).tolist():
        record = records[episode]
        plans.forgetting[episode] = 0
        set_trap(plans, episode, record["threshold"], int(record["wait"]), int(record["period"]))
        if record["decoy"]:
            strike_decoys(plans, episode, rng)


def set_trap(plans: AttackPlans, episode: int, threshold: float, wait: int, period: int) -> None:
    """Let an episode's attacks so far be the bait of a `Trap` with these options."""
    slots = np.arange(len(plans.may_spring))
    plans.may_spring[:, episode] = (slots % period if period else slots) >= wait
    plans.threshold[episode] = threshold


def strike_decoys(plans: AttackPlans, episode: int, rng: np.random.Generator) -> None:
    """Let an episode's attacker strike the same random nodes in every slot."""
    decoys = rng.permutation(plans.base_probs.shape[1]) < plans.strikes[episode]
    plans.scripted_incidents[:, episode] = decoys
    plans.scripted_means[:, episode] = decoys
    plans.follows_script[:, episode] = True
