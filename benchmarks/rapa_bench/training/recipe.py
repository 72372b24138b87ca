"""How a policy is trained."""

from dataclasses import dataclass, field
from typing import Any

from rapa_env.basics.checks import one_of, whole

SHAPINGS = ("none", "saved")
STEPS = {"ppo": 1_000_000, "sac": 150_000, "bids": 2_000_000}
LIMITS = {"steps": 10**10, "imitation_steps": 10**8, "copies": 10**5}
COPIES = {"ppo": 256, "sac": 32, "bids": 1_024}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The choices of a training run. They are recorded with the policy.

    Args:
        algorithm: "ppo" or "sac".
        policy: "shared", whose weights serve any number of nodes, Stable-Baselines3's "mlp", or "bids",
            which serves any too, and leaves the move to the flow solver.
        steps: Slots to train on. By default 1,000,000 for PPO, 2,000,000 with bids, and 150,000 for SAC.
        shaping: "saved" trains on the damage saved against the starting allocation, less the transfer
            cost. It ranks policies as the true reward, "none", does, and has far less noise.
        imitate: An agent to copy before reinforcement learning begins.
        imitation_steps: Slots to copy it on.
        copies: Environments stepped together. By default 256 for PPO, 1,024 with bids, and 32 for SAC.
        hyperparameters: Arguments for the Stable-Baselines3 algorithm, in place of the tuned ones.
    """

    algorithm: str = "ppo"
    policy: str = "shared"
    steps: int | None = None
    shaping: str = "saved"
    imitate: str | None = None
    imitation_steps: int = 400_000
    copies: int | None = None
    hyperparameters: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        one_of("algorithm", self.algorithm, ("ppo", "sac"))
        one_of("policy", self.policy, ("shared", "mlp", "bids"))
        if self.policy == "bids" and (self.algorithm != "ppo" or self.imitate):
            raise ValueError(
                "The policy that bids is trained by PPO, from scratch. Leave out the algorithm and imitate."
            )
        one_of("shaping", self.shaping, SHAPINGS)
        whole("imitation_steps", self.imitation_steps, at_most=LIMITS["imitation_steps"])
        for name, defaults in (("steps", STEPS), ("copies", COPIES)):
            value = getattr(self, name)
            if value is None:
                value = defaults.get(self.policy, defaults[self.algorithm])
            object.__setattr__(self, name, whole(name, value, at_most=LIMITS[name]))
