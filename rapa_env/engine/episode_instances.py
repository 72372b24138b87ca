"""Which instance each copy of a batch plays, and the state that holds them."""

from typing import Any, NamedTuple

import numpy as np

from rapa_env.attackers import Replay
from rapa_env.basics.arrays import Array, Floats, Ints
from rapa_env.engine.sealing import Seal
from rapa_env.engine.spaces import observation_size
from rapa_env.engine.task import Task
from rapa_env.kernels import state as layout
from rapa_env.kernels.flow.paths import mean_distances
from rapa_env.kernels.state import State
from rapa_env.problem.generator import draw_costs, draw_instance, range_table
from rapa_env.problem.instance import Instance, with_reach, without_probs
from rapa_env.problem.network import Network, kernel_distances, network_of_paths
from rapa_env.problem.reach import reach_matrix

MAX_BYTES = 16 * 2**30


class _Built(NamedTuple):
    """An episode's `Instance` objects, kept because they take longer to build than a slot does to play."""

    episode: int
    instance: Instance
    without_probs: Instance


class EpisodeInstances:
    """Owns a batch's `state`, and loads instances into it.

    A copy plays the task's instance, or a random one that the kernels draw, or for one episode an override
    from `reset(options={"instance": ...})`. Random ones become `Instance` objects only when asked for.
    """

    def __init__(self, task: Task, n_copies: int) -> None:
        self._task = task
        self._n_copies = n_copies
        self._overrides: dict[int, Instance] = {}
        self._built: dict[int, _Built] = {}
        self._task_without_probs = without_probs(task.instance) if task.instance else None
        self._shares_network = task.network is not None
        self.ranges = range_table(task.ranges)
        self.seal = Seal(n_copies) if task.sealed else None
        self._shared_reach = _shared_reach(task)
        self.state = _blank_state(task, n_copies, self._shared_reach)
        _load(self.state, 0, task.instance, task.network)
        for array in (self.state.episodes, self.state.public, self.state.hidden):
            array[1:] = array[0]

    def prepare(self, copies: Ints, override: Instance | None) -> None:
        """Load what these copies will play next: the override, or else what the task says."""
        if override or self._overrides:
            for copy in copies.tolist():
                self._prepare_copy(copy, override)

    def _prepare_copy(self, copy: int, override: Instance | None) -> None:
        network = override.network if override else self._task.network
        if self._shares_network and network is not self._task.network:
            _check_memory(self._n_copies, self._task, has_own_networks=True)
            self.state = self.state._replace(distances=self.state.distances.repeat(self._n_copies, axis=0))
            self._shares_network = False
        if network and not self._shares_network:
            self.state.distances[copy] = network.distances
        self._load_reach(copy, override.reach if override else self._shared_reach)
        _load(self.state, copy, override or self._task.instance, network)
        if override:
            self._overrides[copy] = override
        else:
            self._overrides.pop(copy, None)

    def _load_reach(self, copy: int, reach: Floats | None) -> None:
        """Write a copy's reach, unless its start will draw it. Copies share one until one of them differs."""
        by_holder = self.state.reach_by_holder
        if by_holder is None or reach is None:
            return
        if len(by_holder) < self._n_copies:
            if reach is self._shared_reach:
                return
            _check_memory(self._n_copies, self._task, has_own_networks=True)
            by_holder = by_holder.repeat(self._n_copies, axis=0)
            self.state = self.state._replace(reach_by_holder=by_holder)
        by_holder[copy] = reach.T

    @property
    def public_keys(self) -> Array:
        """The key that drew what agents see of each copy's instance."""
        return self.seal.public_keys if self.seal else self.state.episodes["key"]

    def given(self, copy: int) -> Instance | None:
        """Return a copy's instance, or None if it is a random one."""
        return self._overrides.get(copy) or self._task.instance

    def given_networks(self) -> tuple[Network | None, ...]:
        """Return each copy's network, or None for a random one."""
        if not self._overrides:
            return (self._task.network,) * self._n_copies
        given = map(self.given, range(self._n_copies))
        return tuple(instance.network if instance else self._task.network for instance in given)

    def whole(self, copy: int) -> Instance:
        """Return the instance of a copy whose episode has begun."""
        return self.given(copy) or self._build(copy).instance

    def for_attacker(self, copy: int) -> Instance:
        """Return that instance as its attacker gets it. Random probabilities say nothing about a record."""
        is_replay = isinstance(self._task.attacker, Replay)
        return self.without_probs(copy) if is_replay and self.given(copy) is None else self.whole(copy)

    def without_probs(self, copy: int) -> Instance:
        """Return the instance as an agent may see it."""
        if self._task_without_probs and copy not in self._overrides:
            return self._task_without_probs
        return self._build(copy).without_probs

    def _build(self, copy: int) -> _Built:
        episode = int(self.state.episodes["number"][copy])
        if copy not in self._built or self._built[copy].episode != episode:
            self._built.pop(copy, None)  # frees the old matrices before the new ones are made
            instance = self.given(copy) or self._drawn(copy)
            self._built[copy] = _Built(episode, instance, without_probs(instance))
        return self._built[copy]

    def _drawn(self, copy: int) -> Instance:
        """Draw a copy's random instance again, from its episode's key."""
        key = self.public_keys[copy]
        network = self._task.network
        if network is None:
            costs = draw_costs(key, self.ranges, self._task.n_nodes)
            network = network_of_paths(costs, self.state.distances[copy].copy())
        reach = self._task.reach if self._shared_reach is None else self._shared_reach
        instance = draw_instance(key, self.ranges, network)
        if self.seal:
            probs = self.seal.attack_probs(copy, self.ranges, instance.n_nodes)
            instance = instance.replace(attack_probs=probs)
        return with_reach(instance, reach)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out shared distances, which come back from the network."""
        if not self._shares_network:
            return self.__dict__
        return self.__dict__ | {"state": self.state._replace(distances=np.empty(0))}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self.__dict__.update(fields)
        if self._task.network and self._shares_network:
            self.state = self.state._replace(distances=kernel_distances(self._task.network)[None])


def _shared_reach(task: Task) -> Floats | None:
    """Return the matrix of all the task's episodes. There is none if a radius follows random links."""
    if task.instance:
        return task.instance.reach
    if isinstance(task.reach, float):
        return reach_matrix(task.reach, task.network) if task.network else None
    return task.reach


