"""Shaping may take noise out of the reward, but must rank policies as the true reward does."""

import numpy as np
import pytest

import rapa_env
from rapa_bench import Problem, Recipe
from rapa_bench.training.environments import ShapedEnv
from rapa_env.attackers import Replay

SLOTS = 10
ALTERNATING = np.eye(2)[np.arange(SLOTS) % 2]


class Alternating(rapa_env.Attacker):
    """Draws a pattern that its chances do not show."""

    def aim(self, slot, allocation):
        return [0.5, 0.5]

    def draw(self, slot, probs):
        return ALTERNATING[slot]


def two_nodes(probs=None):
    return rapa_env.Instance(2, 0, 1, 1, np.full((2, 2), 0.2), attack_probs=probs)


def total_reward(problem, shaping, actions):
    env = ShapedEnv(problem, 1, shaping)
    env.seed(0)
    env.reset()
    return sum(env.step(action[None])[1][0] for action in actions)


@pytest.mark.parametrize(
    "arguments",
    [
        {"instance": two_nodes(), "attacks": ALTERNATING},
        {"instance": two_nodes([0.9, 0.1]), "attacks": ALTERNATING},
        {"instance": two_nodes(), "incidents": 3 * ALTERNATING},
        {"instance": two_nodes(), "attacker": Replay(ALTERNATING, windows=True)},
        {"instance": two_nodes(), "attacker": Alternating()},
        {"attacks": ALTERNATING},
    ],
    ids=["log", "node table", "counts", "windows", "own attacker", "random nodes"],
)
def test_shaping_keeps_the_differences_between_policies(arguments):
    problem = Problem(horizon=SLOTS, **arguments)
    policies = [
        np.zeros((SLOTS, 2)),
        2 * ALTERNATING - 1,
        1 - 2 * ALTERNATING,
        np.tile([1.0, -1], (SLOTS, 1)),
    ]
    true, shaped = (
        np.array([total_reward(problem, shaping, actions) for actions in policies])
        for shaping in ("none", "saved")
    )
    assert true[1] > true[0]
    assert shaped - shaped[0] == pytest.approx(true - true[0], abs=1e-3)


@pytest.mark.parametrize("algorithm", ["bids", "shared", "PPO"])
def test_a_recipe_takes_only_real_algorithms(algorithm):
    with pytest.raises(ValueError, match="Choose from: ppo, sac"):
        Recipe(algorithm=algorithm)
