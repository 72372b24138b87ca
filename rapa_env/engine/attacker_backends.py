"""The attackers of a batch. Built-in ones run as kernels, and a user's in Python, one copy after another."""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from rapa_env.attackers import BUILT_IN, Attacker, Replay
from rapa_env.attackers.base import usual_strikes
from rapa_env.attackers.compiled import Compiled, write_options
from rapa_env.attackers.replay import ReplayIncidents, strikes_in
from rapa_env.basics.arrays import Array, Floats, Ints
from rapa_env.basics.checks import LARGEST, per_node
from rapa_env.engine.task import Task
from rapa_env.kernels.attacks.layout import ATTACKER, KINDS, MEMORY_ROWS
from rapa_env.kernels.draws import draw_attacks
from rapa_env.kernels.state import ALLOCATION, BASE_PROB, NEXT_INCIDENTS, NEXT_MEAN, State
from rapa_env.problem.instance import Instance


class AttackerBackend:
    """Chooses the attacks in all copies of a batch.

    This base class is the Bernoulli attacker. The default environment spares the call of its `choose`, as
    `play_bernoulli_slot` makes the same draws.
    """

    is_thread_safe = True
    """Whether threads may call `begin` and `choose` at once, each for its own copies."""

    def __init__(self, task: Task) -> None:
        self.task = task

    def check(self, instance: Instance | None) -> None:
        """Refuse an instance that cannot be attacked. None stands for random ones."""

    def begin(self, state: State, copies: Ints, instance_of: Callable[[int], Instance]) -> None:
        """Prepare for the episodes that these copies have just started."""

    def choose(self, state: State, copies: Ints) -> None:
        """Write the coming slot's incidents and their means, in those of these copies that are running."""
        for copy in copies.tolist():
            episode = state.episodes[copy]
            draw_attacks(episode["key"], int(episode["slot"]), state.hidden[copy])

    def strikes(self, state: State) -> Ints:
        """Return each copy's usual number of strikes in a slot."""
        return usual_strikes(state.hidden[:, BASE_PROB])

    def variances(self, means: Floats) -> Floats:
        """Return the variances of incidents that have these means."""
        return means.copy() if self.task.has_counts else means * (1 - means)

    def names(self) -> Array | None:
        """Return who attacks in each copy, if that changes from episode to episode."""
        return None


class KernelBackend(AttackerBackend):
    """Runs a built-in attacker. Its kernels are imported on demand, as the default task needs none."""

    def __init__(self, task: Task, attacker: Compiled, n_copies: int) -> None:
        from rapa_env.kernels.attacks.generator import GENERATOR

        super().__init__(task)
        self._attacker = deepcopy(attacker)
        self.records = np.zeros(n_copies, ATTACKER)
        self._generators = np.zeros(n_copies, GENERATOR)
        self._memories = np.zeros((n_copies, MEMORY_ROWS, task.n_nodes))
        write_options(self._attacker, self.records)

    def check(self, instance: Instance | None) -> None:
        attacker = self._attacker  # a run's error message finds who is to blame by this local name
        has_probs = instance is None or instance.attack_probs is not None
        attacker.check_instance(self.task.n_nodes, has_probs)

    def begin(self, state: State, copies: Ints, instance_of: Callable[[int], Instance]) -> None:
        from rapa_env.kernels.attacks.choosing import begin_attackers

        self.records["strikes"][copies] = self._attacker.strikes_for(state.hidden[copies, BASE_PROB])
        kind = KINDS.index(self._attacker.built_in_name)
        begin_attackers(state, copies, self.records, self._generators, kind)

    def choose(self, state: State, copies: Ints) -> None:
        from rapa_env.kernels.attacks.choosing import choose_attacks

        has_moved = self._attacker.sees_allocation
        choose_attacks(state, copies, self.records, self._generators, self._memories, has_moved)

    def strikes(self, state: State) -> Ints:
        return self.records["strikes"].copy()

    def names(self) -> Array | None:
        if self._attacker.built_in_name != "mixed":
            return None
        return np.array(KINDS, object)[self.records["kind"]]


