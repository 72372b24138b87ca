"""Attackers that look at the defence."""

import numpy as np

from rapa_env.attackers.base import Attacker
from rapa_env.basics.arrays import Bools, Floats
from rapa_env.basics.checks import non_negative, whole


def strongest(scores: Floats, count: int) -> Bools:
    """Mark the `count` nodes with the highest scores. Ties go to the first."""
    chosen = np.zeros(len(scores), bool)
    chosen[np.argsort(-scores, kind="stable")[:count]] = True
    return chosen


class Strategic(Attacker):
    """Strikes exactly `k` nodes in each slot; by default the Bernoulli attacker's expected number."""

    adaptive = True

    def __init__(self, k: int | None = None) -> None:
        self.k = None if k is None else whole("k", k, at_least=0)

    def strikes(self) -> int:
        if self.k is None:
            if self.instance.attack_probs is None:
                raise ValueError(
                    "The instance has no attack_probs to take the number of strikes from. Give k."
                )
            return super().strikes()
        if self.k > self.instance.n_nodes:
            raise ValueError(f"k is {self.k}, but there are only {self.instance.n_nodes} nodes. Lower it.")
        return self.k


class BestResponse(Strategic):
    """Sees the last slot's allocation, and strikes the k nodes with the most exposed weight."""

    def aim(self, slot: int, allocation: Floats) -> Bools:
        return strongest(self.instance.exposure(allocation), self.strikes())


class Quantal(Strategic):
    """A best response with bounded rationality.

    A node's log-odds of being struck are `rationality` × its exposed weight / the mean weight, plus the one
    constant that makes k the expected number. So 0 strikes at random, and a large value is `BestResponse`.
    """

    def __init__(self, k: int | None = None, rationality: float = 5.0) -> None:
        super().__init__(k)
        self.rationality = non_negative("rationality", rationality)

    def aim(self, slot: int, allocation: Floats) -> Floats:
        from scipy.optimize import brentq

        instance, count = self.instance, self.strikes()
        if count in (0, instance.n_nodes):
            return np.full(instance.n_nodes, float(count > 0))
        appeal = self.rationality * instance.exposure(allocation) / (instance.weights.mean() or 1)
        appeal -= np.sort(appeal)[-count]  # the constant is then near 0, however sharp the response

        def probs(constant: float) -> Floats:
            return (1 + np.tanh((appeal + constant) / 2)) / 2

        return probs(brentq(lambda constant: probs(constant).sum() - count, -50, 50))

    def draw(self, slot: int, probs: Floats) -> Bools:
        """Systematic sampling: exactly k strikes, with exactly these chances."""
        order, attacks = self.rng.permutation(len(probs)), np.zeros(len(probs), bool)
        passed = np.floor(np.cumsum(probs[order]) + self.rng.random())
        attacks[order] = np.diff(passed, prepend=0) > 0
        return attacks


class Player(Strategic):
    """Holds the attacking player's seat. Its attacks arrive with the step."""

    def aim(self, slot: int, allocation: Floats) -> Floats:
        return np.zeros(len(allocation))
