"""Kernels through Numba's public interface. This is the reference, and works with any release of Numba."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
from numba.extending import overload


@dataclass(frozen=True, kw_only=True)
class Part:
    """A function that compiled code may call, and how to compile it there."""

    function: Callable[..., Any]
    allocates: bool = False
    is_inlined: bool = False
    """Whether the quick compiler copies it into each caller. Plain Numba does so with every part."""
    regroups: bool = False
    """Whether the terms of its sums and products may be regrouped."""


class QuickCompilerError(Exception):
    """The optional quick compiler has failed, and plain Numba must do its work."""


def register(handle: Any, part: Part) -> None:
    """Let compiled code call `handle`, which then stands for this part."""
    handle.part = part
    options: Any = {
        "error_model": "numpy",
        "forceinline": True,  # which lets Numba drop most of its reference counting
        "fastmath": {"reassoc"} if part.regroups else False,
    }

    @overload(handle, jit_options=options, strict=False)
    def implementation(*arguments: Any, **named: Any) -> Callable[..., Any]:
        return part.function


def dispatcher(function: Callable[..., Any], part: Part, caches: bool) -> Any:
    """Return `function` compiled for calls from Python."""
    return numba.njit(function, nogil=True, error_model="numpy", cache=caches)
