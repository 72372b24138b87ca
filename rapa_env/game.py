"""The game between a defender and an attacker, for PettingZoo."""

import copy
from typing import Any

from gymnasium.spaces import Box

from rapa_env.attackers.strategic import Player, strongest
from rapa_env.basics.arrays import Array
from rapa_env.basics.extras import require
from rapa_env.engine import spaces
from rapa_env.env import RapaEnv
from rapa_env.replication import Replicable

require("pettingzoo", "games", "parallel_env")

from pettingzoo import ParallelEnv  # noqa: E402

PLAYERS = ("defender", "attacker")


class RapaGame(Replicable, ParallelEnv):
    """Both players see the observation of `RapaEnv`, and move at once.

    The defender acts as in `RapaEnv`. The attacker's action is a score for each node, in `Box(-1, 1, (n,))`,
    and the `k` highest are struck. The game is zero-sum: the attacker's reward is the defender's cost.
    """

    metadata: dict[str, Any] = RapaEnv.metadata | {"name": "rapa_v0", "is_parallelizable": True}

    def __init__(self, *, k: int | None = None, **arguments: Any) -> None:
        if arguments.keys() & {"attacker", "attacks"}:
            raise ValueError(
                "In the game a player attacks, so there is no attacker= or attacks=. Leave it out."
            )
        self.defender_env = RapaEnv(attacker=Player(k), **arguments)
        self.possible_agents = list(PLAYERS)
        self.agents = list[str]()
        self.render_mode = self.defender_env.render_mode
        n = self.defender_env.n_nodes
        self.observation_spaces = {
            player: copy.deepcopy(self.defender_env.observation_space) for player in PLAYERS
        }
        self.action_spaces = {
            "defender": spaces.action_space(n, self.defender_env.action_mode),
            "attacker": spaces.action_space(n),
        }
        self.state_space = copy.deepcopy(self.defender_env.observation_space)

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict | None = None
    ) -> tuple[dict[str, Array], dict[str, dict]]:
        observation, info = self.defender_env.reset(seed=seed, options=options)
        self._note_progress()
        batch = self.defender_env.batch
        self.agents = list(PLAYERS)
        self._strikes = int(batch.attackers.strikes(batch.state)[0])
        return _for_both(observation), _for_both(info)

    def step(self, actions: dict[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        env = self.defender_env
        env.batch.check_running(0)
        if lacking := [player for player in PLAYERS if player not in actions]:
            raise ValueError(f"actions has none for the {lacking[0]}. Give one for each of {PLAYERS}.")
        scores = spaces.checked_action("the attacker's action", actions["attacker"], (env.n_nodes,))
        env.batch.impose_attacks(0, strongest(scores, self._strikes))
        observation, reward, terminated, truncated, info = env.step(actions["defender"])
        self._note_progress()
        if terminated:
            self.agents = []
        rewards = {"defender": reward, "attacker": 0.0 - reward}
        return _for_both(observation), rewards, _for_both(terminated), _for_both(truncated), _for_both(info)

    def state(self) -> Array:
        """Return what a central critic may see. Nothing is private, so it is the players' observation."""
        batch = self.defender_env.batch
        batch.check_begun(0)
        return batch.observations[0].copy()

    def render(self) -> Any:
        return self.defender_env.render()

    def close(self) -> None:
        self.defender_env.close()


def _for_both(value: Any) -> dict[str, Any]:
    return {"defender": value, "attacker": copy.deepcopy(value)}
