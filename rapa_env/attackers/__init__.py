"""Who strikes where. Pass an `Attacker`, or a built-in one's name, as `attacker=`."""

from rapa_env.attackers.base import Attacker, Bernoulli
from rapa_env.attackers.replay import Replay

__all__ = ["Attacker", "Bernoulli", "Replay"]

BUILT_IN: dict[str, type[Attacker]] = {"bernoulli": Bernoulli}
