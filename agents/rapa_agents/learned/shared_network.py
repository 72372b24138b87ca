"""The shared network in NumPy, so that playing a policy needs no PyTorch. `rapa_agents.sb3` trains it."""

from collections.abc import Mapping

import numpy as np

from rapa_agents.learned.node_inputs import input_size, node_inputs
from rapa_env.basics.arrays import Array

SAC_GAIN = 2.0
"""SAC squashes its actions. With this gain a request for a bound comes within 2% of it."""


def shapes(width: int, has_reach: bool) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of a network with `width` hidden units."""
    layers = {
        "embed": (width, input_size(has_reach)),
        "own": (width, width),
        "context": (width, width),
        "head": (1, width),
    }
    weights = {f"{name}.weight": shape for name, shape in layers.items()}
    biases = {f"{name}.bias": shape[:1] for name, shape in layers.items()}
    return {**weights, **biases}


def act(weights: Mapping[str, Array], observations: Array, is_squashed: bool) -> Array:
    """Return the deterministic actions for a batch of observations.

    Each node is embedded alone, sees the mean of all embeddings, and asks for a change to its holding.
    The requests are then shifted together so that they spend the budget.
    """

    def layer(name: str, values: Array) -> Array:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    inputs = node_inputs(observations)
    embedded = np.maximum(layer("embed", inputs.features), 0)
    hidden = np.maximum(layer("own", embedded) + layer("context", embedded.mean(axis=1, keepdims=True)), 0)
    wishes = inputs.holding + layer("head", hidden)[..., 0]
    actions = 2 * (wishes - inputs.level(wishes)[:, None]) - 1
    return (np.tanh(SAC_GAIN * actions) if is_squashed else np.clip(actions, -1, 1)).astype(np.float32)
