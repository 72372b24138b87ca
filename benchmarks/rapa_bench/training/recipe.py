"""How a policy is trained."""

from dataclasses import dataclass, field
from typing import Any

from rapa_env.basics.checks import one_of, whole

ONLY_BY_GRADIENTS = (
    "The recurrent policy is trained from scratch, by gradients through the rules. "
    "Leave out the algorithm, shaping and imitate."
)
POLICIES = ("shared", "mlp", "bids", "recurrent")
SHAPINGS = ("none", "saved")
STEPS = {"ppo": 1_000_000, "sac": 150_000, "bids": 2_000_000, "recurrent": 1_000_000}
LIMITS = {"steps": 10**10, "imitation_steps": 10**8, "copies": 10**5}
COPIES: dict[str, Any] = {"ppo": 256, "sac": 32, "bids": 1_024, "recurrent": None}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The choices of a training run. They are recorded with the policy.

    Args:
        algorithm: "ppo" or "sac". The recurrent policy takes neither, and records "gradients" here.
        policy: "shared", whose weights serve any number of nodes; Stable-Baselines3's "mlp"; "bids", which
            serves any too, and leaves the move to the flow solver; or "recurrent", which has a learnt memory.
        steps: Slots to train on. By default 1,000,000 for PPO, 2,000,000 with bids, 150,000 for SAC, and
            1,000,000 for the recurrent policy.
        shaping: "saved" trains on the damage saved against the starting allocation, less the transfer
            cost. It ranks policies as the true reward, "none", does, and has far less noise.
        imitate: An agent to copy before reinforcement learning begins.
        imitation_steps: Slots to copy it on.
        copies: Environments stepped together. By default 256 for PPO, 1,024 with bids, and 32 for SAC.
            The recurrent policy takes as many as have 1,100 nodes together.
        hyperparameters: Arguments for the Stable-Baselines3 algorithm, or the recurrent policy's settings,
            in place of the tuned ones.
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
        one_of("policy", self.policy, POLICIES)
        if self.policy == "recurrent":
            if self.algorithm not in ("ppo", "gradients") or self.imitate or self.shaping != "saved":
                raise ValueError(ONLY_BY_GRADIENTS)
            object.__setattr__(self, "algorithm", "gradients")
        else:
            one_of("algorithm", self.algorithm, ("ppo", "sac"))
        if self.policy == "bids" and (self.algorithm != "ppo" or self.imitate):
            raise ValueError(
                "The policy that bids is trained by PPO, from scratch. Leave out the algorithm and imitate."
            )
        one_of("shaping", self.shaping, SHAPINGS)
        whole("imitation_steps", self.imitation_steps, at_most=LIMITS["imitation_steps"])
        for name, defaults in (("steps", STEPS), ("copies", COPIES)):
            value = getattr(self, name)
            if value is None:
                value = defaults.get(self.policy, defaults.get(self.algorithm))
            if value is not None:
                object.__setattr__(self, name, whole(name, value, at_most=LIMITS[name]))
