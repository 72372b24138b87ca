"""RapaMO-v0."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.checks import probability
from rapa_env.env import RapaEnv
from rapa_env.problem.moves import single_move
from rapa_env.vector import RapaVectorEnv

COLLINEAR = 1e-9


class RapaMOEnv(RapaEnv):
    """`RapaEnv` with the vector reward (−damage, −transfer cost), under MO-Gymnasium's contract.

    `damage_weight` and `transfer_weight` do not scale the reward. They only set the observed
    `transfer_price`, and tell the built-in agents what to aim for.
    """

    reward_dim = 2

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.reward_space = _reward_space()

    def step(self, action: ArrayLike) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = super().step(action)
        return (
            observation,
            0.0 - np.array([info["damage"], info["transfer_cost"]]),
            terminated,
            truncated,
            info,
        )

    def pareto_front(self, gamma: float = 1.0) -> list[Floats]:
        """Return the corners of the current instance's exact front of expected, discounted returns.

        They run from the least transfer cost to the least damage, for policies that know the probabilities.
        Every point between two neighbours can be reached too. Each corner is one move in the first slot:
        discounting scales a later move's cost and its gain alike, so waiting never helps.
        """
        if not self.batch.task.has_fixed_probs:
            raise ValueError(
                "The front is known only for the Bernoulli attacker, whose probabilities are fixed."
            )
        instance = self.instance
        attacks = (probability("gamma", gamma) ** np.arange(self.horizon)).sum() * np.asarray(
            instance.attack_probs
        )

        def corner(prices: Floats) -> Floats:
            allocation, transfer_cost = single_move(instance, instance.initial, attacks, prices[0], prices[1])
            return np.array([attacks @ instance.exposure(allocation), transfer_cost])

        # The normal of the chord between two corners finds another, or proves that there is none.
        found = [corner(np.array([0.0, 1.0]))]
        ahead = [corner(np.array([1.0, 0.0]))]
        while ahead:
            last = found[-1]
            following = ahead[-1]
            prices = np.maximum([following[1] - last[1], last[0] - following[0]], 0)
            between = corner(prices)
            if prices @ between < (1 - COLLINEAR) * (prices @ last):
                ahead.append(between)
                continue
            ahead.pop()
            if following[0] < last[0] - COLLINEAR * found[0][0]:
                found[len(found) - (following[1] <= last[1]) :] = [following]
        return [0.0 - costs for costs in found]


class RapaMOVectorEnv(RapaVectorEnv):
    """What `gym.make_vec("RapaMO-v0")` returns. Its rewards are copies × (−damage, −transfer cost)."""

    reward_dim = RapaMOEnv.reward_dim

    def __init__(self, num_envs: int = 1, **arguments: Any) -> None:
        super().__init__(num_envs, **arguments)
        self.reward_space = self.single_reward_space = _reward_space()

    def _rewards(self) -> Floats:
        ledger = self.batch.state.ledger
        return 0.0 - np.column_stack([ledger["damage"], ledger["transfer_cost"]])


def _reward_space() -> Box:
    return Box(-np.inf, 0.0, (RapaMOEnv.reward_dim,), np.float64)
