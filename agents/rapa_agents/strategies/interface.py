"""What it takes to write an agent."""

from numpy.typing import ArrayLike

from rapa_env.engine.view import Knowledge, View


class Strategy:
    """Decides the allocations of one episode at a time. `make` turns it into an agent.

    A strategy never sees the environment, only a `View` with as much as `knows` declares. On a vector
    environment each copy has its own strategy. Options are the keyword arguments of `__init__`.
    """

    knows: Knowledge = "history"
    """One of "history", "strikes" (their number), "probabilities" (the true ones) and "next-attack"."""

    def start(self, view: View) -> None:
        """Begin an episode. `view.slot` is 0, unless the agent joins one that is under way."""

    def learn(self, view: View) -> None:
        """Take note of `view.last_attacks`. Called once after each slot but the last."""

    def allocate(self, view: View) -> ArrayLike:
        """Return the allocation for the coming slot, in resource units."""
        raise NotImplementedError(f"{type(self).__name__} must define allocate(view).")
