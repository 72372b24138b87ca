"""The way into the two-player game, which can be imported without PettingZoo."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rapa_env.game import RapaGame


def parallel_env(*, k: int | None = None, **arguments: Any) -> "RapaGame":
    """Return the defender–attacker game as a PettingZoo `ParallelEnv`.

    `k` is the number of strikes in a slot, by default the Bernoulli attacker's expected number. The other
    arguments are those of `RapaEnv`.
    """
    from rapa_env.game import RapaGame

    return RapaGame(k=k, **arguments)
