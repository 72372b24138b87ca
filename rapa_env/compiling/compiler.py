"""How kernels are compiled: without the GIL, each in one piece, and cached wherever a folder can be written.

Left alone, Numba optimises a function and makes machine code for it, and does both again within each of its
callers. Here a function that compiled code calls is only sketched, and the outermost one is optimised once.
"""

import contextlib
import functools
import gc
import hashlib
import inspect
import multiprocessing
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
from numba.core import compiler
from numba.core.caching import FunctionCache, NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import intrinsic, typeof_impl

from rapa_env.basics.wording import tell

NEEDLESS_PASSES = {
    "InlineClosureLikes",
    "NopythonRewrites",
    "InlineOverloads",
    "InlineInlinables",
    "WithLifting",
}
PACKAGE = Path(__file__).parents[1]
COMPILED_FOLDERS = ("compiling", "model", "kernels")
"""The folders of `rapa_env` whose code any kernel may contain."""
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _entry(function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """Compile a function that cannot allocate, and so pays for no reference counting."""
    return _entry(function, allocates=False)


def inlined(function: Function) -> Function:
    """Compile a part of a kernel. It cannot allocate, and only compiled code can call it."""
    return _part(function, allocates=False, is_inlined=True)


def called(function: Function) -> Function:
    """The same for a large part that a kernel uses in several places, of which it keeps one copy."""
    return _part(function, allocates=False, is_inlined=False)


def summing(function: Function) -> Function:
    """The same as `called`, for sums and products whose terms may be regrouped into vector instructions."""
    return _part(function, allocates=False, is_inlined=False, regroups=True)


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


class PlainCompiler(compiler.Compiler):
    """Leaves out the passes for what kernels do not use, such as closures and expressions on whole arrays."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in NEEDLESS_PASSES]
        return [pipeline]


class LeanCompiler(PlainCompiler):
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


def _part(function: Callable, allocates: bool, is_inlined: bool, regroups: bool = False) -> Any:
    @functools.cache
    def sketched(*kinds: Any) -> Any:
        flags: Any = PartFlags()
        target = cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt = allocates
        flags.forceinline = is_inlined
        flags.error_model = "numpy"
        flags.fastmath = {"reassoc"} if regroups else False
        library = Sketch(target.codegen(), function.__name__)
        return compiler.compile_extra(
            cpu_target.typing_context, target, function, kinds, None, flags, {}, library, PlainCompiler
        )

    def call(_: Any, *kinds: Any) -> Any:
        result = sketched(*kinds)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            context.add_linking_libs([result.library, *result.library.needs])
            value = context.call_internal_no_propagate(builder, result.fndesc, signature, arguments)
            if allocates:  # only running out of memory can fail
                with builder.if_then(value[0].is_error, likely=False):
                    context.call_conv.return_status_propagate(builder, value[0])
            return value[1]

        return result.signature, emit

    parameters = [inspect.Parameter("_", inspect.Parameter.POSITIONAL_ONLY)]
    parameters += inspect.signature(function).parameters.values()
    vars(call).update(__signature__=inspect.Signature(parameters))
    call.__name__ = function.__name__
    call.__doc__ = function.__doc__
    return intrinsic(call)


class Entry(CPUDispatcher):
    """A kernel as Python calls it. Compiled code calls its `part`."""

    part: Any

    def compile(self, sig: Any) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and little garbage
        try:
            return super().compile(sig)
        finally:
            if was_collecting:
                gc.enable()


def unchecked(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """Return a kernel's code for arguments of just these types, which it then spares the time to look at."""
    return kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))


@typeof_impl.register(Entry)
def _type_in_compiled_code(entry: Entry, _: Any) -> Any:
    return cpu_target.typing_context.resolve_value_type(entry.part)


class ForgivingCache(FunctionCache):
    """Compiles anew when its files are damaged, and does without them when the disk is full."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception:  # reading a damaged file may raise anything
            loaded = None
            with contextlib.suppress(OSError):
                self.flush()
        if loaded is None:
            _announce("This happens once, and takes some seconds.")
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # saving reads the index too
            super().save_overload(sig, data)


class NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce(
            "No folder can hold them, so this happens in every run. Set NUMBA_CACHE_DIR to one that can."
        )


@functools.cache
def _announce(outlook: str) -> None:
    if not multiprocessing.parent_process():
        tell(f"Compiling rapa-env's kernels. {outlook}")


def _entry(function: Callable, allocates: bool) -> Any:
    # Numba notices a change in a kernel's own file, but not in the files of those that it calls.
    # It names the cache after __qualname__, so a digest there retires stale code after an upgrade.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    pipeline = compiler.Compiler if allocates else LeanCompiler  # only Numba's own prunes reference counts
    entry = Entry(function, targetoptions=options | {"_nrt": allocates}, pipeline_class=pipeline)
    entry.part = _part(function, allocates, is_inlined=False)
    try:
        vars(entry)["_cache"] = ForgivingCache(function)  # what `cache=True` does, with Numba's own class
    except (RuntimeError, OSError):
        vars(entry)["_cache"] = NoCache()
    return entry


@functools.cache
def _digest(folder: Path) -> str:
    sources = sorted(
        {
            *folder.rglob("*.py"),
            *(path for name in COMPILED_FOLDERS for path in (PACKAGE / name).rglob("*.py")),
        }
    )
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:8]
