"""The attacks that a plan expects, and a bound on their damage."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from rapa_agents.forecasting.probabilities import Forecast
from rapa_agents.solvers.phase_one import PhaseOne
from rapa_bench.planning.moving import ROUNDING
from rapa_env import Instance
from rapa_env.basics.arrays import Bools, Floats


def _forecasts(history: Bools) -> Iterator[Floats]:
    """Yield the forecast for each slot from those before it, and then for the next."""
    forecast = Forecast(np.zeros(history.shape[1]), 0)
    for attacks in history:
        yield forecast.probs
        forecast.update(attacks)
    yield forecast.probs


def expected_attacks(instance: Instance, history: Bools, knows: str) -> tuple[Floats, str]:
    """Return each node's chance of an attack in the next slot, and where those come from."""
    if instance.attack_probs is not None and (not len(history) or knows == "probabilities"):
        return instance.attack_probs, "the node table's"
    (probs,) = deque(_forecasts(history), maxlen=1)
    return probs, "forecast from the log" + ", not the node table's" * (instance.attack_probs is not None)


def damage_bound(risk: PhaseOne, instance: Instance, probs: Floats, allocation: Floats) -> float:
    """Cantelli's bound, or the damage if every node were struck, whichever is less."""
    return min(
        risk.bound(instance, probs, probs * (1 - probs), allocation),
        float(instance.exposure(allocation).sum()),
    )


def share_exceeded(risk: PhaseOne, instance: Instance, history: Bools, allocation: Floats) -> float:
    exposure, slots = instance.exposure(allocation), zip(history, _forecasts(history), strict=False)
    return float(
        np.mean(
            [
                exposure @ attacks > damage_bound(risk, instance, probs, allocation) * (1 + ROUNDING)
                for attacks, probs in slots
            ]
        )
    )
