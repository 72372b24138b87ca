"""Lookahead's forecasts over a whole log, computed once for all who use them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rapa_agents.strategies.lookahead import Lookahead
from rapa_bench.planning.outcomes.forecasters import new_forecaster
from rapa_env import Instance, Network
from rapa_env.basics.arrays import Array, Floats
from rapa_env.views.view import Views

if TYPE_CHECKING:
    from rapa_io.logs.events import Events


class SlotForecast(NamedTuple):
    """The forecast for one slot, as `Lookahead` reads it: each array is a batch of one."""

    mean: Floats
    variance: Floats
    gain: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class RollingForecast:
    """Row t is the forecast for slot t of a log, from the slots before it. The last row is for the next."""

    network: Network
    means: Floats
    variances: Floats
    gains: Floats
    """How far the slot will move a node's mean, per unit of surprise."""

    def at(self, slot: int) -> SlotForecast:
        row = slice(slot, slot + 1)
        return SlotForecast(mean=self.means[row], variance=self.variances[row], gain=self.gains[row])


def rolling_forecast(instance: Instance, log: "Events", history: Array) -> RollingForecast:
    """Run Lookahead's forecaster through a log's slots × nodes `history`."""
    means = np.empty((len(history) + 1, instance.n_nodes))
    variances = np.empty_like(means)
    gains = []
    forecaster = new_forecaster(log, history, instance.network)
    for slot in range(len(history) + 1):
        if slot > 0:
            forecaster.update(np.array(history[slot - 1 : slot], dtype=float))
        means[slot] = forecaster.mean[0]
        variances[slot] = forecaster.variance[0]
        gains.append(forecaster.gain[0].copy())
    return RollingForecast(network=instance.network, means=means, variances=variances, gains=np.array(gains))


class PrecomputedLookahead(Lookahead):
    """`Lookahead` on a log whose forecasts are at hand. They do not depend on its moves."""

    forecast: Any

    def __init__(self, rolling: RollingForecast, **options: Any) -> None:
        super().__init__(**options)
        self.rolling = rolling

    def start(self, views: Views) -> None:
        super().start(views)
        self.forecast = self.rolling.at(views.slot)

    def learn(self, views: Views) -> None:
        self.forecast = self.rolling.at(views.slot)
