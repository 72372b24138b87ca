"""What the recurrent policy is shown in each slot: the `Site`, and plain records of the episode so far.

They are the kind of thing that the full observation holds: exposures, counts and shares, free of units and
of n. None is a forecast. The constants here only bring each input to about the range from −2 to 2.
"""

from typing import NamedTuple

import numpy as np

from rapa_agents.learned.recurrent.backend import Backend, Tensor
from rapa_agents.learned.recurrent.site import SMALL, Site, stacked
from rapa_env.basics.arrays import Floats, Ints
from rapa_env.model.formulas import detection_prob
from rapa_env.views.view import Views

NODE_INPUTS = 29
EPISODE_INPUTS = 19
GAP_SHARPNESS = 5.0
"""The slope of tanh(GAP_SHARPNESS · gap), where a gap in exposure is in mean weights."""


class Inputs(NamedTuple):
    """What the network reads in one slot."""

    nodes: Tensor
    """episodes × n × NODE_INPUTS."""
    episode: Tensor
    """episodes × 1 × EPISODE_INPUTS."""
    pooling: Tensor
    """episodes × 2 × n: weights for the mean of all nodes, and for how those last struck differ from it."""


class Record:
    """The counts and the past exposures of a batch of episodes, from which each slot's inputs are made."""

    def __init__(self, site: Site, views: Views, uncovered: Tensor, backend: Backend) -> None:
        self._site = site
        self._backend = backend
        self._slot = views.slot
        self._attack_counts = views.attack_counts
        self._incident_counts = views.incident_counts
        self._last_incidents = views.last_incidents
        # An agent that joins late takes the present allocation for that of all earlier slots.
        self._last_watched = detection_prob(backend.numbers(uncovered), site.detection)
        self._slots_watched = views.slot * self._last_watched
        self._uncovered = uncovered
        self._exposure = site.weights * uncovered
        self._previous_exposure = self._exposure
        self._older_exposure = self._exposure
        self._mean_exposure = self._exposure
        self._first_exposure = backend.numbers(self._exposure)
        self._last_damage = (self._last_incidents * self._first_exposure).sum(axis=1, keepdims=True)
        self._total_damage = (self._incident_counts * self._first_exposure).sum(axis=1, keepdims=True)

    def add(self, uncovered: Tensor, incidents: Floats) -> None:
        """Note a slot: the uncovered shares that its attacks met, and the incidents that were observed."""
        self._slot += 1
        self._attack_counts = self._attack_counts + (incidents > 0)
        self._incident_counts = self._incident_counts + incidents
        self._last_incidents = incidents
        self._last_watched = detection_prob(self._backend.numbers(uncovered), self._site.detection)
        self._slots_watched = self._slots_watched + self._last_watched
        self._uncovered = uncovered
        self._older_exposure = self._previous_exposure
        self._previous_exposure = self._exposure
        self._exposure = self._site.weights * uncovered
        self._mean_exposure = self._mean_exposure + (self._exposure - self._mean_exposure) / (self._slot + 1)
        self._last_damage = (incidents * self._backend.numbers(self._exposure)).sum(axis=1, keepdims=True)
        self._total_damage = self._total_damage + self._last_damage

    def forget_gradients(self) -> None:
        """In training, let no later gradient flow back to the slots so far."""
        self._uncovered = self._uncovered.detach()
        self._exposure = self._exposure.detach()
        self._previous_exposure = self._previous_exposure.detach()
        self._older_exposure = self._older_exposure.detach()
        self._mean_exposure = self._mean_exposure.detach()

    def inputs(self, held: Tensor, slots_left: int) -> Inputs:
        """Return the network's inputs. `held` is what each node holds above its minimum, in mean ranges."""
        backend = self._backend
        is_struck = self._last_incidents > 0
        last_strikes = is_struck.sum(axis=1, keepdims=True)
        total_strikes = self._attack_counts.sum(axis=1, keepdims=True)
        total_incidents = self._incident_counts.sum(axis=1, keepdims=True)
        strike_size = np.where(total_strikes > 0, total_incidents / np.maximum(total_strikes, 1), 1.0)
        n = is_struck.shape[1]
        usual_strikes = total_strikes / self._slot if self._slot else np.full(last_strikes.shape, n / 4)

        # Each exposure is shown as its gap to the k largest, which an attacker that answers it would strike.
        exposures = backend.stack(
            [self._exposure, self._previous_exposure, self._older_exposure, self._mean_exposure], 2
        )
        gaps = exposures - _cutoffs(exposures, usual_strikes, backend)
        site = self._site
        reaching = held
        if site.reach_by_holder is not None:
            reaching = backend.matmul(held[:, None], site.reach_by_holder)[:, 0]
        near_full = backend.tanh(3 * (reaching * site.inverse_ranges - 1))
        cover = backend.stack([held * site.inverse_ranges, self._uncovered, near_full], 2) * 2 - 1
        nodes = [
            site.fixed_inputs,
            cover,
            gaps.clip(-2, 2),
            backend.tanh(GAP_SHARPNESS * gaps),
            backend.tensor(np.sign(backend.numbers(gaps).round(5))),  # a tie gives 0, whatever the rounding
            backend.tensor(self._attack_inputs(strike_size)),
        ]
        episode = self._episode_inputs(slots_left, last_strikes, usual_strikes, strike_size)
        contrast = (is_struck - last_strikes / n) / np.maximum(last_strikes, 1)
        return Inputs(
            nodes=backend.concatenate(nodes, 2),
            episode=backend.tensor(episode),
            pooling=backend.tensor(np.stack([np.full(contrast.shape, 1 / n), contrast], axis=1)),
        )

    def _attack_inputs(self, strike_size: Floats) -> Floats:
        """Return each node's record of attacks. Incidents are counted in strikes of the mean size."""
        last = np.sqrt(self._last_incidents / strike_size)
        counts = self._incident_counts / strike_size
        log_frequency = np.log((counts + 1) / (self._slots_watched + 1))
        last_nearby = (self._backend.numbers(self._site.neighbours) @ last[..., None])[..., 0]
        inputs = {
            "last strike": 2 * last - 0.5,
            "last strikes nearby": 2 * last_nearby - 0.5,
            "frequency": 4 * counts / (self._slots_watched + 1) - 1,
            "relative frequency": log_frequency - log_frequency.mean(axis=1, keepdims=True),
            "few strikes": 2 / np.sqrt(counts + 1) - 1,
            "few slots watched": 2 / np.sqrt(self._slots_watched + 1) - 1,
            "last slot unwatched": 1 - self._last_watched,
        }
        return stacked(inputs)

    def _episode_inputs(
        self, slots_left: int, last_strikes: Floats, usual_strikes: Floats, strike_size: Floats
    ) -> Floats:
        site = self._site
        n = self._last_incidents.shape[1]
        strike_damage = site.strike_damage * strike_size
        both = site.move_cost + strike_damage
        price = site.move_cost / np.where(both > 0, both, 1)
        worst = _worst(self._backend.numbers(self._exposure), usual_strikes)
        first_worst = _worst(self._first_exposure, usual_strikes)
        last_damage = self._last_damage / (strike_size * np.maximum(last_strikes, 1))  # for each strike
        mean_damage = self._total_damage / (strike_size * np.maximum(usual_strikes * self._slot, 1))
        inputs = {
            "near the start": 2 / (self._slot + 1) - 1,
            "slots played": 4 * self._slot / (self._slot + 15) - 2,
            "near the end": 2 / slots_left - 1,
            "some slots left": 4 * slots_left / (slots_left + 5) - 3,
            "many slots left": 4 * slots_left / (slots_left + 40) - 1,
            "budget": 4 * site.budget - 2,
            "price of moves": np.log((price + SMALL) / (1 - price + SMALL)) + 1,
            "spread of the links": site.link_spread + 1,
            "nodes in reach": np.log(site.nodes_in_reach + SMALL),
            "chance of a miss": 2 * (1 - site.detection),
            "few nodes": 10 / np.sqrt(n + 4) - 2,
            "last strikes": 8 * last_strikes / n - 2,
            "usual strikes": 8 * usual_strikes / n - 2,
            "change in strikes": np.tanh(3 * abs(last_strikes - usual_strikes)) * (self._slot > 0),
            "worst case against the first": np.tanh(5 * np.log((worst + SMALL) / (first_worst + SMALL))),
            "worst case": 2 * worst - 2,
            "last damage against the worst": 4 * last_damage / (worst + SMALL) - 2,
            "last damage against the first worst": 3 * np.tanh(last_damage / (first_worst + SMALL) - 0.7),
            "mean damage against the first worst": 3 * np.tanh(mean_damage / (first_worst + SMALL) - 0.7),
        }
        return stacked(inputs)


def _strike_count(usual_strikes: Floats, n: int) -> Ints:
    return np.clip(usual_strikes.round().astype(int), 1, n)


def _cutoffs(exposures: Tensor, usual_strikes: Floats, backend: Backend) -> Tensor:
    """Return the exposure midway between the k-th largest and the next, for k usual strikes."""
    episodes, n, kinds = exposures.shape
    order = np.argsort(-backend.numbers(exposures), axis=1)
    last_in = _strike_count(usual_strikes, n) - 1
    ranks = np.concatenate([last_in, np.minimum(last_in + 1, n - 1)], axis=1)
    rows = np.arange(episodes)[:, None]
    both = exposures[rows[..., None], order[rows, ranks], np.arange(kinds)]
    return both.mean(1)[:, None]


def _worst(exposure: Floats, usual_strikes: Floats) -> Floats:
    """Return a column of the mean of the k largest exposures."""
    count = _strike_count(usual_strikes, exposure.shape[1])
    sums = np.sort(exposure, axis=1)[:, ::-1].cumsum(axis=1)
    return np.take_along_axis(sums, count - 1, axis=1) / count
