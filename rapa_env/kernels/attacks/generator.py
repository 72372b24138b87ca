"""NumPy's default generator as a record, so that a kernel can seed one for each episode.

It gives the very numbers of `np.random.default_rng(key)`, which is slow to make.
`distributions` turns its bits into draws.
"""

from typing import Any

import numpy as np

from rapa_env.compiling.compiler import called, inlined

GENERATOR = np.dtype(
    [
        ("high", np.uint64),  # the two halves of PCG64's state
        ("low", np.uint64),
        ("step_high", np.uint64),  # and of its increment
        ("step_low", np.uint64),
        ("half", np.uint64),  # 32 bits that the last draw of 32 has left over
        ("has_half", np.uint64),
        ("pool", np.int64, 4),  # scratch space for seeding
    ]
)
Bits = Any
"""A record of that type."""

MULTIPLIER_HIGH = np.uint64(0x2360ED051FC65DA4)
MULTIPLIER_LOW = np.uint64(0x4385DF649FCCF645)
WORD = 0xFFFFFFFF
LOW_WORD = np.uint64(WORD)
WORD_BITS = np.uint64(32)


def load(bits: Bits, state: dict[str, Any]) -> None:
    """Take on the `state` of NumPy's PCG64."""
    bits["high"], bits["low"] = divmod(state["state"]["state"], 2**64)
    bits["step_high"], bits["step_low"] = divmod(state["state"]["inc"], 2**64)
    bits["half"] = state["uinteger"]
    bits["has_half"] = state["has_uint32"]


def saved(bits: Bits) -> dict[str, Any]:
    """Return the `state` with which NumPy's PCG64 goes on from here."""
    return {
        "bit_generator": "PCG64",
        "state": {
            "state": int(bits["high"]) * 2**64 + int(bits["low"]),
            "inc": int(bits["step_high"]) * 2**64 + int(bits["step_low"]),
        },
        "uinteger": int(bits["half"]),
        "has_uint32": int(bits["has_half"]),
    }


@inlined
def _high_half_of_product(first: np.uint64, second: np.uint64) -> np.uint64:
    """Return the upper 64 bits of a product, by long multiplication in words of 32."""
    first_low = first & LOW_WORD
    first_high = first >> WORD_BITS
    second_low = second & LOW_WORD
    second_high = second >> WORD_BITS
    middle = first_high * second_low + (first_low * second_low >> WORD_BITS)
    other_middle = first_low * second_high + (middle & LOW_WORD)
    return first_high * second_high + (middle >> WORD_BITS) + (other_middle >> WORD_BITS)


@inlined
def _set_state_plus_step(bits: Bits, high: np.uint64, low: np.uint64) -> None:
    bits["low"] = low + bits["step_low"]
    carry = np.uint64(bits["low"] < low)
    bits["high"] = high + bits["step_high"] + carry


@inlined
def next_64(bits: Bits) -> np.uint64:
    """Return 64 random bits. PCG64 steps its 128-bit state, and then mixes and rotates the halves."""
    high = bits["high"] * MULTIPLIER_LOW + bits["low"] * MULTIPLIER_HIGH
    high += _high_half_of_product(bits["low"], MULTIPLIER_LOW)
    _set_state_plus_step(bits, high, bits["low"] * MULTIPLIER_LOW)
    mixed = bits["high"] ^ bits["low"]
    turn = bits["high"] >> np.uint64(58)
    return (mixed >> turn) | (mixed << ((np.uint64(64) - turn) & np.uint64(63)))


@inlined
def next_32(bits: Bits) -> np.uint64:
    """Return 32 random bits: the low half of a draw of 64, and next time its high half."""
    if bits["has_half"]:
        bits["has_half"] = 0
        return bits["half"]
    both = next_64(bits)
    bits["half"] = both >> WORD_BITS
    bits["has_half"] = 1
    return both & LOW_WORD


@inlined
def _hashed(value: Any, constant: int, factor: int) -> tuple[int, int]:
    """SeedSequence's hash of a word, and its next constant."""
    following = constant * factor & WORD
    value = (value ^ constant) * following & WORD
    return value ^ value >> 16, following


@called
def _two_words(pool: Any, at: int, constant: int) -> tuple[np.uint64, int]:
    low, constant = _hashed(pool[at], constant, 0x58F38DED)
    high, constant = _hashed(pool[at + 1], constant, 0x58F38DED)
    return np.uint64(high) << WORD_BITS | np.uint64(low), constant


@called
def seed(bits: Bits, key: np.uint64) -> None:
    """Spread `key` over a pool of four words as SeedSequence does, and start PCG64 from those."""
    pool = bits["pool"]
    constant = 0x43B0D7E5
    for at in range(4):
        pool[at], constant = _hashed(np.int64(key) >> 32 * at & WORD if at < 2 else 0, constant, 0x931E8875)
    for source in range(4):
        for at in range(4):
            if at != source:
                value, constant = _hashed(pool[source], constant, 0x931E8875)
                value = 0xCA01F9DD * pool[at] - 0x4973F715 * value & WORD
                pool[at] = value ^ value >> 16
    high, constant = _two_words(pool, 0, 0x8B51F9DD)
    low, constant = _two_words(pool, 2, constant)
    step_high, constant = _two_words(pool, 0, constant)
    step_low, constant = _two_words(pool, 2, constant)
    bits["step_high"] = step_high << np.uint64(1) | step_low >> np.uint64(63)
    bits["step_low"] = step_low << np.uint64(1) | np.uint64(1)
    _set_state_plus_step(bits, high, low)
    bits["has_half"] = 0
    next_64(bits)
