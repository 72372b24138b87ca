"""The attacker interface, and the paper's attacker."""

import numpy as np
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Floats, Ints
from rapa_env.problem.instance import Instance


def usual_strikes(probs: Floats) -> Ints:
    """Return the expected number of strikes, rounded, and at least 1 if there can be any."""
    expected = probs.sum(axis=-1)
    return np.maximum(np.rint(expected), expected > 0).astype(np.int64)


class Attacker:
    """Chooses the attacks of one episode at a time. A subclass defines `aim`, and perhaps `draw`.

    Each copy of an environment plays against its own deep copy of the attacker that it was given.
    """

    adaptive = False
    """Whether `aim` looks at the allocation. Kn-mean has no meaning if it does, and regret has another."""

    sees_allocation = False
    """Whether `aim` is given the allocation that the attacks will meet. Such an attacker is `adaptive`."""

    counts = False
    """Whether a node can suffer any number of incidents.

    `aim` then gives their mean, and `draw` the numbers.
    """

    instance: Instance
    horizon: int
    rng: np.random.Generator
    """Seeded with the episode. Draw from nothing else, so that a seed repeats the attacks."""

    def reset(self, instance: Instance, horizon: int, rng: np.random.Generator) -> None:
        """Begin an episode."""
        self.instance = instance
        self.horizon = horizon
        self.rng = rng

    def aim(self, slot: int, allocation: Floats) -> ArrayLike:
        """Return each node's chance of an attack in `slot`, counted from 0.

        `allocation` is that of the slot before, unless the attacker `sees_allocation`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define aim(slot, allocation).")

    def draw(self, slot: int, probs: Floats) -> ArrayLike | None:
        """Return the attacks themselves, or None to strike each node independently with `probs`.

        With `counts`, they are by default Poisson's.
        """
        return self.rng.poisson(probs) if self.counts is True else None

    def variance(self, probs: Floats) -> Floats:
        """Return the variance of each node's `counts` in a slot, which Kn-mean is told."""
        return probs.copy()

    def strikes(self) -> int:
        """Return the usual number of strikes in a slot, which Minimax is told."""
        return int(usual_strikes(self.base_probs()))

    def base_probs(self) -> Floats:
        """Return the instance's probabilities, for attackers that cannot do without them."""
        if self.instance.attack_probs is None:
            raise ValueError(NO_PROBS)
        return self.instance.attack_probs


NO_PROBS = (
    "The instance has no attack_probs to draw attacks from. Give it some, or replay a log with attacks=."
)


class Bernoulli(Attacker):
    """Strikes each node independently, with the instance's fixed probability."""

    def aim(self, slot: int, allocation: Floats) -> Floats:
        return self.base_probs()
