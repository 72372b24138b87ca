"""Who strikes where. Pass an `Attacker`, or a built-in one's name, as `attacker=`."""

from rapa_env.attackers.base import Attacker, Bernoulli
from rapa_env.attackers.burst import Burst
from rapa_env.attackers.deceptive import Trap
from rapa_env.attackers.drift import Drift
from rapa_env.attackers.poisson import Poisson
from rapa_env.attackers.replay import Replay
from rapa_env.attackers.strategic import (
    Ambush,
    BestResponse,
    Displaced,
    Mixed,
    Quantal,
    Stackelberg,
    Surveillance,
)

__all__ = [
    "Ambush",
    "Attacker",
    "Bernoulli",
    "BestResponse",
    "Burst",
    "Displaced",
    "Drift",
    "Mixed",
    "Poisson",
    "Quantal",
    "Replay",
    "Stackelberg",
    "Surveillance",
    "Trap",
]

BUILT_IN: dict[str, type[Attacker]] = {
    "bernoulli": Bernoulli,
    "drift": Drift,
    "burst": Burst,
    "poisson": Poisson,
    "best-response": BestResponse,
    "quantal": Quantal,
    "stackelberg": Stackelberg,
    "surveillance": Surveillance,
    "displaced": Displaced,
    "ambush": Ambush,
    "mixed": Mixed,
    "trap": Trap,
}
