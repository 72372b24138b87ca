"""Resource Allocation in the Presence of Adversaries: the problem and its environments."""

import gymnasium

from rapa_env.attackers import Attacker
from rapa_env.env import RapaEnv
from rapa_env.generator import Ranges, random_instance
from rapa_env.instance import Instance
from rapa_env.network import Network
from rapa_env.spaces import split_observation
from rapa_env.transfer import min_cost_transfer

__version__ = "1.0.0"
__all__ = [
    "Attacker",
    "Instance",
    "Network",
    "Ranges",
    "RapaEnv",
    "min_cost_transfer",
    "random_instance",
    "split_observation",
]

gymnasium.register("Rapa-v0", entry_point="rapa_env.env:RapaEnv")
