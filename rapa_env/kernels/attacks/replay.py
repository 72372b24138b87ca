"""The attack stage of a replayed record, which has a row for each slot and a column for each node."""

import numpy as np

from rapa_env.basics.arrays import Array, Ints
from rapa_env.compiling.compiler import lean_kernel
from rapa_env.kernels.attacks.distributions import below
from rapa_env.kernels.attacks.generator import seed
from rapa_env.kernels.state import NEXT_INCIDENTS, NEXT_MEAN, State


@lean_kernel
def begin_replays(
    state: State,
    copies: Ints,
    record: Array,
    first_rows: Ints,
    generators: Array,
    windows: bool,
    counts: bool,
) -> None:
    """Choose each episode's first row: a random one with `windows`, and otherwise the record's first.

    The episode's means become the expected incidents, if these are counts or the user gave no
    probabilities. Those of a random instance have nothing to do with the record.
    """
    horizon = state.settings[0]["horizon"]
    for copy in copies:
        episode = state.episodes[copy]
        if windows:
            seed(generators[copy], episode["key"])
            first_rows[copy] = below(generators[copy], len(record) - horizon + 1)
        if counts or not episode["has_given_probs"]:
            for node in range(record.shape[1]):
                total = 0.0
                for row in range(first_rows[copy], first_rows[copy] + horizon):
                    total += np.float64(record[row, node])
                state.hidden[copy, NEXT_MEAN, node] = total / horizon


@lean_kernel
def replay_attacks(state: State, copies: Ints, record: Array, first_rows: Ints) -> None:
    """Take the coming slot's attacks from the record."""
    for copy in copies:
        episode = state.episodes[copy]
        if episode["is_running"]:
            for node in range(record.shape[1]):
                state.hidden[copy, NEXT_INCIDENTS, node] = record[first_rows[copy] + episode["slot"], node]
