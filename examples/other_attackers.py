"""Attackers that are not built in, and on which no agent was tuned or trained.

From this folder: rapa tournament --attackers other_attackers:Thinnest,other_attackers:Sweep
"""

import numpy as np

from rapa_env import Attacker


class Scoring(Attacker):
    """Strikes the usual number of nodes, those with the highest `scores`."""

    adaptive = True

    def aim(self, slot, allocation):
        return np.argsort(np.argsort(-self.scores(slot, allocation))) < self.strikes()


class Thinnest(Scoring):
    """Goes where the last slot's coverage was lowest, whatever the weights."""

    def scores(self, slot, allocation):
        return (self.instance.r_max - allocation) / self.instance.ranges + 0.01 * self.rng.random(
            len(allocation)
        )


class Late(Scoring):
    """Answers the allocation of four slots ago."""

    def scores(self, slot, allocation):
        self.seen = [*self.seen[-3:], allocation] if slot else [allocation]
        return self.instance.exposure(self.seen[0])


class Blurred(Scoring):
    """Sees the allocation that it will meet, through noise."""

    sees_allocation = True

    def scores(self, slot, allocation):
        return self.instance.exposure(allocation) * self.rng.lognormal(0, 0.4, len(allocation))


class Learner(Scoring):
    """Never sees the defence.

    It returns to the nodes at which its strikes paid, and now and then tries others.
    """

    def scores(self, slot, allocation):
        if slot == 0:
            self.paid = self.instance.weights.copy()
        else:
            self.paid[self.last] += 0.7 * (self.instance.exposure(allocation) - self.paid)[self.last]
        scores = self.paid + self.rng.exponential(1.5, len(allocation))
        self.last = np.argsort(-scores)[: self.strikes()]
        return scores


class Fickle(Attacker):
    """By turns three slots of Bernoulli, and three at the nodes that are most exposed."""

    sees_allocation = True

    def aim(self, slot, allocation):
        if slot // 3 % 2 == 0:
            return self.base_probs()
        return np.argsort(np.argsort(-self.instance.exposure(allocation))) < self.strikes()


class Sweep(Attacker):
    """Works through the nodes in turn."""

    def aim(self, slot, allocation):
        return (np.arange(len(allocation)) - slot * self.strikes()) % len(allocation) < self.strikes()
