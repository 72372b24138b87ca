"""A hint to the processor's cache. A large batch does not fit in it, and a step reads in no regular order."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CACHED_BYTES = 8 * 2**20
"""A batch this small stays in the cache, and hints would only take time."""
LINE_BYTES = 64
MOST_BYTES = 16_384
READ = 0
KEEP_IN_SECOND_LEVEL = 2
DATA = 1


def _prefetch(_: Any, array: Any) -> Any:
    """Start loading a contiguous array, or its beginning if it is large."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(signature.args[0])(context, builder, arguments[0])
        start = builder.bitcast(view.data, cgutils.voidptr_t)
        size = builder.mul(view.nitems, view.itemsize)
        most = size.type(MOST_BYTES)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        end = builder.select(builder.icmp_signed("<", size, most), size, most)
        with cgutils.for_range_slice(builder, size.type(0), end, size.type(LINE_BYTES)) as (offset, _):
            builder.call(
                hint, [builder.gep(start, [offset]), flag(READ), flag(KEEP_IN_SECOND_LEVEL), flag(DATA)]
            )

    return types.void(array), emit


prefetch: Any = intrinsic(_prefetch)
