"""Lets the built-in attackers choose, in a batch of episodes or in one."""

import math

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.compiling.compiler import called, inlined, lean_kernel
from rapa_env.kernels.attacks import chance, responses
from rapa_env.kernels.attacks import tactics as kinds
from rapa_env.kernels.attacks.generator import Bits, below, seed, uniform
from rapa_env.kernels.attacks.tactics import KEPT, SCORES
from rapa_env.kernels.draws import draw_attacks
from rapa_env.kernels.state import BASE_PROB, BEFORE, HELD, NEXT_ATTACK, PROB, Record, State


@called
def _between(bits: Bits, low: float, high: float) -> float:
    """Draw evenly on a logarithmic scale."""
    return low * math.exp(uniform(bits) * math.log(high / low))


@inlined
def _begin(tactic: Record, bits: Bits, kind: int, horizon: int, n: int) -> None:
    tactic["kind"] = kind
    if kind == kinds.MIXED:
        tactic["kind"] = below(bits, kinds.POISSON)
        tactic["step"] = _between(bits, 0.01, 0.06)
        tactic["jump"] = _between(bits, 0.005, 0.06)
        tactic["rate"] = _between(bits, 0.1, 0.4)
        tactic["duration"] = _between(bits, 2.5, 10.0)
        tactic["reach"] = _between(bits, 0.08, 0.25)
        tactic["intensity"] = _between(bits, 0.7, 1.0)
        tactic["strength"] = _between(bits, 1.0, 5.0)
        tactic["rationality"] = _between(bits, 2.0, 15.0)
        if tactic["kind"] >= kinds.BEST_RESPONSE and tactic["strikes"]:
            tactic["strikes"] = min(max(round(tactic["strikes"] * _between(bits, 0.6, 1.5)), 1), n)
    if tactic["kind"] == kinds.AMBUSH:
        tactic["turn"] = 1 + int(uniform(bits) * (horizon - 1))


@inlined
def _aim(
    tactic: Record, bits: Bits, slot: int, nodes: Floats, last: Floats, distances: Floats, memory: Floats
) -> None:
    """Write the row PROB. `last` is the allocation of the slot before."""
    kind = tactic["kind"]
    strikes = tactic["strikes"]
    base = nodes[BASE_PROB]
    probs = nodes[PROB]
    if kind == kinds.DRIFT:
        chance.drift(tactic, bits, slot, base, memory, probs)
    elif kind == kinds.BURST:
        chance.burst(tactic, bits, slot, base, distances, memory, probs)
    elif kind == kinds.POISSON:
        chance.poisson(tactic, bits, slot, base, memory, probs)
    elif kind == kinds.DISPLACED:
        responses.displaced(nodes, last, tactic["strength"], probs)
    elif kind == kinds.QUANTAL:
        responses.quantal(nodes, last, strikes, tactic["rationality"], memory, probs)
    elif kind == kinds.BEST_RESPONSE:
        responses.best_response(nodes, last, strikes, memory, probs)
    elif kind == kinds.SURVEILLANCE:
        mean = memory[KEPT]
        for node in range(len(mean)):
            mean[node] = mean[node] + (last[node] - mean[node]) / (slot + 1) if slot else last[node]
        responses.best_response(nodes, mean, strikes, memory, probs)
    elif kind == kinds.STACKELBERG or (kind == kinds.AMBUSH and slot >= tactic["turn"]):
        responses.best_response(nodes, nodes[HELD], strikes, memory, probs)
    else:
        for node in range(len(probs)):
            probs[node] = base[node]


@lean_kernel
def draw(kind: int, bits: Bits, probs: Floats, scratch: Floats, attacks: Floats) -> None:
    """For the two kinds whose attacks are not independent draws of 0 or 1."""
    if kind == kinds.QUANTAL:
        responses.draw_exactly(bits, probs, scratch, attacks)
    else:
        for node in range(len(probs)):
            attacks[node] = chance.poisson_count(bits, probs[node])


@lean_kernel
def aim_all(
    state: State,
    tactics: Array,
    generators: Array,
    memories: Floats,
    kind: int,
    sees: bool,
    first: int,
    end: int,
) -> None:
    """Choose the attacks of the copies that wait for them: before the move, or after if it `sees`."""
    horizon = state.rules[0]["horizon"]
    for copy in range(first, end):
        ledger = state.ledger[copy]
        nodes = state.nodes[copy]
        tactic = tactics[copy]
        bits = generators[copy]
        slot = ledger["slot"]
        memory = memories[copy]
        if slot == 0 and tactic["episode"] != ledger["episode"]:
            tactic["episode"] = ledger["episode"]
            tactic["slot"] = -1
            seed(bits, ledger["key"])
            _begin(tactic, bits, kind, horizon, nodes.shape[1])
        if not (ledger["has_moved"] if sees else tactic["slot"] < slot < horizon):
            continue
        tactic["slot"], distances = slot, state.distances[min(copy, len(state.distances) - 1)]
        _aim(tactic, bits, slot, nodes, nodes[BEFORE if sees else HELD], distances, memory)
        if tactic["kind"] in (kinds.QUANTAL, kinds.POISSON):
            draw(tactic["kind"], bits, nodes[PROB], memory[SCORES], nodes[NEXT_ATTACK])
        else:
            draw_attacks(ledger["key"], slot, nodes)


@lean_kernel
def begin_one(tactic: Record, bits: Bits, kind: int, horizon: int, n: int) -> None:
    _begin(tactic, bits, kind, horizon, n)


@lean_kernel
def aim_one(tactic: Record, bits: Bits, slot: int, nodes: Floats, distances: Floats, memory: Floats) -> None:
    _aim(tactic, bits, slot, nodes, nodes[BEFORE], distances, memory)


@lean_kernel
def replay_all(
    state: State,
    tactics: Array,
    generators: Array,
    record: Array,
    windows: bool,
    counts: bool,
    first: int,
    end: int,
) -> None:
    """Take the attacks from `record`.

    An episode's means stand in for probabilities that the instance lacks.
    """
    horizon = state.rules[0]["horizon"]
    n = record.shape[1]
    for copy in range(first, end):
        ledger = state.ledger[copy]
        nodes = state.nodes[copy]
        tactic = tactics[copy]
        if ledger["slot"] == 0 and tactic["episode"] != ledger["episode"]:
            seed(generators[copy], ledger["key"])
            tactic["episode"] = ledger["episode"]
            tactic["turn"] = below(generators[copy], len(record) - horizon + 1) if windows else 0
            for node in range(n if counts or not ledger["has_probs"] else 0):
                total = 0.0
                for row in range(tactic["turn"], tactic["turn"] + horizon):
                    total += np.float64(record[row, node])
                nodes[PROB, node] = total / horizon
        for node in range(n if ledger["slot"] < horizon else 0):
            nodes[NEXT_ATTACK, node] = record[tactic["turn"] + ledger["slot"], node]
