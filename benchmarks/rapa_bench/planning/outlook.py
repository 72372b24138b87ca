"""The incidents that a plan expects, and a bound on their damage."""

from typing import NamedTuple

import numpy as np
from scipy import special

from rapa_agents.forecasting.probabilities import Forecast
from rapa_agents.forecasting.rates import RateForecast
from rapa_env import Network
from rapa_env.basics.arrays import Array, Floats

ROUNDING = 1e-9
WINDOW = 150
STEP = 0.01
"""The bound goes by this many past errors, and each miss or hit shifts its level by this much."""
GRID = 20_000


class Outlook(NamedTuple):
    """Forecasts for each slot of a log from those before it, and in a last row for the next."""

    means: Floats
    variances: Floats

    @classmethod
    def of(cls, history: Array, network: Network) -> "Outlook":
        nothing = np.zeros((1, history.shape[1]))
        forecast = Forecast(nothing, 0) if history.dtype == bool else RateForecast(nothing, 0, [network])
        means, variances = np.empty((2, len(history) + 1, nothing.size))
        for slot in range(len(means)):
            means[slot], variances[slot] = forecast.mean[0], forecast.variance[0]
            if slot < len(history):
                forecast.update(history[slot : slot + 1])
        return cls(means, variances)


def calibrated_bounds(
    outlook: Outlook, history: Array, exposures: Floats, alpha: float
) -> tuple[float, float]:
    """Return the bound for the last row of `exposures`, and the share of the slots before that broke theirs.

    A bound is the expected damage plus as many deviations as the earlier errors needed. Misses raise the
    level and hits lower it, so that about `alpha` are missed even as the log changes (adaptive conformal
    inference).
    """
    means = (outlook.means * exposures).sum(axis=1)
    deviations = np.sqrt((outlook.variances * exposures**2).sum(axis=1))
    damages = (history * exposures[:-1]).sum(axis=1)
    errors = list[float]()
    level = alpha
    misses = 0
    most = exposures.sum(axis=1) if history.dtype == bool else np.full(len(exposures), np.inf)

    def bound(slot: int) -> float:
        past = sorted(errors[-WINDOW:])
        rank = int(np.ceil((len(past) + 1) * (1 - min(level, 0.999))))
        # With too few errors to rank, the normal law's figure, made wider for counts, sets a floor.
        wide = past[rank - 1] if rank <= len(past) else max([*past, 1.25 * special.ndtri(1 - alpha)])
        return float(np.clip(means[slot] + wide * deviations[slot], 0, most[slot]))

    for slot, damage in enumerate(damages):
        is_miss = damage > bound(slot) * (1 + ROUNDING)
        level = level + STEP * (alpha - is_miss)
        misses = misses + is_miss
        if deviations[slot] > 0:
            errors.append((damage - means[slot]) / deviations[slot])
    return bound(len(damages)), float(misses / len(damages))


def independent_bound(exposure: Floats, probs: Floats, alpha: float) -> float:
    """Return the 1 − `alpha` quantile of the damage of independent attacks, found on a fine grid."""
    if not (unit := exposure[probs > 0].sum() / GRID):
        return 0.0
    steps = np.round(exposure / unit).astype(int)[probs > 0]
    chances = np.append(1.0, np.zeros(steps.sum()))
    for step, prob in zip(steps, probs[probs > 0], strict=True):
        chances = (1 - prob) * chances + prob * np.roll(chances, step)
    found = np.searchsorted(chances.cumsum(), 1 - alpha - ROUNDING)
    # Rounding may have put the sum a little low, and a damage at the quantile is not above it.
    return float(unit * min(found + np.sqrt(len(steps)) * bool(found), GRID))