def _check_memory(n_copies: int, task: Task, has_own_networks: bool) -> None:
    n_nodes = task.n_nodes
    numbers_per_node = layout.PUBLIC_ROWS + layout.HIDDEN_ROWS
    if has_own_networks:
        numbers_per_node += 2 * n_nodes if task.has_reach else n_nodes
    size = 8 * n_copies * n_nodes * numbers_per_node
    if size > MAX_BYTES:
        sharing = ", or give them one network= or instance= to share" if has_own_networks else ""
        raise ValueError(
            f"{n_copies:,} copies of {n_nodes:,} nodes need {size / 2**30:,.0f} GiB, above the limit of "
            f"{MAX_BYTES // 2**30}. Use fewer copies{sharing}."
        )


def _blank_state(task: Task, n_copies: int, shared_reach: Floats | None) -> State:
    n = task.n_nodes
    _check_memory(n_copies, task, has_own_networks=task.network is None or task.observation_kind == "full")
    settings = np.zeros(1, layout.SETTINGS)
    settings["horizon"] = task.horizon
    settings["has_planning_horizon"] = task.planning_horizon is not None
    settings["planning_horizon"] = task.planning_horizon or 0
    settings["damage_weight"] = task.damage_weight
    settings["transfer_weight"] = task.transfer_weight
    settings["actions_are_shares"] = task.action_mode == "shares"
    settings["has_radius"] = isinstance(task.reach, float)
    settings["radius"] = task.reach if isinstance(task.reach, float) else 0
    reach_by_holder = None
    if task.has_reach:
        reach_by_holder = np.zeros((n_copies, n, n)) if shared_reach is None else shared_reach.T[None].copy()
    return State(
        settings=settings,
        episodes=np.zeros(n_copies, layout.EPISODE),
        public=np.zeros((n_copies, layout.PUBLIC_ROWS, n)),
        hidden=np.zeros((n_copies, layout.HIDDEN_ROWS, n)),
        distances=kernel_distances(task.network)[None] if task.network else np.zeros((n_copies, n, n)),
        observations=np.zeros((n_copies, observation_size(n, has_reach=task.has_reach)), np.float32),
        reach_by_holder=reach_by_holder,
        detection=task.detection,
    )


def _load(state: State, copy: int, instance: Instance | None, network: Network | None) -> None:
    """Write what a copy's next start is given. The start draws the rest."""
    episode = state.episodes[copy]
    public = state.public[copy]
    episode["draws_nodes"] = instance is None
    episode["draws_links"] = network is None
    episode["has_given_probs"] = instance is not None and instance.attack_probs is not None
    if network:
        mean_distances(kernel_distances(network), public[layout.COST_IN], public[layout.COST_OUT])
    if instance:
        episode["spare"] = instance.spare
        public[layout.WEIGHT] = instance.weights
        public[layout.R_MIN] = instance.r_min
        public[layout.R_MAX] = instance.r_max
        public[layout.INITIAL] = instance.initial
        state.hidden[copy, layout.BASE_PROB] = 0 if instance.attack_probs is None else instance.attack_probs
