"""Who strikes where. Pass an `Attacker`, or a built-in one's name, as `attacker=`."""

from rapa_env.attackers.base import Attacker, Bernoulli
from rapa_env.attackers.burst import Burst
from rapa_env.attackers.drift import Drift
from rapa_env.attackers.poisson import Poisson
from rapa_env.attackers.replay import Replay
from rapa_env.attackers.strategic import BestResponse, Quantal

__all__ = ["Attacker", "Bernoulli", "BestResponse", "Burst", "Drift", "Poisson", "Quantal", "Replay"]

BUILT_IN: dict[str, type[Attacker]] = {
    "bernoulli": Bernoulli,
    "drift": Drift,
    "burst": Burst,
    "poisson": Poisson,
    "best-response": BestResponse,
    "quantal": Quantal,
}
