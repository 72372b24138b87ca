"""Optional dependencies."""

import importlib
from types import ModuleType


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
