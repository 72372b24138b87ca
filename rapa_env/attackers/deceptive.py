"""An attacker that lures the defence away, and then strikes what it has left open."""

from rapa_env.attackers.strategic import Strategic
from rapa_env.basics.checks import non_negative, whole


class Trap(Strategic):
    """Strikes a bait, but like `Stackelberg` whenever the defence has left itself more open than at first.

    Args:
        k: The number of nodes struck in every slot. By default the Bernoulli attacker's expected number.
        threshold: The trap springs in a slot whose k worst exposures sum to more than this many times
            those of the starting allocation. With 0 it springs whenever it may.
        wait: It may not spring in this many first slots.
        period: If above 0, the wait begins anew after every so many slots.
        decoy: Whether the bait is k random nodes, the same throughout an episode.
            Otherwise it is what `Surveillance` would strike.
    """

    built_in_name = "trap"
    sees_allocation = True

    def __init__(
        self,
        k: int | None = None,
        threshold: float = 1.0,
        wait: int = 0,
        period: int = 0,
        decoy: bool = False,
    ) -> None:
        super().__init__(k)
        self.threshold = non_negative("threshold", threshold)
        self.wait = whole("wait", wait, at_least=0)
        self.period = whole("period", period, at_least=0)
        if 0 < self.period <= self.wait:
            raise ValueError(f"With wait={wait} and period={period} the trap never springs. Lower wait.")
        if decoy not in (True, False):
            raise ValueError(f"decoy must be True or False, not {decoy!r}.")
        self.decoy = bool(decoy)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(k={self.k}, threshold={self.threshold}, wait={self.wait}, "
            f"period={self.period}, decoy={self.decoy})"
        )
