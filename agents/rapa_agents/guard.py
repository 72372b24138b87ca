"""Keeps any agent's cost within (1 + ε) times Minimax's guarantee. `docs/safety.md` has the proof.

Let m be Minimax's allocation, W the weighted damage of the k worst strikes, and d the weighted transfer cost.
The guarantee is d(start, m) + T · W(m). The credit is what may still be spent beyond W(m) in each slot left:

    credit = (1 + ε) · guarantee − cost so far − slots left · W(m)

From the allocation x, a slot at y and the way back to m use up at most

    risk(y) = d(x, y) + W(y) − W(m) + d(y, m)

That is convex in y, and the credit always covers risk(m). So the guard goes from m toward the agent's
allocation as far as the straight line between the two risks stays within the credit.
"""

from typing import Any

import numpy as np

from rapa_agents.agent import Agent
from rapa_agents.binding import Binding
from rapa_agents.kernels import moves
from rapa_agents.solvers.worst_case import hedged_move, worst_damage
from rapa_env.basics.arrays import Array, Bools, Floats
from rapa_env.basics.checks import non_negative
from rapa_env.engine.spaces import as_action, checked_action
from rapa_env.kernels.flow.transport import transfer_workspace
from rapa_env.model.damage import exposure
from rapa_env.views.view import Snapshot, Views


class GuardedAgent:
    """Lets an agent act as far as what it has won so far, and a margin, cover the worst that could follow."""

    def __init__(self, agent: Agent, env: Any, margin: float) -> None:
        self.agent = agent
        self._binding = Binding(env)
        self._binding.check_actions()
        if reason := refusal(
            self._binding.attribute("attacker"), self._binding.attribute("planning_horizon")
        ):
            raise ValueError(reason)
        own_knowledge = getattr(agent, "knows", "history")
        self.knows = "strikes" if own_knowledge == "history" else own_knowledge
        self._accounts = [Accounts(non_negative("guard", margin)) for _ in range(self._binding.batches)]

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Floats, Any]:
        """Return the agent's action for the current observation, or one nearer to Minimax's."""
        wanted, state = self.agent.predict(
            observation, state=state, episode_start=episode_start, deterministic=deterministic
        )
        observation = np.asarray(observation)
        snapshots = self._binding.snapshots("strikes", batched=True, observation=observation)
        shape = (self._binding.copies, snapshots[0].views.n_nodes)
        wanted = checked_action("the guarded agent's action", np.atleast_2d(wanted)[: shape[0]], shape)
        by_batch = np.split(np.array(wanted, dtype=float, order="C"), len(snapshots))
        actions = [
            accounts.safe_actions(snapshot, own)
            for accounts, snapshot, own in zip(self._accounts, snapshots, by_batch, strict=True)
        ]
        return self._binding.shaped_like(observation, np.concatenate(actions)), state


def refusal(attacker: Any, planning_horizon: int | None) -> str | None:
    """Return why the guard has no guarantee to keep in such a task, if it has none."""
    if attacker.counts is True:
        return (
            "guard needs attacks of 0 or 1. With counts or severities, one strike can do any damage, so "
            "there is no guarantee to keep. Leave guard out, or count only whether a node was attacked."
        )
    if planning_horizon is not None:
        return (
            "guard keeps a guarantee for a whole episode, so it must know when that ends. "
            "Leave out guard or planning_horizon."
        )
    return None


class Accounts:
    """The credit of each copy in one batch. The copies need not be at the same slot.

    Attributes:
        minimax: m.
        worst_at_minimax: W(m).
    """

    def __init__(self, margin: float) -> None:
        self._margin = margin
        self._episodes: Array | None = None

    def safe_actions(self, snapshot: Snapshot, wanted: Floats) -> Floats:
        """Book the last slot, and return the wanted actions as far as they are safe."""
        views = snapshot.views
        self._follow(snapshot)
        proposed = np.empty(wanted.shape)
        as_shares = views.action_mode == "shares"
        moves.allocations_for(wanted, views.r_min, views.r_max, views.spare, as_shares, proposed)

        has_way_back = snapshot.slots_left > 1
        way_back = np.where(has_way_back, self._transfer(views, proposed, self.minimax), 0)
        added_damage = _worst(views, proposed) - self.worst_at_minimax
        risk = self._transfer(views, views.allocation, proposed) + added_damage + way_back
        least_risk = self._transfer(views, views.allocation, self.minimax)

        # More than k strikes can leave too little credit even for Minimax's own move.
        allowed = np.maximum(self.credit, least_risk)
        is_safe = risk <= allowed
        share = (allowed - least_risk) / np.where(is_safe, np.inf, risk - least_risk)
        mixed = self.minimax + share[:, None] * (proposed - self.minimax)
        return np.where(is_safe[:, None], wanted, as_action(views, mixed, views.action_mode))

    def _follow(self, snapshot: Snapshot) -> None:
        """Charge the copies that have played a slot, and open an account for each new episode."""
        views = snapshot.views
        if self._episodes is None:
            self._make_room(views)
            goes_on = np.zeros(len(snapshot.slots), bool)
        else:
            played = snapshot.slots - self._slots
            goes_on = (snapshot.episodes == self._episodes) & (played >= 0) & (played <= 1)
            self.credit += np.where(played == 1, self.worst_at_minimax - _last_cost_at_most(views), 0)
        if not goes_on.all():
            self._open(snapshot, ~goes_on)
        self._episodes = snapshot.episodes.copy()
        self._slots: Array = snapshot.slots.copy()

    def _make_room(self, views: Views) -> None:
        self.minimax = views.allocation.copy()
        self.worst_at_minimax = np.zeros(len(views.spare))
        self.credit = np.zeros(len(views.spare))
        self._workspace = transfer_workspace(views.n_nodes)

    def _open(self, snapshot: Snapshot, is_new: Bools) -> None:
        views = snapshot.views
        price = snapshot.slots_left * views.damage_weight
        move = hedged_move(views, views.allocation, views.strikes, price, views.transfer_weight)
        worst = _worst(views, move.allocation)
        way_there = views.transfer_weight * move.transfer_cost
        guarantee = way_there + snapshot.slots_left * worst
        self.minimax[is_new] = move.allocation[is_new]
        self.worst_at_minimax[is_new] = worst[is_new]
        self.credit[is_new] = (self._margin * guarantee + way_there)[is_new]

    def _transfer(self, views: Views, before: Floats, after: Floats) -> Floats:
        costs = np.empty(len(before))
        moves.transfer_costs(costs, views.distances, before, after, self._workspace)
        return views.transfer_weight * costs


def _worst(views: Views, allocation: Floats) -> Floats:
    return views.damage_weight * worst_damage(exposure(views, allocation), views.strikes)


def _last_cost_at_most(views: Views) -> Floats:
    """Return the last slot's cost. Strikes that may have gone unseen count as having done their worst."""
    exposed = exposure(views, views.allocation)
    seen = views.last_attacks
    damage = (exposed * seen).sum(axis=1)
    if views.detection < 1:
        unseen_strikes = np.maximum(np.asarray(views.strikes) - seen.sum(axis=1), 0)
        damage += worst_damage(np.where(seen, 0, exposed), unseen_strikes)
    return views.damage_weight * damage + views.transfer_weight * views.last_transfer_cost
