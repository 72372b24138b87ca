"""How kernels are compiled: without the GIL, and cached on disk wherever a folder can be written."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """Compile a function that cannot allocate, and so pays for no reference counting."""
    return _cached(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a part of a kernel. It cannot allocate, and only compiled code can call it."""
    options: Any = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", **options)(function)


class ForgivingCache(FunctionCache):
    """Compiles anew when its files are damaged, and does without them when the disk is full."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # reading a damaged file may raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # saving reads the index too
            super().save_overload(sig, data)


def _cached(function: Function, **options: bool) -> Function:
    # Numba notices a change in a kernel's own file, but not in the files of those that it calls.
    # It names the cache after __qualname__, so a digest there retires stale code after an upgrade.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    settings: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    compiled: Any = numba.njit(**settings)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder can hold the cache
        vars(compiled)["_cache"] = ForgivingCache(function)  # what `cache=True` does, with Numba's own class
    return compiled


@functools.cache
def _digest(folder: Path) -> str:
    sources = sorted({*folder.rglob("*.py"), *Path(__file__).parent.rglob("*.py")})
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:8]
