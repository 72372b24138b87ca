"""A batch of episodes: the one engine behind every environment."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Array, Bools, Floats, Ints
from rapa_env.basics.threads import run_together
from rapa_env.compiling.compiler import unchecked
from rapa_env.engine.attacker_backends import attacker_backend
from rapa_env.engine.episode_instances import EpisodeInstances
from rapa_env.engine.full_observation import FullObservation
from rapa_env.engine.spaces import checked_action
from rapa_env.engine.task import Task
from rapa_env.kernels import slot
from rapa_env.kernels.flow.simplex import Workspace
from rapa_env.kernels.flow.transport import transfer_workspace
from rapa_env.kernels.state import ACTION, ALLOCATION, NEXT_INCIDENTS, NEXT_MEAN, PREVIOUS_ALLOCATION
from rapa_env.problem.instance import Instance

MEASURES = ("damage", "expected_damage", "transfer_cost")
"""The numbers that `info` holds of each slot."""
WAKING_NODES = 900
"""Waking a thread and hearing back from it takes about as long as stepping this many nodes."""

Stage = Callable[[Ints, Workspace], None]
"""Plays part of a slot in the copies that it is given, with the scratch memory of its thread."""


class Batch:
    """Copies of one task, which play their slots together.

    A slot has three stages. The defender moves, the attacker attacks, and the slot is settled. An attacker
    that sees the allocation chooses after the move. Any other has chosen by the end of the slot before,
    which is why an oracle can be told its attacks.

    Attributes:
        state: The arrays that the kernels work on.
        attackers: Chooses the attacks.
        instances: Knows what each copy plays.
        all_begun: Whether every copy has been reset.
    """

    def __init__(self, task: Task, n_copies: int, threads: int = 1) -> None:
        self.task = task
        self.n_copies = n_copies
        self.threads = threads
        self.instances = EpisodeInstances(task, n_copies)
        self.state = self.instances.state
        self.attackers = attacker_backend(task, n_copies)
        self.all_begun = False
        self.all_copies = np.arange(n_copies)
        is_full = task.observation_kind == "full"
        self._full = FullObservation(n_copies, task.n_nodes, task.has_reach) if is_full else None
        self._make_scratch()

    def _make_scratch(self) -> None:
        self._workspaces = [transfer_workspace(self.task.n_nodes) for _ in range(self.threads)]
        self._compiled: dict[Callable, Callable] = {}

    def seed(self, copy: int, stream: np.uint64) -> None:
        """Let `stream` decide the coming episodes of a copy."""
        self.state.episodes["stream"][copy] = stream

    def successor(self, task: Task) -> "Batch":
        """Return a batch for another task, whose episodes go on from this one's seeds."""
        batch = Batch(task, self.n_copies, self.threads)
        for field in ("stream", "number"):
            batch.state.episodes[field] = self.state.episodes[field]
        return batch

    def restart(self, copies: Ints, override: Instance | None = None) -> None:
        """Start a new episode in these copies. An `override` takes the place of the task's instance in it."""
        if len(copies) == 0:
            return
        self.attackers.check(override or self.task.instance)
        self.instances.prepare(copies, override)
        self.state = self.instances.state
        if seal := self.instances.seal:
            seal.before_start(self.state, copies)
            self._run(copies, self._start)
            seal.after_start(self.state, copies, self.instances.ranges)
            self._run(copies, *self._stages_after_start())
        elif self.task.has_fixed_probs:
            self._run(copies, self._start)
        else:
            self._run(copies, self._start, *self._stages_after_start())
        self.all_begun = self.all_begun or bool(self.state.episodes["number"].all())
        if self._full:
            self._full.begin(self.state, copies, self.instances.given_networks())

    def step(self, copies: Ints, actions: ArrayLike, shape: tuple[int, ...]) -> None:
        """Play a slot in these running copies. `actions` are for all copies, and must have `shape`."""
        self.state.public[:, ACTION] = checked_action("action", actions, shape)
        if len(copies) == 0:
            return
        if self.task.has_fixed_probs:
            self._run(copies, self._play_bernoulli_slot)
        else:
            self._run(copies, self._move, *self._stages_after_move())
        if self._full:
            self._full.update(self.state, copies)

    def step_to(self, allocations: Floats, transfer_costs: Floats) -> None:
        """Play a slot whose moves were made by other means, as a team of nodes makes them."""
        public = self.state.public
        public[:, PREVIOUS_ALLOCATION] = public[:, ALLOCATION]
        public[:, ALLOCATION] = allocations
        self.state.episodes["transfer_cost"] = transfer_costs
        self._run(self.all_copies, *self._stages_after_move())

    def _stages_after_start(self) -> tuple[Stage, ...]:
        if self.task.sees_allocation:
            return (self._begin_attackers,)
        return self._begin_attackers, self._attack

    def _stages_after_move(self) -> tuple[Stage, Stage]:
        if self.task.sees_allocation:
            return self._attack, self._settle
        return self._settle, self._attack  # that attack is the coming slot's

    def _start(self, copies: Ints, work: Workspace) -> None:
        self._call(slot.start_episodes, copies, self.instances.ranges)

    def _begin_attackers(self, copies: Ints, work: Workspace) -> None:
        self.attackers.begin(self.state, copies, self.instances.for_attacker)

    def _move(self, copies: Ints, work: Workspace) -> None:
        self._call(slot.move, copies, work)

    def _attack(self, copies: Ints, work: Workspace) -> None:
        self.attackers.choose(self.state, copies)

    def _settle(self, copies: Ints, work: Workspace) -> None:
        self._call(slot.settle, copies)

    def _play_bernoulli_slot(self, copies: Ints, work: Workspace) -> None:
        self._call(slot.play_bernoulli_slot, copies, work)

    def _call(self, kernel: Callable, *arguments: Any) -> None:
        """Run a kernel on the state. Its arguments never change their types, so those are looked at once."""
        if kernel not in self._compiled:
            self._compiled[kernel] = unchecked(kernel, self.state, *arguments)
        self._compiled[kernel](self.state, *arguments)

    def _run(self, copies: Ints, *stages: Stage) -> None:
        """Play these stages in order, with the copies shared out among the threads."""
        if self.threads == 1:
            for stage in stages:
                stage(copies, self._workspaces[0])
            return
        shares = self._share_out(copies)
        if self.attackers.is_thread_safe:
            run_together(_in_order, [(stages, *share) for share in shares])
            return
        for stage in stages:
            if stage in (self._begin_attackers, self._attack):
                stage(copies, self._workspaces[0])
            else:
                run_together(stage, shares)

    def _share_out(self, copies: Ints) -> list[tuple[Ints, Workspace]]:
        """Give each thread a run of the copies. The calling thread gets more, as it starts first."""
        lead = min(WAKING_NODES // self.task.n_nodes, len(copies) // self.threads // 2)
        rest = len(copies) - lead
        edges = [0, *(lead + rest * (thread + 1) // self.threads for thread in range(self.threads))]
        runs = [copies[first:end] for first, end in itertools.pairwise(edges)]
        return list(zip(runs, self._workspaces, strict=True))

    @property
    def observations(self) -> Array:
        """The latest observation of each copy. The next step overwrites it."""
        return self._full.values if self._full else self.state.observations

    def impose_attacks(self, copy: int, attacks: Bools) -> None:
        """Decide a copy's coming attacks from outside."""
        self.state.hidden[copy, NEXT_MEAN] = self.state.hidden[copy, NEXT_INCIDENTS] = attacks

    def instance(self, copy: int) -> Instance:
        """Return the instance that a copy is playing. A given one is known before the first reset too."""
        if self.instances.given(copy) is None:
            self.check_begun(copy)
        return self.instances.whole(copy)

    def check_begun(self, copy: int | None = None) -> None:
        """Raise unless this copy, or by default every copy, has been reset."""
        if not self.all_begun and (copy is None or self.state.episodes["number"][copy] == 0):
            raise ResetNeeded("No episode has begun. Call reset() first.")

    def check_running(self, copy: int) -> None:
        """Raise unless this copy has a slot left to play."""
        if not self.state.episodes["is_running"][copy]:
            raise ResetNeeded("The episode has ended, or has not begun. Call reset() before step().")

    def __getstate__(self) -> dict[str, Any]:
        """Leave out scratch memory and compiled code. The state travels with `instances`."""
        return self.__dict__ | {"state": None, "_workspaces": None, "_compiled": None}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self.__dict__.update(fields)
        self.state = self.instances.state
        self._make_scratch()


def _in_order(stages: Sequence[Stage], copies: Ints, work: Workspace) -> None:
    for stage in stages:
        stage(copies, work)
