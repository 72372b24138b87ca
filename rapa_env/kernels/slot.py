"""How an episode starts, and the stages of a slot: move, attack, settle.

Each kernel works on those `copies` of the batch whose numbers it is given, so threads can share a batch.
Only the Bernoulli attacker's stage is here. The other attackers are in `attacks/`.
"""

from rapa_env.basics.arrays import Array, Floats, Ints
from rapa_env.compiling.compiler import called, inlined, lean_kernel
from rapa_env.kernels.budgets import from_coverage, from_shares, ignore_noise, share_by_weight
from rapa_env.kernels.detection import detect
from rapa_env.kernels.draws import LINK_RANGE, draw_attacks, draw_links, draw_nodes, scramble
from rapa_env.kernels.flow.paths import mean_distances, shorten
from rapa_env.kernels.flow.simplex import Workspace
from rapa_env.kernels.flow.transport import transfer_cost
from rapa_env.kernels.observation import observe_holdings, observe_instance, observe_slot
from rapa_env.kernels.state import (
    ACTION,
    ALLOCATION,
    ASSESSMENT,
    ATTACK_COUNT,
    BASE_PROB,
    COST_IN,
    COST_OUT,
    EXPOSURE,
    INCIDENT_COUNT,
    INITIAL,
    LAST_INCIDENTS,
    LAST_OBSERVED,
    NEXT_INCIDENTS,
    NEXT_MEAN,
    PREVIOUS_ALLOCATION,
    R_MAX,
    R_MIN,
    RANGE,
    RECENT_FREQUENCY,
    UNCOVERED,
    WEIGHT,
    Record,
    State,
)
from rapa_env.model.formulas import assess, mark_within_radius, reach_in_row, total_damage

RECENT_SLOTS = 10
"""The recent frequency is a plain mean for this many slots, and then forgets 1/10 in each."""
CACHED_BYTES = 8 * 2**20
"""A batch this small stays in the processor's cache, and hints would only take time."""


@lean_kernel
def start_episodes(state: State, copies: Ints, ranges: Floats) -> None:
    """Begin the next episode: draw what the instance leaves open, and forget the past.

    The Bernoulli attacker's first attacks are drawn too. Any other attacker replaces them.
    """
    settings = state.settings[0]
    for copy in copies:
        episode = state.episodes[copy]
        public = state.public[copy]
        hidden = state.hidden[copy]
        reach = reach_in_row(state.reach_by_holder, copy)
        _begin_record(episode, settings)
        if episode["draws_nodes"]:
            episode["spare"] = draw_nodes(episode["key"], ranges, public, hidden[BASE_PROB])
            share_by_weight(public[WEIGHT], public[R_MIN], public[R_MAX], episode["spare"], public[INITIAL])
        if episode["draws_links"]:
            distances = state.distances[copy]
            draw_links(episode["key"], ranges, distances)
            shorten(distances, ranges[LINK_RANGE, 0])
            mean_distances(distances, public[COST_IN], public[COST_OUT])
            _follow_links(distances, settings, reach)
        _forget_past(public, hidden)
        _assess_allocation(public, reach, state.observations[copy])
        draw_attacks(episode["key"], 0, hidden)
        observe_instance(public, episode["spare"], settings, state.observations[copy])
        observe_slot(public, 0, _slots_ahead(episode, settings), state.observations[copy])


@lean_kernel
def move(state: State, copies: Ints, work: Workspace) -> None:
    """Turn the action into an allocation, and price the cheapest transfer that reaches it."""
    for at in range(len(copies)):
        _prefetch_after(state, copies, at)
        _move(state, copies[at], work)


@lean_kernel
def settle(state: State, copies: Ints) -> None:
    """Let the chosen attacks strike, add up the slot's costs, and write the next observation."""
    for copy in copies:
        _settle(state, copy)


@lean_kernel
def play_bernoulli_slot(state: State, copies: Ints, work: Workspace) -> None:
    """Move, settle and draw the coming attacks in one call, as each call from Python takes time."""
    for at in range(len(copies)):
        copy = copies[at]
        _prefetch_after(state, copies, at)
        _move(state, copy, work)
        _settle(state, copy)
        episode = state.episodes[copy]
        draw_attacks(episode["key"], episode["slot"], state.hidden[copy])


@inlined
def _move(state: State, copy: int, work: Workspace) -> None:
    episode = state.episodes[copy]
    public = state.public[copy]
    before = public[PREVIOUS_ALLOCATION]
    after = public[ALLOCATION]
    for node in range(len(before)):
        before[node] = after[node]
    if state.settings[0]["actions_are_shares"]:
        from_shares(public[ACTION], public[R_MIN], episode["spare"], after)
    else:
        from_coverage(public[ACTION], public[R_MIN], public[R_MAX], episode["spare"], after)
    ignore_noise(before, public[R_MAX], after)
    episode["transfer_cost"] = transfer_cost(state.distances[network_of(state, copy)], before, after, work)


