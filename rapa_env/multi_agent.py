"""The functions that make the two multi-agent environments. They import PettingZoo only when called."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rapa_env.game import RapaGame
    from rapa_env.nodes import RapaNodes


def parallel_env(*, k: int | None = None, **arguments: Any) -> "RapaGame":
    """Return the defender–attacker game as a PettingZoo `ParallelEnv`.

    `k` is the number of strikes in a slot, by default the Bernoulli attacker's expected number. The other
    arguments are those of `RapaEnv`.
    """
    from rapa_env.game import RapaGame

    return RapaGame(k=k, **arguments)


def nodes_env(*, reward: str = "team", **arguments: Any) -> "RapaNodes":
    """Return the task with one agent for each node, as a PettingZoo `ParallelEnv`.

    A node sees itself, its links and its neighbours; `split_node_observation` names the parts. Its action is,
    for each of its places, the share of what it holds above `r_min` to send there, and then a message of four
    numbers. Shares below 0 send nothing, and shares that sum to more than 1 are scaled down.

    Args:
        reward: "team" gives every node the reward of `RapaEnv`. "own" gives each its own damage and sending.
        arguments: Those of `RapaEnv`. The network is by default "sparse". At most 64 neighbours.
    """
    from rapa_env.nodes import RapaNodes

    return RapaNodes(reward=reward, **arguments)
