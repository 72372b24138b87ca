"""The decorators that make kernels, which run without the GIL and are cached if a folder can be written.

Plain Numba can do all the work. On the releases that it was tested with, the module `quick` does it in a
quarter of the time. Any other release, any failure in it, or a debugging switch leaves the work to `plain`.
"""

import functools
import hashlib
import importlib
import inspect
import multiprocessing
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

from rapa_env.basics.wording import tell
from rapa_env.compiling import plain
from rapa_env.compiling.cache import CacheFiles
from rapa_env.compiling.plain import Part, QuickCompilerError

TESTED_RELEASES = re.compile(r"0\.6[1-8]\.\d+")
"""The releases of Numba on which the quick compiler may run."""
DEBUGGING_SWITCHES = {
    "BOUNDSCHECK": None,
    "DISABLE_JIT": 0,
    "DEBUGINFO_DEFAULT": 0,
    "DEBUG_NRT": 0,
    "DEBUG_JIT": 0,
    "DEVELOPER_MODE": 0,
    "EXTEND_VARIABLE_LIFETIMES": 0,
    "JIT_COVERAGE": 0,
    "OPT": 3,
}
"""Settings of `numba.config` that change the code it makes, each with its usual value."""
PACKAGE = Path(__file__).parents[1]
COMPILED_FOLDERS = ("compiling", "model", "kernels")
"""The folders of `rapa_env` whose code any kernel may contain."""
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return cast(Function, Kernel(Part(function=function, allocates=True)))


def lean_kernel(function: Function) -> Function:
    """Compile a function that must not allocate, and so needs no reference counting."""
    return cast(Function, Kernel(Part(function=function)))


def inlined(function: Function) -> Function:
    """Compile a part of a kernel, which must not allocate. Called from Python, it is not compiled."""
    plain.register(function, Part(function=function, is_inlined=True))
    return function


def called(function: Function) -> Function:
    """The same for a large part that a kernel uses in several places, of which it keeps one copy."""
    plain.register(function, Part(function=function))
    return function


def summing(function: Function) -> Function:
    """The same as `called`, for sums and products whose terms may be regrouped into vector instructions."""
    plain.register(function, Part(function=function, regroups=True))
    return function


def unchecked(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """Return a kernel for arguments of just these types, which may spare the time to look at them."""
    return kernel.for_types_of(arguments)


class Kernel:
    """A function that is compiled when it is first called. Other kernels can call it too.

    Attributes:
        dispatcher: Numba's object for it, once it has been called.
    """

    def __init__(self, part: Part) -> None:
        functools.update_wrapper(self, part.function)
        plain.register(self, part)
        self.part = part
        self.dispatcher: Any = None
        self._may_be_quick = True
        self._caches = True
        self._files: CacheFiles | None = None
        self._known_signatures = 0

    def __call__(self, *arguments: Any) -> Any:
        try:
            dispatcher = self.dispatcher or self._open()
            result = dispatcher(*arguments)
        except (QuickCompilerError, OSError) as error:  # neither comes from a kernel that has begun to run
            self._do_without(error)
            return self(*arguments)
        if self._files and len(dispatcher.overloads) > self._known_signatures:
            self._seal(dispatcher, self._files)
        return result

    def for_types_of(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """Return the machine code for arguments of these types, or the kernel if Numba does not give it."""
        if _switches().get("DISABLE_JIT"):
            return self
        try:
            dispatcher = self.dispatcher or self._open()
            code = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        except (QuickCompilerError, OSError) as error:
            self._do_without(error)
            return self.for_types_of(arguments)
        if self._files and len(dispatcher.overloads) > self._known_signatures:
            self._seal(dispatcher, self._files)
        return code if callable(code) else self

    def __reduce__(self) -> str:
        return self.part.function.__qualname__

    def _compiler(self) -> ModuleType:
        return _best_compiler() if self._may_be_quick else plain

    def _open(self) -> Any:
        """Make the dispatcher, and see that all it can find in the cache is sound."""
        if _switches().get("DISABLE_JIT"):
            # Machine code lets integers wrap round and divides by zero without a word.
            self.dispatcher = np.errstate(all="ignore")(self.part.function)
            return self.dispatcher

        compiler = self._compiler()
        function = _named_for_cache(self.part.function, compiler)
        try:
            dispatcher = compiler.dispatcher(function, self.part, self._caches)
        except RuntimeError as error:  # Numba has found no folder that it can write to
            raise OSError(error) from error
        self._known_signatures = 0
        self._files = CacheFiles(dispatcher.stats.cache_path, function.__qualname__) if self._caches else None
        if self._files is None:
            _announce("They cannot be stored, so this happens in every run. Set NUMBA_CACHE_DIR to a folder.")
        elif not self._files.verify():
            _announce("This happens once, and takes some seconds.")
        self.dispatcher = dispatcher
        return dispatcher

    def _seal(self, dispatcher: Any, files: CacheFiles) -> None:
        self._known_signatures = len(dispatcher.overloads)
        if dispatcher.stats.cache_misses:
            files.seal()

    def _do_without(self, error: Exception) -> None:
        """Give up the quick compiler or the cache, whichever has raised `error`."""
        if isinstance(error, QuickCompilerError):
            self._may_be_quick = False
        elif self._caches:
            self._caches = False
        else:
            raise error
        self.dispatcher = None


def _switches() -> dict[str, Any]:
    """Return the debugging switches that are set."""
    values = {name: getattr(numba.config, name, usual) for name, usual in DEBUGGING_SWITCHES.items()}
    return {name: value for name, value in values.items() if value != DEBUGGING_SWITCHES[name]}


def _best_compiler() -> ModuleType:
    is_tested = TESTED_RELEASES.fullmatch(numba.__version__)
    return _quick_if_importable() if is_tested and not _switches() else plain


@functools.cache
def _quick_if_importable() -> ModuleType:
    try:
        return importlib.import_module("rapa_env.compiling.quick")
    except Exception:  # whatever it relies on has changed
        return plain


def _named_for_cache(function: Any, compiler: ModuleType) -> FunctionType:
    """Return a copy of a function whose name holds a digest of all that decides its machine code.

    Numba names cache files after the function. It notices a change in the function's own file, but none in
    the files of those that it calls, nor a debugging switch.
    """
    sources = _sources_digest(Path(inspect.getfile(function)).parent)
    recipe = repr([sources, function.__module__, compiler.__name__, _switches(), sys.version_info[:2]])
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = f"{function.__name__}_{hashlib.sha256(recipe.encode()).hexdigest()[:8]}"
    return copy


@functools.cache
def _sources_digest(folder: Path) -> str:
    folders = [folder, *(PACKAGE / name for name in COMPILED_FOLDERS)]
    sources = sorted({source for each in folders for source in each.rglob("*.py")})
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


@functools.cache
def _announce(outlook: str) -> None:
    if not multiprocessing.parent_process():
        tell(f"Compiling rapa-env's kernels. {outlook}")
