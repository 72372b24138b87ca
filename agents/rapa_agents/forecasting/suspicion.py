"""What kind of attacker this is, and where it will strike next."""

import functools

import numpy as np

from rapa_agents.kernels import suspects
from rapa_agents.kernels.suspects import CLUES, CURRENT, MODELS, SHARPNESSES
from rapa_env.basics.arrays import Floats, relative
from rapa_env.basics.threads import over_rows
from rapa_env.engine.view import Views
from rapa_env.model.damage import uncovered

AT_FIRST = np.array([0.03, 0.015, 0.002, 0.003, 0.01, 0.003, 0.2])
"""The belief in each clue before any attack. The rest is that the attacker does not react."""
LATER = np.array([40, 1, 0.2, 0.2, 0.5, 0.2, 0.5]) * 1e-4
"""The chance in a slot that it changes to each.

Where nothing moves they look alike, and the worst is assumed.
"""
CALMING = 0.002
BY_SHARPNESS = np.array([[0.05, 0.2, 0.2, 0.55]] * 5 + [[0.4, 0.35, 0.15, 0.1]] * 2)


class Suspicion:
    """The filter of `kernels.suspects`. Arrays have a row for each episode.

    Attributes:
        beliefs: In each model.
        seen: episodes × 5 × nodes: the uncovered shares behind the first five clues.
        calm: The belief that the attacker does not react.
        in_clues: The belief that it goes by each clue.
        forecasts: episodes × clues × nodes: the chances in the coming slot, times that belief.
        strikes: The mean number in a slot, over about the last eight.
        surprise: How much likelier the last strikes were by pure chance than by the models, in nats.
    """

    def __init__(self, views: Views) -> None:
        copies, n = views.weights.shape
        self._weights = relative(views.weights)
        self._slots = 0
        self.seen = uncovered(views, views.allocation)[:, None].repeat(5, axis=1)
        self._log_choices = np.append(0, np.log(np.arange(n, 0, -1) / np.arange(1, n + 1)).cumsum())
        self._records = np.zeros((copies, MODELS - 1, 2, n))
        self.beliefs = np.tile(np.append(1 - AT_FIRST.sum(), AT_FIRST[:, None] * BY_SHARPNESS), (copies, 1))
        self._changes = np.append(CALMING, LATER[:, None] * BY_SHARPNESS)
        self.forecasts = np.zeros((copies, CLUES, n))
        self.surprise = np.zeros(copies)
        self.strikes = views.attack_counts.sum(axis=1) / views.slot if views.slot else np.full(copies, n / 4)

    @property
    def calm(self) -> Floats:
        return self.beliefs[:, 0]

    @property
    def in_clues(self) -> Floats:
        return self.beliefs[:, 1:].reshape(-1, CLUES, SHARPNESSES).sum(axis=2)

    def update(self, views: Views, calm_probs: Floats) -> None:
        """Take note of the last slot, for which an attacker that does not react had `calm_probs`."""
        attacks = views.last_attacks.astype(float)
        n = views.n_nodes
        before = self.beliefs.copy()
        count = attacks.sum(axis=1)
        fits = np.empty_like(before)
        self._slots = self._slots + 1
        self.strikes = self.strikes + (count - self.strikes) / min(views.slot, 8)
        self.seen[:, CURRENT] = uncovered(views, views.allocation)
        rows = (
            self.beliefs, fits, self.forecasts, attacks, np.clip(calm_probs, 1e-6, 1 - 1e-6), self._weights,
            self.seen, self._records, self.strikes,
        )  # fmt: skip
        scratch = functools.partial(suspects.suspects_scratch, n)
        over_rows(suspects.reconsider, views.threads, rows, self._changes, self._slots, scratch=scratch)
        by_chance = -self._log_choices[count.astype(int)]
        best = fits.max(axis=1)
        self.surprise = by_chance - best - np.log((before * np.exp(fits - best[:, None])).sum(axis=1))
