"""How kernels are compiled: without the GIL, and cached on disk wherever a folder can be written."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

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


def _cached(function: Function, **options: bool) -> Function:
    # Numba notices a change in a kernel's own file, but not in the files of those that it calls.
    # It names the cache after __qualname__, so a digest there retires stale code after an upgrade.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    compile_: Any = functools.partial(
        numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    with contextlib.suppress(RuntimeError, OSError):  # no folder can hold the cache
        return compile_(cache=True)(function)
    return compile_()(function)


@functools.cache
def _digest(folder: Path) -> str:
    sources = sorted({*folder.rglob("*.py"), *Path(__file__).parent.rglob("*.py")})
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:8]
