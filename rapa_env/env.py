"""The single environment, `Rapa-v0`."""

import dataclasses
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Array, Floats
from rapa_env.engine import spaces
from rapa_env.engine.attributes import TaskAttributes, changed_task, instance_override
from rapa_env.engine.batch import Batch
from rapa_env.engine.specs import StoredSpec
from rapa_env.engine.task import Task
from rapa_env.kernels.state import ALLOCATION, LAST_INCIDENTS
from rapa_env.problem.generator import stream_of
from rapa_env.problem.instance import Instance
from rapa_env.rendering.frames import RENDER_MODES, Viewer, checked_mode
from rapa_env.views.snapshots import take_snapshot
from rapa_env.views.view import Knowledge, Snapshot


class RapaEnv(TaskAttributes, gym.Env[Array, Array]):
    """Resource Allocation in the Presence of Adversaries.

    In each slot the defender spreads a fixed budget over n nodes and pays for the cheapest transfer
    that gets it there. Then attacks strike. An attacked node loses its weight times the share of its
    range, `r_max - r_min`, that is not covered.

    ## Action

    `Box(-1, 1, (n,))`. Values outside are clipped, and float64 keeps its precision.

    - `action_mode="coverage"`: -1 asks for `r_min` and +1 for `r_max`. All coverages are shifted by
      one amount, and clipped to the bounds, so that they spend the budget.
    - `action_mode="shares"`: `(action + 1) / 2`, normalised, is each node's share of the budget above
      the minima. What a node holds above `r_max` is wasted.

    ## Observation

    `Box(0, 1, (8 n + 4,))`; `split_observation` names the parts. `x : y` stands for `x / (x + y)`.

    | Per node | |
    |---|---|
    | `coverage` | 0 at `r_min`, 1 at `r_max` |
    | `frequency` | The share of past slots with an attack |
    | `recent_frequency` | The same, over about ten slots |
    | `last_attack` | 1 if attacked in the last slot |
    | `weight`, `range` | The node's : the mean over all nodes |
    | `cost_in`, `cost_out` | Mean distance from, and to, the others : the mean over all nodes |

    | Global | |
    |---|---|
    | `slots_past`, `slots_left` | The count : 20 |
    | `budget_level` | 0 at `sum(r_min)`, 1 at `sum(r_max)` |
    | `transfer_price` | `transfer_weight` × mean distance × mean range : `damage_weight` × mean weight |

    ## Reward

    `-(damage_weight * damage + transfer_weight * transfer_cost)`. `info` holds `allocation`, `attacks`,
    `incidents`, `damage`, `expected_damage` and `transfer_cost`.

    ## Start

    `reset` draws a new instance, unless one was given; `options={"instance": x}` plays x for one episode.
    Its `info` has the same keys, with the starting `allocation` and zeros.

    ## End

    The episode is `terminated` after `horizon` slots, and never `truncated`.

    ## Arguments

    - `n_nodes`: 30, unless another argument decides it.
    - `horizon`: 20, or the number of rows of `attacks`.
    - `damage_weight`, `transfer_weight`: 1 each.
    - `action_mode`: "coverage" or "shares".
    - `instance`: an `Instance` to play in every episode.
    - `network`, `ranges`: a `Network` or "sparse" for the random instances, and their `Ranges`.
    - `attacker`: an `Attacker`, or the name of one in `rapa_env.attackers`. By default "bernoulli".
    - `attacks`: a slots × nodes matrix of 0 and 1, replayed from its first row in every episode.
    - `incidents`: the same with counts or severities, by which the damage is multiplied.
    - `planning_horizon`: agents are always told that this many slots are left.
    - `observation`: "default", or "full", which adds earlier exposures, incident rates and the links.
    - `reach`: lets a unit cover the nodes within this cost of it, or those of an n × n matrix whose [i, j]
      is how much a unit at j counts for i. The observation then gains each node's own `holding`.
    - `detection`: the chance of observing an incident at an uncovered node, by default 1. It rises to 1 with
      coverage. Only observations and agents' views are affected: the reward and `info` tell the truth.
    - `sealed`: if True, the attacks cannot be worked out from the numbers of the instance.
    - `render_mode`: "rgb_array", "human" or "ansi".

    Assigning to such an attribute takes effect at the next `reset`. Those of the spaces are fixed.
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 2}  # noqa: RUF012

    spec: Any = StoredSpec()

    def __init__(self, *, render_mode: str | None = None, **task: Any) -> None:
        self._arguments = task
        self._next_task = Task(**task)
        self.batch = Batch(self._next_task, n_copies=1)
        self.action_space = spaces.action_space(self.n_nodes, self.action_mode)
        self.observation_space = spaces.observation_space(
            self.n_nodes, self.observation_kind, self._next_task.has_reach
        )
        self.render_mode = checked_mode(render_mode)
        self._viewer = Viewer()
        self._seeded_by: np.random.Generator | None = None

    def change(self, name: str, value: Any) -> None:
        """Let an argument have another value from the next `reset` on. Assigning to it calls this."""
        self._next_task, arguments = changed_task(self.batch.task, self._arguments, name, value)
        self._arguments = arguments
        if self.spec:
            self.spec = dataclasses.replace(self.spec, kwargs=arguments | {"render_mode": self.render_mode})

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        override = instance_override(self._next_task, options)
        super().reset(seed=seed)
        if self._next_task is not self.batch.task:
            self.batch = self.batch.successor(self._next_task)
        if self.np_random is not self._seeded_by:
            self._seeded_by = self.np_random
            self.batch.seed(0, stream_of(self.np_random))
        self.batch.restart(self.batch.all_copies, override)
        observation, *_, info = self._outcome()
        return observation, info

    def step(self, action: ArrayLike) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        batch = self.batch
        batch.check_running(0)
        batch.step(batch.all_copies, action, (batch.task.n_nodes,))
        return self._outcome()

    def _outcome(self) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        """Return what `step` does, for the slot that was played last."""
        if self.render_mode == "human":
            self.render()
        batch = self.batch
        state = batch.state
        episode = state.episodes[0]
        incidents = state.hidden[0, LAST_INCIDENTS].copy()
        info = {
            "allocation": state.public[0, ALLOCATION].copy(),
            "attacks": incidents.astype(bool),
            "incidents": incidents,
            "damage": episode["damage"],
            "expected_damage": episode["expected_damage"],
            "transfer_cost": episode["transfer_cost"],
        }
        if (names := batch.attackers.names()) is not None:
            info["attacker"] = names[0]
        return batch.observations[0].copy(), float(episode["reward"]), not episode["is_running"], False, info

    def render(self) -> Any:
        """Show the network after the last slot: coverage, attacks, transfers and the costs so far."""
        if self.render_mode is None:
            gym.logger.warn('render() needs a mode, as in gym.make("Rapa-v0", render_mode="rgb_array").')
            return None
        return self._viewer.render(self.render_mode, self.batch, 0, self.metadata["render_fps"])

    def close(self) -> None:
        self._viewer.close()

    @property
    def instance(self) -> Instance:
        """The instance of the current episode."""
        return self.batch.instance(0)

    @instance.setter
    def instance(self, instance: Instance | None) -> None:
        self.change("instance", instance)

    def to_action(self, allocation: ArrayLike) -> Floats:
        """Return the action that asks for `allocation`, given in resource units."""
        return spaces.to_action(self.instance, allocation, self.action_mode)

    def snapshot(self, knows: Knowledge, batched: bool = False) -> Snapshot:
        """Return what an agent that `knows` this much may be told. `rapa_agents` calls it."""
        return take_snapshot(self.batch, knows, batched)
