"""One pass through a log, which forecasts each slot and backtests the rules for choosing posts."""

from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from rapa_bench.inputs.covering.data import CoverData
from rapa_bench.planning.covering.moves import move_tables
from rapa_bench.planning.covering.request import BUSIEST, NEVER_MOVING, OPTIMISER, SPACED, CoverRequest
from rapa_bench.planning.covering.rules import chosen_posts
from rapa_bench.planning.outcomes.forecasters import new_forecaster
from rapa_bench.running.progress import progress_bar
from rapa_env.basics.arrays import Array, Bools, Floats

REPLANS = 20
"""A backtest chooses posts anew so many times, at even steps, and keeps them in between."""


class LogForecast:
    """Lookahead's forecast of the coming slot, for all of a plan's nodes.

    A cell is a node only because it has an incident somewhere in the log, perhaps a later one. So nothing is
    expected of a cell until it has had its first, and no post may stand there.
    """

    def __init__(self, data: CoverData, history: Array) -> None:
        places = data.places
        assert places.log
        self._logged = history.shape[1]
        self._are_cells = places.log.cell_sides is not None
        self.totals = np.zeros(places.n_nodes)
        positions = None if places.positions is None else places.positions[: self._logged]
        logged = replace(places, names=places.names[: self._logged], positions=positions)
        self._forecast = new_forecaster(places.log, history, logged)

    def add(self, incidents: Floats) -> None:
        self._forecast.update(incidents[None, : self._logged])
        self.totals += incidents

    @property
    def is_known(self) -> Bools:
        is_known = (self.totals > 0) | (not self._are_cells)
        is_known[self._logged :] = True
        return is_known

    @property
    def mean(self) -> Floats:
        return self._on_known_nodes(self._forecast.mean[0])

    @property
    def variance(self) -> Floats:
        return self._on_known_nodes(self._forecast.variance[0])

    def _on_known_nodes(self, values: Floats) -> Floats:
        known = np.pad(values, (0, len(self.totals) - self._logged)) * self.is_known
        return known * values.sum() / (known.sum() or 1)


@dataclass(kw_only=True)
class Track:
    """How one rule fares in a backtest. The lists have an entry for each slot after the first."""

    allocation: Floats | None
    coverage: Floats | None = None
    within_reach: list[float] = field(default_factory=list)
    damages: list[float] = field(default_factory=list)
    expected_damages: list[float] = field(default_factory=list)
    deviations: list[float] = field(default_factory=list)
    transfer_costs: list[float] = field(default_factory=list)
    seconds: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay:
    """The result of `replay_log`."""

    forecast: LogForecast
    """After the log's last slot."""
    tracks: dict[str, Track]
    incidents: Floats
    """The total of each slot after the first."""
    replans: int


def replay_log(request: CoverRequest, history: Array, progress: bool) -> Replay:
    """Let each rule choose posts from the slots before, and count what then falls within their reach."""
    data = request.data
    rules = [request.adviser, OPTIMISER, *([SPACED] if data.reach else []), BUSIEST]
    rules += [] if request.is_placement else [NEVER_MOVING]
    tracks = {rule: Track(allocation=data.values.holdings) for rule in rules}
    replans = set(np.linspace(1, len(history), REPLANS, endpoint=False).astype(int).tolist())
    forecast = LogForecast(data, history)
    with progress_bar("Backtest", len(history), show=progress) as advance:
        for slot, logged in enumerate(history):
            incidents = np.pad(logged.astype(float), (0, data.places.n_nodes - len(logged)))
            if slot > 0:
                mean = forecast.mean
                variance = forecast.variance
                for rule, track in tracks.items():
                    track.transfer_costs.append(
                        _replan(rule, track, request, forecast) if slot in replans else 0.0
                    )
                    _record_slot(track, data.values.weights, incidents, mean, variance)
            forecast.add(incidents)
            advance(1)
    totals = history[1:].sum(axis=1, dtype=float)
    return Replay(forecast=forecast, tracks=tracks, incidents=totals, replans=len(replans))


def _replan(rule: str, track: Track, request: CoverRequest, forecast: LogForecast) -> float:
    """Give the track its rule's next posts, and return the cost of moving there."""
    began = perf_counter()
    before = None if request.is_placement else track.allocation
    if rule != NEVER_MOVING:
        track.allocation, _ = chosen_posts(
            rule,
            request,
            expected=forecast.mean,
            totals=forecast.totals,
            holdings=before,
            is_known=forecast.is_known,
        )
    assert track.allocation is not None
    track.coverage = request.coverage(track.allocation)
    track.seconds += perf_counter() - began
    if before is None:
        return 0.0
    moves, _ = move_tables(request.data, before, track.allocation)
    return float(moves.cost.sum())


def _record_slot(track: Track, weights: Floats, incidents: Floats, mean: Floats, variance: Floats) -> None:
    assert track.coverage is not None
    exposure = weights * (1 - track.coverage)
    track.within_reach.append(float(incidents @ track.coverage))
    track.damages.append(float(incidents @ exposure))
    track.expected_damages.append(float(mean @ exposure))
    track.deviations.append(float(np.sqrt(variance @ exposure**2)))
