"""Train an attacker against a fixed defender, in the PettingZoo game. Needs the extras `games` and `rl`."""

import argparse

import gymnasium as gym
from stable_baselines3 import PPO

import rapa_agents
import rapa_env


class AttackersSeat(gym.Env):
    """The game as the attacker sees it, with the defender's moves made for it."""

    def __init__(self, defender: str, **arguments: object) -> None:
        self.game = rapa_env.parallel_env(**arguments)
        self.defender = rapa_agents.make(defender, self.game)
        self.observation_space = self.game.observation_space("attacker")
        self.action_space = self.game.action_space("attacker")

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple:
        self.observations, infos = self.game.reset(seed=seed)
        return self.observations["attacker"], infos["attacker"]

    def step(self, action: object) -> tuple:
        defence, _ = self.defender.predict(self.observations["defender"])
        self.observations, *outcome = self.game.step({"defender": defence, "attacker": action})
        return self.observations["attacker"], *(each["attacker"] for each in outcome)


def defenders_cost(seat: AttackersSeat, attacker: PPO | None, episodes: int = 20) -> float:
    """Return the cost per slot against a model, or against random strikes."""
    rewards = []
    seat.action_space.seed(0)
    for seed in range(episodes):
        (observation, _) = seat.reset(seed=seed)
        is_over = False
        while not is_over:
            action = (
                attacker.predict(observation, deterministic=True)[0]
                if attacker
                else seat.action_space.sample()
            )
            observation, reward, is_over, _, _ = seat.step(action)
            rewards.append(reward)
    return sum(rewards) / len(rewards)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--defender", default="un-mean")
    parser.add_argument("--steps", type=int, default=20_000)
    flags = parser.parse_args()

    instance = rapa_env.random_instance(8, seed=0, ranges=rapa_env.Ranges(budget=(0.4, 0.4)))
    seat = AttackersSeat(flags.defender, instance=instance, k=2)
    model = PPO(
        "MlpPolicy", gym.wrappers.NormalizeReward(seat, 0.5), n_steps=512, gamma=0.5, seed=0, device="cpu"
    )
    model.learn(flags.steps)
    print(f"Cost per slot against random strikes: {defenders_cost(seat, None):.2f}")
    print(f"Cost per slot against the trained attacker: {defenders_cost(seat, model):.2f}")
