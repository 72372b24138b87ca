"""Attackers that look at the defence."""

import numpy as np

from rapa_env.attackers.compiled import Compiled
from rapa_env.basics.arrays import Bools, Floats, Ints
from rapa_env.basics.checks import non_negative, whole


def strongest(scores: Floats, count: int) -> Bools:
    """Mark the `count` nodes with the highest scores. Ties go to the first."""
    chosen = np.zeros(len(scores), bool)
    chosen[np.argsort(-scores, kind="stable")[:count]] = True
    return chosen


class Strategic(Compiled):
    """Strikes exactly `k` nodes in each slot; by default the Bernoulli attacker's expected number."""

    adaptive = True
    needs_probs = False
    k: int | None = None

    def __init__(self, k: int | None = None) -> None:
        self.k = None if k is None else whole("k", k, at_least=0)

    def check_instance(self, n_nodes: int, has_probs: bool) -> None:
        if self.needs_probs:
            super().check_instance(n_nodes, has_probs)
        if self.k is None and not has_probs:
            raise ValueError("The instance has no attack_probs to take the number of strikes from. Give k.")
        if (self.k or 0) > n_nodes:
            raise ValueError(f"k is {self.k}, but there are only {n_nodes} nodes. Lower it.")

    def strikes(self) -> int:
        self.check_instance(self.instance.n_nodes, self.instance.attack_probs is not None)
        return super().strikes() if self.k is None else self.k

    def strikes_for(self, probs: Floats) -> Ints:
        return super().strikes_for(probs) if self.k is None else np.full(len(probs), self.k)


class BestResponse(Strategic):
    """Sees the last slot's allocation, and strikes the k nodes with the most exposed weight."""

    built_in_name = "best-response"

    def aim(self, slot: int, allocation: Floats) -> Bools:
        return super().aim(slot, allocation) > 0


class Stackelberg(Strategic):
    """Sees the allocation that it will meet, and strikes the k nodes with the most exposed weight."""

    built_in_name = "stackelberg"
    sees_allocation = True


class Surveillance(Strategic):
    """Strikes the k nodes most exposed by the mean of allocations so far, the starting one included."""

    built_in_name = "surveillance"


class Ambush(Strategic):
    """Bernoulli until a slot drawn evenly from the second to the last, and from then on `Stackelberg`."""

    built_in_name = "ambush"
    sees_allocation = True
    needs_probs = True


class Mixed(Strategic):
    """In each episode, a built-in attacker other than `Poisson` and `Trap`, with random options."""

    built_in_name = "mixed"
    sees_allocation = True
    needs_probs = True

    def __init__(self) -> None:
        pass


class Displaced(Compiled):
    """Has the instance's favourite nodes, but the last slot's coverage deters it, and it strikes elsewhere.

    A node's chance is its probability × exp(−`strength` × its coverage), times the one factor that keeps the
    expected number of strikes. So a strength of 0 is Bernoulli.
    """

    built_in_name = "displaced"
    adaptive = True

    def __init__(self, strength: float = 2.0) -> None:
        self.strength = non_negative("strength", strength)


class Quantal(Strategic):
    """A best response with bounded rationality.

    A node's log-odds of being struck are `rationality` × its exposed weight / the mean weight, plus the one
    constant that makes k the expected number. So 0 strikes at random, and a large value is `BestResponse`.
    """

    built_in_name = "quantal"

    def __init__(self, k: int | None = None, rationality: float = 5.0) -> None:
        super().__init__(k)
        self.rationality = non_negative("rationality", rationality)


class Player(Strategic):
    """Stands in for the attacking player of the two-player game, whose attacks arrive with the step."""

    built_in_name = "best-response"

    def aim(self, slot: int, allocation: Floats) -> Floats:
        return np.zeros(len(allocation))
