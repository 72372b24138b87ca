"""NumPy's default generator as a record, so that a kernel can seed one for each episode.

It gives the very numbers of `np.random.default_rng(key)`, which is slow to make.
The distributions are Numba's, which take this record or any of NumPy's bit generators.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numba.np.random import generator_core
from numba.np.random.random_methods import buffered_bounded_lemire_uint32

from rapa_env.compiling.compiler import called, inlined
from rapa_env.kernels.state import Record

GENERATOR = np.dtype(
    [
        *[(name, np.uint64) for name in ("high", "low", "step_high", "step_low", "half", "has_half")],
        ("pool", np.int64, 4),
    ]
)
Bits = Any  # such a record, or a bit generator

MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
WORD = 0xFFFFFFFF
uniform: Any = generator_core.next_double


def _wide(multiplier: int) -> Any:
    def multiply_add(_: Any, high: Any, low: Any, add_high: Any, add_low: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, halves: Any) -> Any:
            wide = ir.IntType(128)
            half = ir.IntType(64)
            value, added = (
                builder.or_(builder.shl(builder.zext(high, wide), wide(64)), builder.zext(low, wide))
                for high, low in (halves[:2], halves[2:])
            )
            result = builder.add(builder.mul(value, wide(multiplier)), added)
            parts = [builder.trunc(builder.lshr(result, wide(shift)), half) for shift in (64, 0)]
            return context.make_tuple(builder, signature.return_type, parts)

        return types.UniTuple(types.uint64, 2)(*[types.uint64] * 4), emit

    return intrinsic(multiply_add)


_stepped = _wide(MULTIPLIER)
_added = _wide(1)
_doubled = _wide(2)


@inlined
def _next(bits: Record) -> np.uint64:
    """PCG64: a step of the 128-bit state, whose halves are mixed and rotated."""
    high, low = _stepped(bits["high"], bits["low"], bits["step_high"], bits["step_low"])
    bits["high"] = high
    bits["low"] = low
    mixed = high ^ low
    turn = high >> np.uint64(58)
    return (mixed >> turn) | (mixed << ((np.uint64(64) - turn) & np.uint64(63)))


def _next_uint64(bitgen: Record) -> Any:
    return _next(bitgen)


def _next_uint32(bitgen: Record) -> Any:
    bitgen["half"] = bitgen["half"] >> np.uint64(32) if bitgen["has_half"] else _next(bitgen)
    bitgen["has_half"] = not bitgen["has_half"]
    return np.uint32(bitgen["half"])


def _next_double(bitgen: Record) -> Any:
    return np.int64(_next(bitgen) >> np.uint64(11)) * 2.0**-53


def _offer(draw: Any) -> None:
    def for_records(bitgen: Record) -> Any:
        return draw if isinstance(bitgen, types.Record) else None

    overload(getattr(generator_core, draw.__name__[1:]), strict=False)(for_records)


for _draw in (_next_uint64, _next_uint32, _next_double):
    _offer(_draw)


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
    return np.uint64(high << 32 | low), constant


@called
def seed(bits: Record, key: np.uint64) -> None:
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
    bits["step_high"], bits["step_low"] = _doubled(step_high, step_low, 0, 1)
    bits["high"], bits["low"] = _added(high, low, bits["step_high"], bits["step_low"])
    bits["has_half"] = False
    _next(bits)


@inlined
def below(bits: Bits, count: int) -> Any:
    """Draw as `rng.integers(count)` does."""
    return np.int64(buffered_bounded_lemire_uint32(bits, np.uint32(count - 1))) if count > 1 else 0
