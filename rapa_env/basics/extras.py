"""Imports that wait until they are needed: optional dependencies, and slow ones."""

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any


class MissingExtraError(ImportError):
    """A feature needs a package that is not installed."""


def require(module: str, extra: str, purpose: str, otherwise: str = "") -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the package {error.name or module}, which is not installed. Install it with "
            f'`pip install "rapa-env[{extra}]"`, or in a clone with `pip install ".[{extra}]"`.'
            + (f" {otherwise}" if otherwise else "")
        ) from error


def on_demand(package: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """Return a package's `__getattr__`, which imports each name on first use.

    `homes` gives each name's module. One that begins with a dot lies in `package`.
    """

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(homes[name], package), name)

    return find
