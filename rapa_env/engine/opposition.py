"""The attackers of a batch: built-in ones in one kernel, and users' one copy after another."""

import copy as copying
from collections.abc import Callable

import numpy as np

from rapa_env.attackers import BUILT_IN, Attacker, Replay
from rapa_env.attackers.base import usual_strikes
from rapa_env.attackers.compiled import Compiled, write_options
from rapa_env.attackers.replay import ReplayIncidents, strikes_in
from rapa_env.basics.arrays import Array, Floats, Ints
from rapa_env.basics.checks import LARGEST, per_node
from rapa_env.engine.task import Task
from rapa_env.kernels.attacks.tactics import KINDS, MEMORY_ROWS, TACTIC
from rapa_env.kernels.draws import draw_attacks
from rapa_env.kernels.state import BASE_PROB, HELD, NEXT_ATTACK, PROB, State
from rapa_env.problem.instance import Instance


class Opposition:
    """Bernoulli. It need do nothing, as the rules draw from the instance's probabilities by themselves."""

    def __init__(self, task: Task, copies: int) -> None:
        self.task = task
        self.attacker = task.attacker

    def check(self, instance: Instance | None) -> None:
        """Refuse an instance that cannot be attacked. None stands for random ones."""

    def aim(self, state: State, first: int, end: int, any_begin: bool) -> None:
        """Choose the coming attacks in these copies. Threads may call it at once."""

    def strikes(self, state: State) -> Ints:
        """Return each copy's usual number of strikes in a slot."""
        return usual_strikes(state.nodes[:, BASE_PROB])

    def variances(self, means: Floats) -> Floats:
        return means.copy() if self.task.has_counts else means * (1 - means)

    def names(self) -> Array | None:
        """Return who attacks in each copy, if that changes from episode to episode."""
        return None


class InKernel(Opposition):
    def __init__(self, task: Task, copies: int) -> None:
        from rapa_env.kernels.attacks.generator import GENERATOR

        super().__init__(task, copies)
        self.attacker = copying.deepcopy(task.attacker)
        self.tactics = np.zeros(copies, TACTIC)
        self.generators = np.zeros(copies, GENERATOR)


class BuiltIn(InKernel):
    attacker: Compiled

    def __init__(self, task: Task, copies: int) -> None:
        super().__init__(task, copies)
        write_options(self.attacker, self.tactics)
        self.memories = np.zeros((copies, MEMORY_ROWS, task.n_nodes))

    def check(self, instance: Instance | None) -> None:
        attacker = self.attacker
        attacker.check_instance(self.task.n_nodes, instance is None or instance.attack_probs is not None)

    def aim(self, state: State, first: int, end: int, any_begin: bool) -> None:
        from rapa_env.kernels.attacks.aiming import aim_all

        attacker = self.attacker
        if any_begin:
            tactics = self.tactics[first:end]
            strikes = attacker.strikes_for(state.nodes[first:end, BASE_PROB])
            np.copyto(
                tactics["strikes"], strikes, where=tactics["episode"] != state.ledger["episode"][first:end]
            )
        kind = KINDS.index(attacker.built_in_name)
        sees = attacker.sees_allocation
        aim_all(state, self.tactics, self.generators, self.memories, kind, sees, first, end)

    def strikes(self, state: State) -> Ints:
        return self.tactics["strikes"].copy()

    def names(self) -> Array | None:
        return (
            np.array(KINDS, object)[self.tactics["kind"]] if self.attacker.built_in_name == "mixed" else None
        )


class Replayed(InKernel):
    attacker: Replay

    def __init__(self, task: Task, copies: int) -> None:
        super().__init__(task, copies)
        self._of_episodes: dict[Callable, tuple[bytes, Array]] = {}

    def aim(self, state: State, first: int, end: int, any_begin: bool) -> None:
        from rapa_env.kernels.attacks.aiming import replay_all

        record = self.attacker.attacks
        windows = bool(self.attacker.windows)
        counts = self.attacker.counts
        replay_all(state, self.tactics, self.generators, record, windows, counts, first, end)

    def _each_episode(self, measure: Callable) -> Array:
        """Measure each copy's rows of the record, once for as long as they stay the same."""
        firsts = self.tactics["turn"]
        record = self.attacker.attacks
        if self._of_episodes.get(measure, (None,))[0] != firsts.tobytes():
            values = {first: measure(record[first : first + self.task.horizon]) for first in set(firsts)}
            self._of_episodes[measure] = firsts.tobytes(), np.array([values[first] for first in firsts])
        return self._of_episodes[measure][1].copy()

    def strikes(self, state: State) -> Ints:
        return self._each_episode(strikes_in)

    def variances(self, means: Floats) -> Floats:
        return self._each_episode(_variance) if self.attacker.counts else super().variances(means)


def _variance(episode: Floats) -> Floats:
    return episode.var(axis=0)


class InPython(Opposition):
    """Each copy has its own deep copy of the attacker."""

    def __init__(self, task: Task, copies: int) -> None:
        super().__init__(task, copies)
        self.attackers: list[Attacker] = [copying.deepcopy(task.attacker) for _ in range(copies)]

    def aim_copy(self, state: State, copy: int, instance: Instance) -> None:
        attacker = self.attackers[copy]
        ledger = state.ledger[copy]
        nodes = state.nodes[copy]
        slot = int(ledger["slot"])
        name = type(attacker).__name__
        if slot == 0 and not ledger["has_moved"]:
            attacker.reset(instance, self.task.horizon, np.random.default_rng(ledger["key"]))
        if slot == self.task.horizon or self.task.sees_allocation != ledger["has_moved"]:
            return
        most = LARGEST if self.task.has_counts else 1
        probs = per_node(
            f"{name}.aim()", attacker.aim(slot, nodes[HELD].copy()), instance.names, at_most=most
        )
        nodes[PROB] = probs
        attacks = attacker.draw(slot, probs)
        if attacks is None:
            draw_attacks(ledger["key"], slot, nodes)
        else:
            drawn = per_node(f"{name}.draw()", attacks, instance.names, at_most=most)
            nodes[NEXT_ATTACK] = drawn if self.task.has_counts else drawn > 0

    def strikes(self, state: State) -> Ints:
        return np.array([attacker.strikes() for attacker in self.attackers])

    def variances(self, means: Floats) -> Floats:
        if not self.task.has_counts:
            return super().variances(means)
        return np.array([each.variance(mean) for each, mean in zip(self.attackers, means, strict=True)])


def opposition(task: Task, copies: int) -> Opposition:
    """A subclass of a built-in attacker may choose otherwise, as may one with a method put on it."""
    kind = type(task.attacker)
    if task.has_fixed_probs:
        return Opposition(task, copies)
    if not vars(task.attacker).keys() & vars(Attacker).keys():
        if kind in BUILT_IN.values():
            return BuiltIn(task, copies)
        if kind in (Replay, ReplayIncidents):
            return Replayed(task, copies)
    return InPython(task, copies)
