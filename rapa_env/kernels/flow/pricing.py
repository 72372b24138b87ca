"""The innermost loop of the network simplex, written as vector instructions.

Numba leaves a search for a maximum's position scalar, and rows are often only two vectors long.
LLVM maps these eight-lane vectors to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
MAX_BLOCK = 1 << 16
"""A block has at most this many cells, so that a cell's position fits in the low bits of its gain."""


def _best_cell(_: Any, costs: Any, potential: Any, width: Any, first_row: Any, end_row: Any) -> Any:
    """Find the cell with the largest gain in a block of rows, if any gain is 0 or more.

    `costs` is flat, with rows of `width` cells, a multiple of LANES. The gain of (row, column) is

        potential[width + row] - potential[column] - costs[row * width + column]

    and the result is the cell's position counted from the start of `first_row`. Non-negative floats
    order as their bits do, so one integer maximum finds both the gain and the position packed in it.
    Gains that agree to eleven digits count as equal.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        costs, potential = (
            context.make_array(signature.args[at])(context, builder, arguments[at]).data for at in (0, 1)
        )
        width, first_row, end_row = arguments[2:]
        integer = ir.IntType(64)
        integers = ir.VectorType(integer, LANES)
        floats = ir.VectorType(ir.DoubleType(), LANES)

        def each_lane(value: int) -> Any:
            return ir.Constant(integers, [value] * LANES)

        def load_vector(array: Any, start: Any) -> Any:
            address = builder.bitcast(builder.gep(array, [start]), floats.as_pointer())
            return builder.load(address, align=8)

        def load_repeated(array: Any, at: Any) -> Any:
            single = builder.insert_element(floats(None), builder.load(builder.gep(array, [at])), integer(0))
            return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))

        best = cgutils.alloca_once_value(builder, each_lane(-(1 << 63)))
        position = cgutils.alloca_once_value(builder, ir.Constant(integers, list(range(LANES))))
        with cgutils.for_range_slice(builder, first_row, end_row, integer(1)) as (row, _):
            offer = load_repeated(potential, builder.add(width, row))
            row_start = builder.mul(row, width)
            with cgutils.for_range_slice(builder, integer(0), width, integer(LANES)) as (column, _):
                gain = builder.fsub(offer, load_vector(potential, column))
                gain = builder.fsub(gain, load_vector(costs, builder.add(row_start, column)))
                packed = builder.and_(builder.bitcast(gain, integers), each_lane(-MAX_BLOCK))
                packed = builder.or_(packed, builder.load(position))
                so_far = builder.load(best)
                builder.store(builder.select(builder.icmp_signed(">", packed, so_far), packed, so_far), best)
                builder.store(builder.add(builder.load(position), each_lane(LANES)), position)
        largest = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(integer, [integers]), f"llvm.vector.reduce.smax.v{LANES}i64"
        )
        return builder.and_(builder.call(largest, [builder.load(best)]), integer(MAX_BLOCK - 1))

    return types.int64(costs, potential, types.int64, types.int64, types.int64), emit


best_cell: Any = intrinsic(_best_cell)
