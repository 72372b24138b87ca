"""The attack stage of the built-in attackers, for a batch of episodes or for one.

An attacker first aims, which gives each node's expected incidents, and then draws the attacks themselves.
"""

import math

from rapa_env.basics.arrays import Array, Floats, Ints
from rapa_env.compiling.compiler import called, inlined, lean_kernel
from rapa_env.kernels.attacks import adaptive, layout, oblivious
from rapa_env.kernels.attacks.distributions import below, uniform
from rapa_env.kernels.attacks.generator import Bits, seed
from rapa_env.kernels.attacks.layout import SCORES
from rapa_env.kernels.draws import draw_attacks
from rapa_env.kernels.slot import network_of
from rapa_env.kernels.state import (
    ALLOCATION,
    BASE_PROB,
    NEXT_INCIDENTS,
    NEXT_MEAN,
    PREVIOUS_ALLOCATION,
    Record,
    State,
)
from rapa_env.model.formulas import reach_in_row


@lean_kernel
def begin_attackers(state: State, copies: Ints, attackers: Array, generators: Array, kind: int) -> None:
    """Seed the attacker of each of these copies with its episode's key, and let it begin."""
    for copy in copies:
        seed(generators[copy], state.episodes[copy]["key"])
        begin(attackers[copy], generators[copy], kind, state.settings[0]["horizon"], state.public.shape[2])


@lean_kernel
def choose_attacks(
    state: State, copies: Ints, attackers: Array, generators: Array, memories: Floats, has_moved: bool
) -> None:
    """Choose the coming slot's attacks. `has_moved` tells whether the defender has made its move already."""
    for copy in copies:
        episode = state.episodes[copy]
        if not episode["is_running"]:
            continue
        attacker = attackers[copy]
        bits = generators[copy]
        memory = memories[copy]
        public = state.public[copy]
        hidden = state.hidden[copy]
        previous = public[PREVIOUS_ALLOCATION if has_moved else ALLOCATION]
        distances = state.distances[network_of(state, copy)]
        reach = reach_in_row(state.reach_by_holder, copy)
        aim(attacker, bits, episode["slot"], public, hidden, previous, distances, reach, memory)
        if attacker["kind"] == layout.QUANTAL or attacker["kind"] == layout.POISSON:
            draw(attacker["kind"], bits, hidden[NEXT_MEAN], memory[SCORES], hidden[NEXT_INCIDENTS])
        else:
            draw_attacks(episode["key"], episode["slot"], hidden)


@lean_kernel
def begin(attacker: Record, bits: Bits, kind: int, horizon: int, n_nodes: int) -> None:
    """Make the draws that hold for a whole episode."""
    attacker["kind"] = kind
    if kind == layout.MIXED:
        _draw_kind_and_options(attacker, bits, n_nodes)
    if attacker["kind"] == layout.AMBUSH:
        attacker["ambush_slot"] = 1 + int(uniform(bits) * (horizon - 1))


@lean_kernel
def aim(
    attacker: Record,
    bits: Bits,
    slot: int,
    public: Floats,
    hidden: Floats,
    previous: Floats,
    distances: Floats,
    reach: Floats | None,
    memory: Floats,
) -> None:
    """Write the row NEXT_MEAN. `previous` is the allocation of the slot before."""
    kind = attacker["kind"]
    strikes = attacker["strikes"]
    base = hidden[BASE_PROB]
    means = hidden[NEXT_MEAN]
    if kind == layout.DRIFT:
        oblivious.drift(attacker, bits, slot, base, memory, means)
    elif kind == layout.BURST:
        oblivious.burst(attacker, bits, slot, base, distances, memory, means)
    elif kind == layout.POISSON:
        oblivious.poisson(attacker, bits, slot, base, memory, means)
    elif kind == layout.DISPLACED:
        adaptive.displaced(public, reach, previous, base, attacker["strength"], memory, means)
    elif kind == layout.QUANTAL:
        adaptive.quantal(public, reach, previous, strikes, attacker["rationality"], memory, means)
    elif kind == layout.BEST_RESPONSE:
        adaptive.best_response(public, reach, previous, strikes, memory, means)
    elif kind == layout.SURVEILLANCE:
        adaptive.surveillance(public, reach, previous, slot, strikes, memory, means)
    elif kind == layout.STACKELBERG or (kind == layout.AMBUSH and slot >= attacker["ambush_slot"]):
        adaptive.best_response(public, reach, public[ALLOCATION], strikes, memory, means)
    elif kind == layout.TRAP:
        adaptive.trap(attacker, bits, public, reach, previous, slot, memory, means)
    else:  # Bernoulli, or an ambush that has not begun
        for node in range(len(means)):
            means[node] = base[node]


@lean_kernel
def draw(kind: int, bits: Bits, means: Floats, scratch: Floats, incidents: Floats) -> None:
    """Draw the incidents of `quantal` or `poisson`, which are not independent draws of 0 or 1."""
    if kind == layout.QUANTAL:
        adaptive.sample_systematically(bits, means, scratch, incidents)
    else:
        for node in range(len(means)):
            incidents[node] = oblivious.poisson_count(bits, means[node])


@inlined
def _draw_kind_and_options(attacker: Record, bits: Bits, n_nodes: int) -> None:
    """Decide who `mixed` is in this episode. Seeded episodes rest on the order of these draws."""
    attacker["kind"] = below(bits, layout.KINDS_IN_MIXED)
    attacker["step"] = _log_uniform(bits, 0.01, 0.06)
    attacker["jump"] = _log_uniform(bits, 0.005, 0.06)
    attacker["rate"] = _log_uniform(bits, 0.1, 0.4)
    attacker["duration"] = _log_uniform(bits, 2.5, 10.0)
    attacker["reach"] = _log_uniform(bits, 0.08, 0.25)
    attacker["intensity"] = _log_uniform(bits, 0.7, 1.0)
    attacker["strength"] = _log_uniform(bits, 1.0, 5.0)
    attacker["rationality"] = _log_uniform(bits, 2.0, 15.0)
    if attacker["kind"] >= layout.BEST_RESPONSE and attacker["strikes"] > 0:
        strikes = round(attacker["strikes"] * _log_uniform(bits, 0.6, 1.5))
        attacker["strikes"] = min(max(strikes, 1), n_nodes)


@called
def _log_uniform(bits: Bits, low: float, high: float) -> float:
    """Draw evenly on a logarithmic scale."""
    return low * math.exp(uniform(bits) * math.log(high / low))