@inlined
def _settle(state: State, copy: int) -> None:
    settings = state.settings[0]
    episode = state.episodes[copy]
    public = state.public[copy]
    hidden = state.hidden[copy]
    incidents = hidden[LAST_INCIDENTS]
    for node in range(len(incidents)):
        incidents[node] = hidden[NEXT_INCIDENTS, node]

    _assess_allocation(public, reach_in_row(state.reach_by_holder, copy), state.observations[copy])
    episode["damage"] = total_damage(incidents, public[EXPOSURE])
    episode["expected_damage"] = total_damage(hidden[NEXT_MEAN], public[EXPOSURE])
    cost = settings["damage_weight"] * episode["damage"]
    cost += settings["transfer_weight"] * episode["transfer_cost"]
    episode["reward"] = 0.0 - cost  # a plain minus would give a reward of −0.0
    episode["total_damage"] += episode["damage"]
    episode["total_transfer_cost"] += episode["transfer_cost"]

    detect(
        incidents, public[UNCOVERED], state.detection, episode["key"], episode["slot"], public[LAST_OBSERVED]
    )
    _set_clock(episode, settings, episode["slot"] + 1)
    _count_observed(public, episode["slot"])
    observe_slot(public, episode["slot"], _slots_ahead(episode, settings), state.observations[copy])


@inlined
def network_of(state: State, copy: int) -> int:
    """Return which of the state's distances are a copy's. All copies may share the first."""
    return min(copy, len(state.distances) - 1)


@called
def _assess_allocation(public: Floats, reach: Floats | None, observation: Array) -> None:
    assess(public[ALLOCATION], public[WEIGHT], public[R_MIN], public[R_MAX], reach, public[ASSESSMENT:])
    if reach is not None:
        observe_holdings(public, observation)


@inlined
def _follow_links(distances: Floats, settings: Record, reach: Floats | None) -> None:
    if reach is not None:  # noqa: SIM102  (Numba drops the branch only if it stands alone)
        if settings["has_radius"]:
            mark_within_radius(distances, settings["radius"], reach)


@inlined
def _count_observed(public: Floats, slots_played: int) -> None:
    learning_rate = 1 / min(slots_played, RECENT_SLOTS)
    for node in range(public.shape[1]):
        observed = public[LAST_OBSERVED, node]
        public[INCIDENT_COUNT, node] += observed
        public[ATTACK_COUNT, node] += observed > 0
        public[RECENT_FREQUENCY, node] += learning_rate * ((observed > 0) - public[RECENT_FREQUENCY, node])


@inlined
def _slots_ahead(episode: Record, settings: Record) -> int:
    """Return how many slots the defender should plan for."""
    if settings["has_planning_horizon"]:
        return settings["planning_horizon"]
    return settings["horizon"] - episode["slot"]


@inlined
def _set_clock(episode: Record, settings: Record, slots_played: int) -> None:
    episode["slot"] = slots_played
    episode["is_running"] = slots_played < settings["horizon"]
    episode["slots_left"] = _slots_ahead(episode, settings) if episode["is_running"] else 0


@inlined
def _begin_record(episode: Record, settings: Record) -> None:
    episode["stream"] = scramble(episode["stream"], 1)
    episode["key"] = scramble(episode["stream"], 0)
    episode["number"] += 1
    episode["damage"] = episode["expected_damage"] = episode["transfer_cost"] = episode["reward"] = 0.0
    episode["total_damage"] = episode["total_transfer_cost"] = 0.0
    _set_clock(episode, settings, 0)


@inlined
def _forget_past(public: Floats, hidden: Floats) -> None:
    for node in range(public.shape[1]):
        public[RANGE, node] = public[R_MAX, node] - public[R_MIN, node]
        public[ALLOCATION, node] = public[PREVIOUS_ALLOCATION, node] = public[INITIAL, node]
        public[LAST_OBSERVED, node] = public[RECENT_FREQUENCY, node] = 0.0
        public[ATTACK_COUNT, node] = public[INCIDENT_COUNT, node] = 0.0
        hidden[NEXT_MEAN, node] = hidden[BASE_PROB, node]
        hidden[LAST_INCIDENTS, node] = 0.0


@inlined
def _prefetch_after(state: State, copies: Ints, at: int) -> None:
    """In a batch too large for the processor's cache, start loading the copy that comes next."""
    if at + 1 < len(copies) and state.public.nbytes + state.distances.nbytes > CACHED_BYTES:
        following = copies[at + 1]
        _prefetch(state.public[following])
        _prefetch(state.hidden[following])
        _prefetch(state.distances[network_of(state, following)])


@inlined
def _prefetch(array: Floats) -> None:
    """Tell the processor that this array will soon be read. Only the quick compiler has a way to."""
