"""Attackers in PyTorch, whose response to the defence has a gradient.

The attacks themselves are hard choices, as in the environment. For the gradient alone, a choice of the k
highest scores is softened to sigmoid((score − cutoff) / softness), and so is the springing of a trap.
"""

from typing import NamedTuple

import numpy as np
import torch
from scipy.special import expit

from rapa_bench.training.gradients.attack_plans import LONGEST_DELAY, AttackPlans
from rapa_env.basics.arrays import Bools, Floats, Ints, relative
from rapa_env.differentiable import DifferentiableRules

SOFTNESS = 0.1
"""Of a best response, in mean weights."""
TRAP_SOFTNESS = 0.04
"""Of a trap's threshold, as a share of the worst damage at the start."""
LOYAL_SCORE = 1e30
"""Above every exposure."""


class Attacks(NamedTuple):
    """One slot's attacks, as episodes × nodes."""

    incidents: Floats
    means: torch.Tensor
    """The incidents or their expected values, with a gradient."""


def as_tensor(values: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(values.astype(np.float32))


def _strongest(scores: Floats, strikes: Ints) -> tuple[Bools, Floats]:
    """Mark the k highest scores of each row, and return a column of the cutoff. Ties go to the first."""
    n = scores.shape[1]
    order = np.argsort(-scores, axis=1, kind="stable")
    rows = np.arange(len(scores))[:, None]
    is_marked = np.empty(scores.shape, bool)
    is_marked[rows, order] = np.arange(n) < strikes[:, None]
    either_side = order[rows, np.clip(strikes[:, None] + [-1, 0], 0, n - 1)]
    return is_marked, scores[rows, either_side].mean(axis=1, keepdims=True)


class SoftAttackers:
    """Carries out `AttackPlans` against a batch of defenders, slot by slot."""

    def __init__(self, plans: AttackPlans, rules: DifferentiableRules, rng: np.random.Generator) -> None:
        self._plans = plans
        self._rules = rules
        self._rng = rng
        weights = relative(rules.weights.numpy())
        self._weights = as_tensor(weights)
        self._attractions = as_tensor(relative(weights ** plans.weight_power[:, None]))
        self._past = [rules.initial] * LONGEST_DELAY
        self._mean = rules.initial
        # Which of the coming allocation, the past ones and their mean each attacker answers.
        answered = np.where(plans.forgetting < 1, LONGEST_DELAY + 1, plans.delay)
        self._answered = torch.from_numpy(answered)[:, None, None].expand(-1, 1, weights.shape[1])
        exposure = weights * (1 - rules.coverage(rules.initial).numpy())
        self._starting_worst = (_strongest(exposure, plans.strikes)[0] * exposure).sum(axis=1, keepdims=True)

    def attack(self, slot: int, allocation: torch.Tensor, uncovered: torch.Tensor) -> Attacks:
        """Return the attacks that meet this allocation, whose uncovered shares are given too."""
        plans = self._plans
        attacks = Attacks(
            incidents=plans.scripted_incidents[slot], means=as_tensor(plans.scripted_means[slot])
        )
        if not plans.follows_script[slot].all():
            options = torch.stack([allocation, *self._past, self._mean], 1)
            seen = 1 - self._rules.coverage(options.gather(1, self._answered)[:, 0])
            response = _either(plans.deterrence > 0, self._displaced(seen), self._ranked(seen))
            attacks = _either(plans.follows_script[slot], attacks, response)
        if plans.may_spring[slot].any():
            attacks = self._with_traps(attacks, plans.may_spring[slot], self._weights * uncovered)
        self._past = [allocation, *self._past[:-1]]
        latest_weight = np.maximum(plans.forgetting, 1 / (slot + 2))
        self._mean = torch.lerp(self._mean, allocation, as_tensor(latest_weight[:, None]))
        return attacks

    def forget_gradients(self) -> None:
        """Let no later gradient flow back to the allocations so far."""
        self._past = [allocation.detach() for allocation in self._past]
        self._mean = self._mean.detach()

    def _ranked(self, uncovered: torch.Tensor) -> Attacks:
        """Strike the k highest scores. Logistic noise on them gives very nearly `Quantal`'s chances."""
        plans = self._plans
        shape = uncovered.shape
        blur = np.exp(plans.blur[:, None] * self._rng.standard_normal(shape))
        scores = self._attractions * as_tensor(blur) * uncovered
        spread = 1 / np.maximum(plans.rationality[:, None], 1e-3)
        noisy_scores = scores.detach().numpy() + spread * self._rng.logistic(size=shape)
        is_struck, cutoff = _strongest(noisy_scores, plans.strikes)
        softness = np.maximum(spread, SOFTNESS)
        soft = expit((scores.detach().numpy() - cutoff) / softness)
        slopes = soft * (1 - soft) / softness
        # The cutoff moves with the scores, so that the number of strikes stays.
        shares = slopes / (slopes.sum(axis=1, keepdims=True) + 1e-9)
        chances = soft + shares * (plans.strikes[:, None] - soft.sum(axis=1, keepdims=True))
        means = np.where(spread >= SOFTNESS, chances, is_struck)
        change = scores - scores.detach()
        change = change - (as_tensor(shares) * change).sum(1, keepdim=True)
        return Attacks(incidents=is_struck.astype(float), means=as_tensor(means) + as_tensor(slopes) * change)

    def _displaced(self, uncovered: torch.Tensor) -> Attacks:
        """Strike as `Displaced` does. What a chance has above 1 goes to the other nodes, once."""
        plans = self._plans
        base = as_tensor(plans.base_probs)
        usual = base.sum(1, keepdim=True)
        deterred = base * torch.exp(as_tensor(plans.deterrence[:, None]) * (uncovered - 1))
        probs = (deterred * usual / (deterred.sum(1, keepdim=True) + 1e-9)).clamp(max=1)
        below_one = probs * (probs < 1)
        missing = usual - probs.sum(1, keepdim=True)
        probs = (probs + below_one * missing / (below_one.sum(1, keepdim=True) + 1e-9)).clamp(max=1)
        is_struck = self._rng.random(probs.shape) < probs.detach().numpy()
        return Attacks(incidents=is_struck.astype(float), means=probs)

    def _with_traps(self, bait: Attacks, may_spring: Bools, exposure: torch.Tensor) -> Attacks:
        """Strike the most exposed nodes in place of the bait, wherever the threshold is passed."""
        plans = self._plans
        exposures = exposure.detach().numpy()
        is_worst, _ = _strongest(exposures, plans.strikes)
        worst = (as_tensor(is_worst) * exposure).sum(1, keepdim=True)
        excess = worst / as_tensor(self._starting_worst + 1e-9) - as_tensor(plans.threshold[:, None])
        gain = 1 - (bait.incidents * exposures).sum(axis=1) / (worst.detach().numpy()[:, 0] + 1e-9)
        may_spring = may_spring & (gain >= plans.least_gain)
        springs = may_spring[:, None] & (excess.detach().numpy() > 0)
        has_threshold = may_spring & (plans.threshold > 0)
        soft = torch.sigmoid(excess / TRAP_SOFTNESS) * as_tensor(has_threshold[:, None])
        share = as_tensor(springs) + soft - soft.detach()

        noise = np.exp(plans.disguise[:, None] * self._rng.standard_normal(exposures.shape))
        stays = (bait.incidents > 0) & (self._rng.random(exposures.shape) < plans.loyalty[:, None])
        is_struck, _ = _strongest(np.where(stays, LOYAL_SCORE, exposures * noise), plans.strikes)
        return Attacks(
            incidents=np.where(springs, is_struck, bait.incidents),
            means=torch.lerp(bait.means, as_tensor(is_struck), share),
        )


def _either(is_first: Bools, first: Attacks, second: Attacks) -> Attacks:
    """Take each episode's attacks from the first or the second."""
    column = is_first[:, None]
    return Attacks(
        incidents=np.where(column, first.incidents, second.incidents),
        means=torch.where(torch.from_numpy(column), first.means, second.means),
    )
