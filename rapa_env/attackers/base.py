"""The attacker interface, and the paper's attacker."""

import numpy as np
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Floats
from rapa_env.problem.instance import Instance


class Attacker:
    """Chooses the attacks of one episode at a time. A subclass defines `aim`, and perhaps `draw`.

    Each copy of an environment plays against its own deep copy of the attacker that it was given.
    """

    adaptive = False
    """Whether `aim` looks at the allocation. Regret and Kn-mean have no meaning if it does."""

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
        self.instance, self.horizon, self.rng = instance, horizon, rng

    def aim(self, slot: int, allocation: Floats) -> ArrayLike:
        """Return each node's chance of an attack in `slot`, counted from 0.

        `allocation` is that of the slot before: the defender moves without being seen.
        """
        raise NotImplementedError(f"{type(self).__name__} must define aim(slot, allocation).")

    def draw(self, slot: int, probs: Floats) -> ArrayLike | None:
        """Return the attacks themselves, or None to strike each node independently with `probs`.

        With `counts`, they are by default Poisson's.
        """
        return self.rng.poisson(probs) if self.counts else None

    def variance(self, probs: Floats) -> Floats:
        """Return the variance of each node's incidents in a slot, which Kn-mean is told."""
        return probs.copy() if self.counts else probs * (1 - probs)

    def strikes(self) -> int:
        """Return the usual number of strikes in a slot, which Minimax is told."""
        expected = float(self.base_probs().sum())
        return max(round(expected), int(expected > 0))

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
