"""Array types."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Array = NDArray[Any]

AnyArray = TypeVar("AnyArray", bound=Array)


def frozen(array: AnyArray) -> AnyArray:
    """Return a read-only view of `array`."""
    view = array.view()
    view.setflags(write=False)
    return view


def relative(values: Floats) -> Floats:
    """Return each row over its mean. A row of zeros stays."""
    mean = values.mean(axis=1, keepdims=True)
    return values / np.where(mean > 0, mean, 1)


def as_rows(*arrays: Array) -> list[Floats]:
    """Return arrays as kernels take them: contiguous, writable, and with a row for each episode.

    Those that are so already are not copied.
    """
    return [
        each if each.ndim == 2 and each.flags.carray else np.array(each, order="C", ndmin=2)
        for each in arrays
    ]
