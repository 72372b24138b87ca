"""The forecaster that suits a user's log."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rapa_agents.forecasting.probabilities import Forecast
from rapa_agents.forecasting.rates import RATE_PARAMETERS, Located, RateForecast
from rapa_agents.strategies.lookahead import FORECAST_PARAMETERS
from rapa_env.basics.arrays import Array

if TYPE_CHECKING:
    from rapa_io.logs.events import Events

MOST_FIRST_VISITS = 0.1
"""A grid is sparse if the cells' first incidents are more than this share of the log's entries."""


def new_forecaster(log: "Events", history: Array, nodes: Located) -> Forecast | RateForecast:
    """Return Lookahead's forecaster for this log's slots × nodes `history`, before its first slot.

    A cell is a node only because it has an incident at some time. On a sparse grid, the cells that have had
    none so far are therefore the likeliest to have one, and a fitted blend would learn that the past tells
    nothing. So there the shares come from the counts alone.
    """
    none = np.zeros((1, history.shape[1]))
    if history.dtype == bool:
        return Forecast(none, 0, 1, FORECAST_PARAMETERS)
    is_sparse = log.cell_sides is not None and none.size > MOST_FIRST_VISITS * np.count_nonzero(history)
    return RateForecast(none, none, 0, [nodes], replace(RATE_PARAMETERS, only_counts=bool(is_sparse)))
