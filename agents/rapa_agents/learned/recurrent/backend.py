"""The few operations in which NumPy and PyTorch differ."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Array

Tensor = Any
"""A NumPy array or a PyTorch tensor, as the backend has it."""


class Backend(NamedTuple):
    """Array operations. Whatever else the policy uses is spelt alike in both libraries."""

    tensor: Callable[[Array], Tensor]
    numbers: Callable[[Tensor], Array]
    """Returns a tensor's values, with no gradient."""
    concatenate: Callable[[list[Tensor], int], Tensor]
    stack: Callable[[list[Tensor], int], Tensor]
    split: Callable[[Tensor, list[int]], Sequence[Tensor]]
    """Cuts the last axis into parts of these sizes."""
    matmul: Callable[[Tensor, Tensor], Tensor]
    """Multiplies each episode's pair of matrices."""
    linear: Callable[[Tensor, Tensor, Tensor], Tensor]
    """Applies a layer's weight and bias to the last axis."""
    relu: Callable[[Tensor], Tensor]
    sigmoid: Callable[[Tensor], Tensor]
    tanh: Callable[[Tensor], Tensor]
    exp: Callable[[Tensor], Tensor]
    log: Callable[[Tensor], Tensor]
    lerp: Callable[[Tensor, Tensor, Tensor], Tensor]
    """Goes from its first argument toward its second, by the share that is its third."""


# Every array keeps its axis of episodes, so each has a product of its own and depends on no other.
NUMPY = Backend(
    tensor=lambda values: np.asarray(values, dtype=float),
    numbers=np.asarray,
    concatenate=np.concatenate,
    stack=np.stack,
    split=lambda values, sizes: np.split(values, np.cumsum(sizes)[:-1], axis=-1),
    matmul=np.matmul,
    linear=lambda values, weight, bias: values @ weight.T + bias,
    relu=lambda values: np.maximum(values, 0),
    sigmoid=lambda values: 0.5 + 0.5 * np.tanh(values / 2),
    tanh=np.tanh,
    exp=np.exp,
    log=np.log,
    lerp=lambda start, end, share: start + share * (end - start),
)
