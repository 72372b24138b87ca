"""The rules of the game: how an episode starts, and what happens in a slot."""

from rapa_env.basics.arrays import Floats
from rapa_env.compiling.compiler import inlined, lean_kernel
from rapa_env.kernels.budgets import exposure, from_coverage, from_shares, ignore_noise, share_by_weight
from rapa_env.kernels.draws import draw_attacks, draw_links, draw_nodes, scramble
from rapa_env.kernels.features import observe_instance, observe_slot
from rapa_env.kernels.flow.paths import mean_distances, shorten
from rapa_env.kernels.flow.simplex import Workspace
from rapa_env.kernels.flow.transport import transfer_cost
from rapa_env.kernels.prefetch import CACHED_BYTES, prefetch
from rapa_env.kernels.state import (
    ACTION,
    ATTACK_COUNT,
    BASE_PROB,
    BEFORE,
    COST_IN,
    COST_OUT,
    HELD,
    INCIDENT_COUNT,
    INITIAL,
    LAST_ATTACK,
    LINK_RANGE,
    NEXT_ATTACK,
    PROB,
    R_MAX,
    R_MIN,
    RECENT,
    REQUEST,
    WEIGHT,
    Record,
    State,
)

RESTART = -1
START = 0
MOVE = 1
SUFFER = 2
RECENT_SLOTS = 10
"""The recent frequency is a plain mean for this many slots, and then forgets 1/10 in each."""


@inlined
def _start(ledger: Record, ranges: Floats, nodes: Floats, distances: Floats) -> None:
    ledger["stream"] = scramble(ledger["stream"], 1)
    ledger["key"] = scramble(ledger["stream"], 0)
    ledger["episode"] += 1
    ledger["slot"] = 0
    ledger["has_moved"] = False
    ledger["damage"] = ledger["expected_damage"] = ledger["transfer_cost"] = ledger["reward"] = 0.0
    ledger["total_damage"] = ledger["total_transfer_cost"] = 0.0
    if ledger["draw_nodes"]:
        ledger["spare"] = draw_nodes(ledger["key"], ranges, nodes)
        share_by_weight(nodes[WEIGHT], nodes[R_MIN], nodes[R_MAX], ledger["spare"], nodes[INITIAL])
    if ledger["draw_links"]:
        draw_links(ledger["key"], ranges, distances)
        shorten(distances, ranges[LINK_RANGE, 0])
        mean_distances(distances, nodes[COST_IN], nodes[COST_OUT])
    for node in range(nodes.shape[1]):
        nodes[HELD, node] = nodes[BEFORE, node] = nodes[INITIAL, node]
        nodes[PROB, node] = nodes[BASE_PROB, node]
        nodes[LAST_ATTACK, node] = nodes[RECENT, node] = 0.0
        nodes[ATTACK_COUNT, node] = nodes[INCIDENT_COUNT, node] = 0.0


@inlined
def _move(nodes: Floats, distances: Floats, ledger: Record, shares: bool, work: Workspace) -> None:
    held = nodes[HELD]
    request = nodes[REQUEST]
    if shares:
        from_shares(nodes[ACTION], nodes[R_MIN], ledger["spare"], request)
    else:
        from_coverage(nodes[ACTION], nodes[R_MIN], nodes[R_MAX], ledger["spare"], request)
    ignore_noise(held, nodes[R_MAX], request)
    ledger["transfer_cost"] = transfer_cost(distances, held, request, work)
    ledger["has_moved"] = True
    for node in range(len(held)):
        nodes[BEFORE, node], held[node] = held[node], request[node]


@inlined
def _suffer(nodes: Floats, ledger: Record) -> None:
    damage = expected = 0.0
    novelty = 1 / min(ledger["slot"] + 1, RECENT_SLOTS)
    for node in range(nodes.shape[1]):
        attack = nodes[NEXT_ATTACK, node]
        at_stake = nodes[WEIGHT, node] * exposure(nodes[HELD, node], nodes[R_MIN, node], nodes[R_MAX, node])
        damage += at_stake * attack
        expected += at_stake * nodes[PROB, node]
        nodes[LAST_ATTACK, node] = attack
        nodes[INCIDENT_COUNT, node] += attack
        nodes[ATTACK_COUNT, node] += attack > 0
        nodes[RECENT, node] += novelty * ((attack > 0) - nodes[RECENT, node])
    ledger["damage"] = damage
    ledger["expected_damage"] = expected


@inlined
def _finish(rules: Record, ledger: Record, nodes: Floats) -> None:
    _suffer(nodes, ledger)
    cost = rules["damage_weight"] * ledger["damage"] + rules["transfer_weight"] * ledger["transfer_cost"]
    ledger["reward"] = 0.0 - cost
    ledger["total_damage"] += ledger["damage"]
    ledger["total_transfer_cost"] += ledger["transfer_cost"]
    ledger["slot"] += 1
    ledger["has_moved"] = False


@lean_kernel
def advance(state: State, work: Workspace, first: int, end: int, phase: int) -> None:
    """In each copy from `first` up to `end`, play the ACTION, or start anew if the episode is over.

    `phase` is MOVE, SUFFER or both. With START, just the copies whose slot is RESTART start anew.
    """
    rules = state.rules[0]
    is_large = state.nodes.nbytes + state.distances.nbytes > CACHED_BYTES
    for copy in range(first, end):
        ledger = state.ledger[copy]
        nodes = state.nodes[copy]
        observation = state.observations[copy]
        distances = state.distances[min(copy, len(state.distances) - 1)]
        if is_large and copy + 1 < end:
            prefetch(state.nodes[copy + 1])
            prefetch(state.distances[min(copy + 1, len(state.distances) - 1)])
        starts = ledger["slot"] == (RESTART if phase == START else rules["horizon"])
        if starts:
            _start(ledger, state.ranges, nodes, distances)
            observe_instance(nodes, ledger["spare"], rules, observation)
        elif phase & MOVE:
            _move(nodes, distances, ledger, rules["shares"], work)
        finishes = ledger["has_moved"] and phase & SUFFER > 0
        if finishes:
            _finish(rules, ledger, nodes)
        if starts or finishes:
            draw_attacks(ledger["key"], ledger["slot"], nodes)
            observe_slot(nodes, ledger["slot"], rules, observation)
