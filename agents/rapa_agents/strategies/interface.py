"""What it takes to write an agent."""

from numpy.typing import ArrayLike

from rapa_env.views.view import Knowledge, View, Views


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


class BatchStrategy:
    """The same for many episodes at once, which is far faster. One episode is a batch of one.

    Every array has a row for each episode, and all are at the same slot. A row's result must not depend on
    the other rows. Copies that begin at other times get a strategy of their own.
    """

    knows: Knowledge = "history"

    def start(self, views: Views) -> None:
        """Begin the episodes."""

    def learn(self, views: Views) -> None:
        """Take note of `views.last_incidents`."""

    def allocate(self, views: Views) -> ArrayLike:
        """Return episodes × nodes allocations for the coming slot, in resource units."""
        raise NotImplementedError(f"{type(self).__name__} must define allocate(views).")
