"""The recurrent policy's network. All nodes share its weights, so they serve any number of nodes.

In each slot it

1. embeds each node's inputs;
2. updates the episode's memory from the mean embedding of all nodes, and of those that were struck;
3. updates each node's memory, which the episode's memory steers;
4. passes messages along the links and the reach;
5. gives each node an offer and a demand, which `matching` turns into a move.

Both memories are gated recurrent units with an update gate and no reset gate.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rapa_agents.learned.recurrent.backend import NUMPY, Backend, Tensor
from rapa_agents.learned.recurrent.inputs import EPISODE_INPUTS, NODE_INPUTS, Inputs
from rapa_agents.learned.recurrent.matching import matched
from rapa_agents.learned.recurrent.site import SMALL, Site
from rapa_env.basics.arrays import Array

MESSAGES = 4
LARGEST_LOG_OFFER = 14.0
LOG_OFFER_SCALE = 3.0
"""The factor on the network's outputs, so that outputs near 1 make a decisive offer."""


def _steering_sizes(width: int) -> list[int]:
    """Return the sizes of the parts of `Steering`."""
    return [width, width, width, 2 * (width + NODE_INPUTS + MESSAGES), 1]


def shapes(width: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of a network in which a node's memory has `width` numbers."""
    wide = 2 * width
    layers = {
        "embed": (width, NODE_INPUTS),
        "summary": (wide, 2 * (NODE_INPUTS + width) + EPISODE_INPUTS),
        "episode_memory": (2 * wide, 2 * wide),
        "context": (wide, 2 * wide),
        "steering": (sum(_steering_sizes(width)), wide),
        "node_memory": (2 * width, 2 * width),
        "hidden": (width, 2 * width),
        "messages": (MESSAGES, width),
        "head": (width, width + 2 * MESSAGES),
    }
    weights = {f"{name}.weight": shape for name, shape in layers.items()}
    biases = {f"{name}.bias": shape[:1] for name, shape in layers.items()}
    return {**weights, **biases}


def starting_weights(width: int, rng: np.random.Generator) -> dict[str, Array]:
    """Return the weights of an untrained network, which moves little."""
    weights = {}
    for name, shape in shapes(width).items():
        is_matrix = name.endswith(".weight")
        weights[name] = rng.standard_normal(shape) / np.sqrt(shape[1]) if is_matrix else np.zeros(shape)
    weights["steering.weight"] *= 0.1
    steering_bias = Steering(*NUMPY.split(weights["steering.bias"], _steering_sizes(width)))
    steering_bias.hidden_scale[:] = 1
    steering_bias.margin[:] = 0.4
    for name in ("node_memory.bias", "episode_memory.bias"):
        _, gate_bias = np.split(weights[name], 2)
        gate_bias[:] = np.linspace(-3, 1, len(gate_bias))  # memories that last from 20 slots down to one
    return {name: values.astype(np.float32) for name, values in weights.items()}


class Steering(NamedTuple):
    """How the episode's memory sets the layers of the nodes. Each is episodes × 1 × its size."""

    embed_shift: Tensor
    hidden_scale: Tensor
    head_shift: Tensor
    output_weight: Tensor
    margin: Tensor


class Memory(NamedTuple):
    """What the network carries from slot to slot."""

    nodes: Tensor
    """episodes × n × width."""
    episode: Tensor
    """episodes × 1 × 2 · width."""


class Network:
    """Plays a batch of episodes with these weights, and holds their memory."""

    def __init__(self, weights: Mapping[str, Tensor], site: Site, backend: Backend) -> None:
        self._weights = weights
        self._site = site
        self._backend = backend
        episodes, n = site.weights.shape
        width = len(weights["embed.bias"])
        self.memory = Memory(
            nodes=backend.tensor(np.zeros((episodes, n, width))),
            episode=backend.tensor(np.zeros((episodes, 1, 2 * width))),
        )

    def step(self, inputs: Inputs, held: Tensor) -> Tensor:
        """Update the memory, and return what each node is to hold, in the units of `held`."""
        ops = self._backend
        embedded = ops.relu(self._layer("embed", inputs.nodes))
        episode_memory, steering = self._episode_step(inputs, embedded)
        steered = embedded + steering.embed_shift
        node_memory = self._gated(self.memory.nodes, self._layer("node_memory", steered, self.memory.nodes))
        self.memory = Memory(nodes=node_memory, episode=episode_memory)

        hidden = ops.relu(self._layer("hidden", steered, node_memory)) * steering.hidden_scale
        from_neighbours, from_reached = self._received(self._layer("messages", hidden))
        head = ops.relu(self._layer("head", hidden, from_neighbours, from_reached) + steering.head_shift)

        # The last layer's weights come from the episode's memory, and so depend on who seems to attack.
        features = ops.concatenate([head, inputs.nodes, from_reached], 2).swapaxes(1, 2)
        outputs = ops.matmul(steering.output_weight.reshape(len(held), 2, -1), features) / 4
        worth = outputs[:, :1] - outputs[:, :1].mean(2)[..., None]
        margin = outputs[:, 1:] + steering.margin
        offer = self._strength(-worth - margin)
        demand = self._strength(worth - margin)
        return matched(held, offer, demand, self._site, ops)

    def _episode_step(self, inputs: Inputs, embedded: Tensor) -> tuple[Tensor, Steering]:
        """Return the episode's new memory, and how it steers the nodes in this slot."""
        ops = self._backend
        episodes, _, width = embedded.shape
        pooled_inputs = ops.matmul(inputs.pooling, inputs.nodes).reshape(episodes, 1, -1)
        pooled_embedding = ops.matmul(inputs.pooling, embedded).reshape(episodes, 1, -1)
        summary = ops.relu(self._layer("summary", pooled_inputs, pooled_embedding, inputs.episode))
        memory = self._gated(self.memory.episode, self._layer("episode_memory", summary, self.memory.episode))
        context = ops.relu(self._layer("context", summary, memory))
        return memory, Steering._make(ops.split(self._layer("steering", context), _steering_sizes(width)))

    def _layer(self, name: str, *parts: Tensor) -> Tensor:
        values = parts[0] if len(parts) == 1 else self._backend.concatenate(list(parts), 2)
        return self._backend.linear(values, self._weights[f"{name}.weight"], self._weights[f"{name}.bias"])

    def _gated(self, memory: Tensor, update: Tensor) -> Tensor:
        """Move the memory toward the first half of `update`, as far as the second half says."""
        ops = self._backend
        candidate, gate = ops.split(ops.sigmoid(update), [memory.shape[2]] * 2)
        return ops.lerp(memory, 4 * candidate - 2, gate)

    def _received(self, messages: Tensor) -> tuple[Tensor, Tensor]:
        """Return what each node hears from its neighbours, and from the nodes that it reaches."""
        ops = self._backend
        site = self._site
        savings = ops.sigmoid(messages) * site.rates
        if site.reach_by_holder is not None:
            savings = ops.matmul(site.reach_by_holder, savings)
        return ops.matmul(site.neighbours, messages), ops.log(savings + SMALL)

    def _strength(self, outputs: Tensor) -> Tensor:
        return self._backend.exp((LOG_OFFER_SCALE * outputs).clip(-LARGEST_LOG_OFFER, LARGEST_LOG_OFFER))