class ReplayBackend(AttackerBackend):
    """Replays a record of attacks or of counts."""

    def __init__(self, task: Task, attacker: Replay, n_copies: int) -> None:
        from rapa_env.kernels.attacks.generator import GENERATOR

        super().__init__(task)
        self._record = attacker.attacks
        self._has_windows = bool(attacker.windows)
        self._first_rows = np.zeros(n_copies, np.int64)
        self._generators = np.zeros(n_copies, GENERATOR)
        self._measured: dict[Callable, Array] = {}

    def begin(self, state: State, copies: Ints, instance_of: Callable[[int], Instance]) -> None:
        from rapa_env.kernels.attacks.replay import begin_replays

        has_counts = self.task.has_counts
        begin_replays(
            state, copies, self._record, self._first_rows, self._generators, self._has_windows, has_counts
        )
        if self._has_windows:
            self._measured.clear()

    def choose(self, state: State, copies: Ints) -> None:
        from rapa_env.kernels.attacks.replay import replay_attacks

        replay_attacks(state, copies, self._record, self._first_rows)

    def strikes(self, state: State) -> Ints:
        return self._measure_episodes(strikes_in)

    def variances(self, means: Floats) -> Floats:
        return self._measure_episodes(_variance) if self.task.has_counts else super().variances(means)

    def _measure_episodes(self, measure: Callable) -> Array:
        """Return a measure of each copy's rows of the record. It is kept for as long as those stay."""
        if measure not in self._measured:
            first_rows = self._first_rows.tolist()
            horizon = self.task.horizon
            values = {first: measure(self._record[first : first + horizon]) for first in set(first_rows)}
            self._measured[measure] = np.array([values[first] for first in first_rows])
        return self._measured[measure].copy()


def _variance(episode: Floats) -> Floats:
    return episode.var(axis=0)


class PythonBackend(AttackerBackend):
    """Calls the methods of an `Attacker`, of which each copy has its own deep copy."""

    is_thread_safe = False

    def __init__(self, task: Task, n_copies: int) -> None:
        super().__init__(task)
        self._attackers = [deepcopy(task.attacker) for _ in range(n_copies)]
        self._node_names: dict[int, tuple[str, ...]] = {}

    def begin(self, state: State, copies: Ints, instance_of: Callable[[int], Instance]) -> None:
        for copy in copies.tolist():
            attacker = self._attackers[copy]
            instance = instance_of(copy)
            self._node_names[copy] = instance.names
            attacker.reset(instance, self.task.horizon, np.random.default_rng(state.episodes[copy]["key"]))

    def choose(self, state: State, copies: Ints) -> None:
        for copy in copies.tolist():
            if state.episodes[copy]["is_running"]:
                self._choose_in(state, copy)

    def _choose_in(self, state: State, copy: int) -> None:
        attacker = self._attackers[copy]
        name = type(attacker).__name__
        episode = state.episodes[copy]
        hidden = state.hidden[copy]
        slot = int(episode["slot"])
        most = LARGEST if self.task.has_counts else 1

        aimed = attacker.aim(slot, state.public[copy, ALLOCATION].copy())
        means = per_node(f"{name}.aim()", aimed, self._node_names[copy], at_most=most)
        hidden[NEXT_MEAN] = means
        drawn = attacker.draw(slot, means)
        if drawn is None:
            draw_attacks(episode["key"], slot, hidden)
        else:
            incidents = per_node(f"{name}.draw()", drawn, self._node_names[copy], at_most=most)
            hidden[NEXT_INCIDENTS] = incidents if self.task.has_counts else incidents > 0

    def strikes(self, state: State) -> Ints:
        return np.array([attacker.strikes() for attacker in self._attackers])

    def variances(self, means: Floats) -> Floats:
        if not self.task.has_counts:
            return super().variances(means)
        return np.array([each.variance(mean) for each, mean in zip(self._attackers, means, strict=True)])


def attacker_backend(task: Task, n_copies: int) -> AttackerBackend:
    """Return the fastest back end that plays the task's attacker faithfully.

    A subclass of a built-in attacker may choose otherwise than its kernel, and so may an object on which a
    method was replaced. Those run in Python.
    """
    attacker = task.attacker
    if task.has_fixed_probs:
        return AttackerBackend(task)
    is_patched = bool(vars(attacker).keys() & vars(Attacker).keys())
    is_built_in = type(attacker) in (*BUILT_IN.values(), Replay, ReplayIncidents) and not is_patched
    if is_built_in and isinstance(attacker, Compiled):
        return KernelBackend(task, attacker, n_copies)
    if is_built_in and isinstance(attacker, Replay):
        return ReplayBackend(task, attacker, n_copies)
    return PythonBackend(task, n_copies)
