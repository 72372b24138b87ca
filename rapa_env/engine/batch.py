"""A batch of episodes: the one engine behind every environment."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Array, Bools, Floats
from rapa_env.basics.threads import run_together
from rapa_env.compiling.compiler import unchecked
from rapa_env.engine.full_observation import FullObservation
from rapa_env.engine.opposition import InPython, opposition
from rapa_env.engine.spaces import checked_action, observation_size
from rapa_env.engine.task import Task
from rapa_env.kernels import state as layout
from rapa_env.kernels.flow.paths import mean_distances
from rapa_env.kernels.flow.simplex import Workspace
from rapa_env.kernels.flow.transport import transfer_workspace
from rapa_env.kernels.rules import MOVE, RESTART, START, SUFFER, advance
from rapa_env.kernels.state import ACTION, NEXT_ATTACK, PROB, State
from rapa_env.problem.generator import draw_costs, draw_instance, range_table
from rapa_env.problem.instance import Instance, without_probs
from rapa_env.problem.network import Network, kernel_distances, network_of_paths

MAX_BYTES = 16 * 2**30
MEASURES = ("damage", "expected_damage", "transfer_cost")
MOVED = 4
"""A phase in which the rules do nothing, as the move was made from outside."""
WAKING_NODES = 900
"""Waking a thread and hearing back from it takes about as long as stepping this many nodes."""


class Batch:
    """Holds the state that the compiled rules work on, and gives the attackers their turn."""

    def __init__(self, task: Task, copies: int, threads: int = 1) -> None:
        self.task = task
        self.copies = copies
        self.threads = threads
        self.state = _blank_state(task, copies)
        self._shares = self._share_out()
        self.opposition = opposition(task, copies)
        self._is_one_call = threads == 1 and task.has_fixed_probs and not task.observation
        self._full = FullObservation(copies, task.n_nodes) if task.observation else None
        self._code: Any = None
        self._guests: dict[int, Instance] = {}
        self._shares_network = task.network is not None
        self._instances: dict[int, tuple[int, Instance, Instance]] = {}

    def seed(self, copy: int, stream: np.uint64) -> None:
        """Let `stream` decide the coming episodes of a copy."""
        self.state.ledger["stream"][copy] = stream

    def successor(self, task: Task) -> "Batch":
        """Return a batch for another task, whose episodes go on from this one's seeds."""
        batch = Batch(task, self.copies, self.threads)
        for field in ("stream", "episode"):
            batch.state.ledger[field] = self.state.ledger[field]
        return batch

    def restart(self, chosen: Bools, guest: Instance | None = None) -> None:
        """Start a new episode in the chosen copies. A `guest` takes the place of the task's, for that one."""
        self.opposition.check(guest or self.task.instance)
        if guest or self._guests:
            for copy in np.flatnonzero(chosen).tolist():
                self._seat(copy, guest)
        self.state.ledger["slot"][chosen] = RESTART
        self._advance(START, chosen)
        if self._full and chosen.any():
            self._full.update(self.state, np.flatnonzero(chosen), self.given_networks)

    def step(self, actions: ArrayLike, shape: tuple[int, ...], restarting: Bools | None = None) -> None:
        """Play a slot in each copy but those `restarting`, which start anew. `actions` must have `shape`."""
        self.state.nodes[:, ACTION] = checked_action("action", actions, shape)
        if restarting is not None:
            self.state.ledger["slot"][restarting] = self.task.horizon
            for copy in [copy for copy in self._guests if restarting[copy]]:
                self._seat(copy, None)
        if self._is_one_call:
            arguments = self.state, *self._shares[0], MOVE | SUFFER
            self._code = self._code or unchecked(advance, *arguments)
            self._code(*arguments)
        else:
            self._advance(MOVE if self.task.sees_allocation else MOVE | SUFFER, restarting)
            if self._full:
                self._full.update(self.state, np.arange(self.copies), self.given_networks)

    def step_to(self, allocations: Floats, transfer_costs: Floats) -> None:
        """Play a slot whose moves were made by other means."""
        nodes = self.state.nodes
        ledger = self.state.ledger
        nodes[:, layout.BEFORE] = nodes[:, layout.HELD]
        nodes[:, layout.HELD] = allocations
        ledger["transfer_cost"] = transfer_costs
        ledger["has_moved"] = True
        self._advance(MOVED if self.task.sees_allocation else SUFFER, None)

    @property
    def observations(self) -> Array:
        return self._full.values if self._full else self.state.observations

    def _seat(self, copy: int, guest: Instance | None) -> None:
        """Give a copy a guest, or with None the task's instances again."""
        network = guest.network if guest else self.task.network
        if self._shares_network and network is not self.task.network:
            check_memory(self.copies, self.task.n_nodes, has_own_networks=True)
            self.state = self.state._replace(distances=self.state.distances.repeat(self.copies, axis=0))
            self._shares_network = False
        if network and not self._shares_network:
            self.state.distances[copy] = network.distances
        _load(self.state, copy, guest or self.task.instance, network)
        if guest:
            self._guests[copy] = guest
        else:
            self._guests.pop(copy, None)

    def _advance(self, phase: int, beginning: Bools | None) -> None:
        """Play `phase` and let the attackers aim. After a MOVE alone, their attacks follow."""
        if not isinstance(self.opposition, InPython):
            self._in_threads(self._play_share, phase, beginning is not None)
            return
        self._in_threads(self._advance_share, phase)
        for copy in np.arange(self.copies)[beginning if phase == START else ...].tolist():
            self.opposition.aim_copy(self.state, copy, self.instance(copy))
        if phase in (MOVE, MOVED):
            self._in_threads(self._advance_share, SUFFER)

    def _advance_share(self, work: Workspace, first: int, end: int, phase: int) -> None:
        advance(self.state, work, first, end, phase)

    def _play_share(self, work: Workspace, first: int, end: int, phase: int, any_begin: bool) -> None:
        advance(self.state, work, first, end, phase)
        self.opposition.aim(self.state, first, end, any_begin)
        if phase in (MOVE, MOVED):
            advance(self.state, work, first, end, SUFFER)

    def _in_threads(self, function: Callable[..., None], *arguments: Any) -> None:
        if self.threads == 1:
            function(*self._shares[0], *arguments)
        else:
            run_together(function, [(*share, *arguments) for share in self._shares])

    def _share_out(self) -> list[tuple[Workspace, int, int]]:
        """Give each thread scratch memory and a run of copies. The caller's has more, as it starts first."""
        lead = min(WAKING_NODES // self.task.n_nodes, self.copies // self.threads // 2)
        edges = [0] + [
            lead + (self.copies - lead) * (thread + 1) // self.threads for thread in range(self.threads)
        ]
        return [(transfer_workspace(self.task.n_nodes), *ends) for ends in itertools.pairwise(edges)]

    def impose_attacks(self, copy: int, attacks: Bools) -> None:
        """Decide a copy's coming attacks from outside."""
        self.state.nodes[copy, PROB] = self.state.nodes[copy, NEXT_ATTACK] = attacks

    def instance(self, copy: int) -> Instance:
        """Return the instance that a copy is playing."""
        return self._guests.get(copy) or self.task.instance or self._instance_pair(copy)[0]

    def check_begun(self, copy: int) -> int:
        """Return the number of a copy's episode, counted from 1."""
        if (episode := int(self.state.ledger["episode"][copy])) == 0:
            raise ResetNeeded("No episode has begun. Call reset() first.")
        return episode

    def check_running(self, copy: int) -> None:
        if self.state.ledger["slot"][copy] == self.task.horizon:
            raise ResetNeeded("The episode has ended, or has not begun. Call reset() before step().")

    def _instance_pair(self, copy: int) -> tuple[Instance, Instance]:
        """Return the instance with and without its probabilities. They are built only when asked for."""
        episode = self.check_begun(copy)
        given = self._guests.get(copy) or self.task.instance
        if given and copy not in self._guests:
            copy = episode = -1  # all copies share one pair
        if self._instances.get(copy, (None,))[0] != episode:
            self._instances.pop(copy, None)  # frees the old matrices before the new ones are made
            instance = given or self._drawn_instance(copy)
            self._instances[copy] = episode, instance, without_probs(instance)
        return self._instances[copy][1:]

    def _drawn_instance(self, copy: int) -> Instance:
        key = self.state.ledger["key"][copy]
        table = self.state.ranges
        network = self.task.network
        if network is None:
            costs = draw_costs(key, table, self.task.n_nodes)
            network = network_of_paths(costs, self.state.distances[copy].copy())
        return draw_instance(key, table, network)

    def unmoved_damage(self) -> Floats:
        """Return each copy's expected damage in the coming slot, had it never moved."""
        rows = self.state.nodes.transpose(1, 0, 2)
        rooms = rows[layout.R_MAX] - rows[layout.R_MIN]
        uncovered = (rows[layout.R_MAX] - rows[layout.INITIAL]) / np.where(rooms > 0, rooms, 1)
        return (rows[layout.WEIGHT] * rows[PROB] * uncovered).sum(axis=1)

    def blind_instance(self, copy: int) -> Instance:
        """Return a copy's instance without its probabilities."""
        return self._instance_pair(copy)[1]

    def given_networks(self) -> tuple[Network | None, ...]:
        """Return each copy's network, or None for a random one."""
        if not self._guests:
            return (self.task.network,) * self.copies
        guests = map(self._guests.get, range(self.copies))
        return tuple(guest.network if guest else self.task.network for guest in guests)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out scratch memory, and shared distances, which come back from the network."""
        state = self.state._replace(distances=np.empty(0)) if self._shares_network else self.state
        return self.__dict__ | {"state": state, "_shares": None, "_code": None}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self.__dict__.update(fields)
        self._shares = self._share_out()
        if self.task.network and self._shares_network:
            self.state = self.state._replace(distances=kernel_distances(self.task.network)[None])


def _rules(task: Task) -> Array:
    rules = (
        task.horizon,
        task.planning_horizon or 0,
        task.damage_weight,
        task.transfer_weight,
        task.action_mode == "shares",
    )
    return np.array([rules], layout.RULES)


def check_memory(copies: int, n_nodes: int, has_own_networks: bool) -> None:
    size = 8 * copies * n_nodes * (layout.ROWS + n_nodes * has_own_networks)
    if size > MAX_BYTES:
        raise ValueError(
            f"{copies:,} copies of {n_nodes:,} nodes need {size / 2**30:,.0f} GiB, above the limit of "
            f"{MAX_BYTES // 2**30}. Use fewer copies"
            + (", or give them one network= or instance= to share." if has_own_networks else ".")
        )


def _blank_state(task: Task, copies: int) -> State:
    n = task.n_nodes
    check_memory(copies, n, task.network is None or bool(task.observation))
    state = State(
        rules=_rules(task),
        ranges=range_table(task.ranges),
        ledger=np.zeros(copies, layout.LEDGER),
        nodes=np.zeros((copies, layout.ROWS, n)),
        distances=kernel_distances(task.network)[None] if task.network else np.zeros((copies, n, n)),
        observations=np.zeros((copies, observation_size(n)), np.float32),
    )
    state.ledger["slot"] = task.horizon
    _load(state, 0, task.instance, task.network)
    state.nodes[1:], state.ledger[1:] = state.nodes[0], state.ledger[0]
    return state


def _load(state: State, copy: int, instance: Instance | None, network: Network | None) -> None:
    """Write what a copy's next start is given. It draws the rest."""
    nodes = state.nodes[copy]
    ledger = state.ledger[copy]
    ledger["draw_nodes"] = instance is None
    ledger["draw_links"] = network is None
    ledger["has_probs"] = instance is None or instance.attack_probs is not None
    if network:
        mean_distances(kernel_distances(network), nodes[layout.COST_IN], nodes[layout.COST_OUT])
    if instance:
        nodes[layout.WEIGHT] = instance.weights
        nodes[layout.INITIAL] = instance.initial
        nodes[layout.R_MIN] = instance.r_min
        nodes[layout.R_MAX] = instance.r_max
        nodes[layout.BASE_PROB] = 0 if instance.attack_probs is None else instance.attack_probs
        ledger["spare"] = instance.spare
