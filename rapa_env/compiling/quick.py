"""An optional, quicker way to compile kernels. It alone uses Numba's internals, and may be deleted.

Left alone, Numba optimises a function and makes machine code for it, and does both again within each of its
callers. Here a function that compiled code calls is only sketched, and the outermost one is optimised once.
It works on copies of the functions, so plain Numba can take over whenever it fails.
"""

import functools
import gc
import inspect
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import intrinsic

from rapa_env.compiling.plain import Part, QuickCompilerError

NEEDLESS_PASSES = {
    "InlineClosureLikes",
    "NopythonRewrites",
    "InlineOverloads",
    "InlineInlinables",
    "WithLifting",
}

# As in the simplex's pricing, which describes them.
LANES = 8
MAX_BLOCK = 1 << 16

# For the hints to the processor's cache.
LINE_BYTES = 64
MOST_BYTES = 16_384
READ = 0
KEEP_IN_SECOND_LEVEL = 2
DATA = 1


def dispatcher(function: Callable[..., Any], part: Part, caches: bool) -> Any:
    """Return `function` compiled for calls from Python."""
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # Only Numba's own pipeline prunes reference counts.
    pipeline = compiler.Compiler if part.allocates else LeanCompiler
    try:
        entry = Entry(
            _calling_sketches(function),
            targetoptions=options | {"_nrt": part.allocates},
            pipeline_class=pipeline,
        )
    except Exception as error:
        raise QuickCompilerError from error
    if caches:
        entry.enable_caching()
    return entry


class Entry(CPUDispatcher):
    """A kernel as Python calls it."""

    def compile(self, sig: Any) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and little garbage
        try:
            return super().compile(sig)
        except OSError:  # the cache has failed, and not the compiler
            raise
        except Exception as error:
            raise QuickCompilerError from error
        finally:
            if was_collecting:
                gc.enable()


class OnePass(JITCodeLibrary):
    """Optimises once. Loops are vectorised but not unrolled: they run over some tens of nodes."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = True
        tuning.loop_interleaving = False
        tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class ShortCompiler(compiler.Compiler):
    """Leaves out the passes for what kernels do not use, such as closures and expressions on whole arrays."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in NEEDLESS_PASSES]
        return [pipeline]


class LeanCompiler(ShortCompiler):
    def define_pipelines(self) -> Any:
        self.state.library = OnePass(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class PartFlags(compiler.Flags):
    """Quick to compare, which Numba does dozens of times for each subscript that it compiles."""

    def __hash__(self) -> int:
        return bool(self.nrt)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PartFlags) and self.nrt == other.nrt


class Sketch(OnePass):
    """Code that is only ever linked into other code."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.needs: dict[Any, None] = {}
        """What it calls, callers first. The outermost kernel links each of them once."""

    def add_linking_library(self, library: Any) -> None:
        self.needs[library] = None

    def finalize(self) -> None:
        self._finalized = True


def _calling_sketches(function: Any) -> FunctionType:
    """Return a copy of a function in which the names of parts stand for their sketches."""
    used = function.__code__.co_names
    namespace = function.__globals__ | _sketches_among(function.__globals__, used)
    for name in used:
        module = namespace.get(name)
        if isinstance(module, ModuleType) and (sketches := _sketches_among(vars(module), used)):
            namespace[name] = ModuleType(module.__name__)
            vars(namespace[name]).update(vars(module) | sketches)
    copy = FunctionType(function.__code__, namespace, closure=function.__closure__)
    copy.__qualname__ = function.__qualname__
    return copy


def _sketches_among(namespace: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    parts = {name: getattr(namespace.get(name), "part", None) for name in names}
    return {name: _sketch_of(part) for name, part in parts.items() if isinstance(part, Part)}


@functools.cache
def _sketch_of(part: Part) -> Any:
    """Return what compiled code calls in place of a part."""
    function = part.function
    if by_hand := WRITTEN_BY_HAND.get(f"{function.__module__}.{function.__name__}"):
        return intrinsic(by_hand)

    @functools.cache
    def sketched(*kinds: Any) -> Any:
        flags: Any = PartFlags()
        target = cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt = part.allocates
        flags.forceinline = part.is_inlined
        flags.error_model = "numpy"
        flags.fastmath = {"reassoc"} if part.regroups else False
        return compiler.compile_extra(
            cpu_target.typing_context,
            target,
            _calling_sketches(function),
            args=kinds,
            return_type=None,
            flags=flags,
            locals={},
            library=Sketch(target.codegen(), function.__name__),
            pipeline_class=ShortCompiler,
        )

    def call(_: Any, *kinds: Any) -> Any:
        result = sketched(*kinds)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            context.add_linking_libs([result.library, *result.library.needs])
            return context.call_internal(builder, result.fndesc, signature, arguments)

        return result.signature, emit

    parameters = [inspect.Parameter("_", inspect.Parameter.POSITIONAL_ONLY)]
    parameters += inspect.signature(function).parameters.values()
    vars(call).update(__signature__=inspect.Signature(parameters))
    call.__name__ = function.__name__
    return intrinsic(call)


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


def _best_cell(_: Any, costs: Any, potential: Any, width: Any, first_row: Any, end_row: Any) -> Any:
    """Search eight cells at a time, as rows are often too short for the loops that LLVM makes by itself."""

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


WRITTEN_BY_HAND: dict[str, Callable[..., Any]] = {
    "rapa_env.kernels.flow.pricing.best_cell": _best_cell,
    "rapa_env.kernels.slot._prefetch": _prefetch,
}
"""Parts for which the processor has instructions that Numba does not use. Results are the same."""
