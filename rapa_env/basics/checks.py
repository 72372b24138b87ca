"""The checks that turn a user's values into arrays and numbers."""

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from rapa_env.basics.arrays import Floats

LARGEST = 1e50
"""No input may be larger, so that no product of inputs overflows."""
LARGEST_COUNT = 10**15
"""No count may be larger, so that a float holds it exactly."""


def as_floats(field: str, values: ArrayLike) -> Floats:
    """Return a float64 copy of `values`."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{field} must be an array of numbers: {error}") from None


def per_node(field: str, values: ArrayLike, names: Sequence[str], *, at_most: float = LARGEST) -> Floats:
    """Return one finite, non-negative number for each node. A single number serves for all of them."""
    array = as_floats(field, values)
    if array.ndim == 0:
        array = np.full(len(names), array)
    if array.shape != (len(names),):
        raise ValueError(
            f"{field} has shape {array.shape}, but there are {len(names)} nodes. Give one number per node."
        )
    valid = (array >= 0) & (array <= at_most)
    if not valid.all():
        node = int(valid.argmin())
        raise ValueError(
            f"{field} is {array[node]:g} at node {names[node]!r}. It must be a number from 0 to {at_most:g}."
        )
    return array


def non_negative(field: str, value: object) -> float:
    """Return `value` as a finite float, 0 or more."""
    if not isinstance(value, Real) or value < 0 or not value <= LARGEST:
        raise ValueError(f"{field} must be a finite number, 0 or more, not {value!r}.")
    return float(value)


def probability(field: str, value: object) -> float:
    """Return `value` as a float from 0 to 1."""
    if not isinstance(value, Real) or value < 0 or not value <= 1:
        raise ValueError(f"{field} must be a number from 0 to 1, not {value!r}.")
    return float(value)


def whole(field: str, value: object, *, at_least: int = 1, at_most: float = LARGEST_COUNT) -> int:
    """Return `value` as an int, from `at_least` to `at_most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise ValueError(f"{field} must be a whole number, {at_least} or more, not {value!r}.")
    if int(value) > at_most:
        raise ValueError(f"{field} is {int(value):,}, above the limit of {at_most:,}. Lower it.")
    return int(value)


def any_seed(seed: object) -> int:
    return whole("seed", seed, at_least=0, at_most=np.inf)


def one_of(field: str, value: object, choices: Sequence[str]) -> str:
    """Return `value` if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"Unknown {field} {value!r}. Choose from: {', '.join(choices)}.")
    return value
