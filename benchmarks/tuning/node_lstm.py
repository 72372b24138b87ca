"""A policy for sb3-contrib's RecurrentPPO with one LSTM for each node, whose weights all nodes share.

It is the model-free counterpart of `recurrent`. It reads the full observation, pools over the nodes before
and after its memory, and asks for a change to each node's coverage.
"""

import torch
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from torch import nn

from rapa_env import split_observation

WIDTH = 32
EXPOSURES = ("exposure", "previous_exposure", "older_exposure", "mean_exposure")


def node_inputs(observations):
    """Return batch × n × inputs. The first input is the coverage."""
    parts = split_observation(observations)
    del parts["links"]
    coverage = parts.pop("coverage")
    columns = [coverage]
    for name, values in parts.items():
        columns.append(4 * values.reshape(len(coverage), -1).expand_as(coverage) - 2)
        if name in EXPOSURES:
            columns.append(torch.tanh(20 * (values - values.topk(values.shape[1] // 4).values[:, -1:])))
    return torch.stack(columns, 2)


def with_mean(values):
    return torch.cat([values, values.mean(-2, keepdim=True).expand_as(values)], -1)


class NodeMemory(nn.Module):
    """Has the interface of an LSTM over whole observations. Its output holds each node's coverage too."""

    def __init__(self, space, n_nodes):
        super().__init__()
        self.n_nodes = n_nodes
        self.input_size = space.shape[0]
        inputs = node_inputs(torch.zeros(1, self.input_size)).shape[2]
        self.embed = nn.Linear(inputs, WIDTH)
        self.lstm = nn.LSTM(2 * WIDTH, WIDTH)
        self.hidden_size = n_nodes * WIDTH
        self.num_layers = 1

    def forward(self, observations, states):
        slots, batch, _ = observations.shape
        inputs = node_inputs(observations.flatten(0, 1))
        embedded = torch.relu(self.embed(inputs))
        by_node = tuple(state.reshape(1, -1, WIDTH) for state in states)
        memory, by_node = self.lstm(with_mean(embedded).reshape(slots, -1, 2 * WIDTH), by_node)
        outputs = torch.cat([inputs[..., :1], embedded, memory.reshape(embedded.shape)], 2)
        return outputs.reshape(slots, batch, -1), tuple(state.reshape(1, batch, -1) for state in by_node)


class Head(nn.Module):
    """Turns the nodes' memories into actions or, for the critic, into a value."""

    def __init__(self, n_nodes, is_critic):
        super().__init__()
        self.n_nodes = n_nodes
        self.is_critic = is_critic
        self.layers = nn.Sequential(nn.Linear(4 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
        nn.init.normal_(self.layers[2].weight, std=0.01)

    def forward(self, memories):
        memories = memories.reshape(len(memories), self.n_nodes, -1)
        outputs = self.layers(with_mean(memories[..., 1:]))[..., 0]
        if self.is_critic:
            return 10 * outputs.mean(1, keepdim=True)
        return 2 * memories[..., 0] - 1 + 2 * (outputs - outputs.mean(1, keepdim=True))


class NodeLstmPolicy(RecurrentActorCriticPolicy):
    def __init__(self, observation_space, action_space, lr_schedule, log_std_init=-1.5, **options):
        super().__init__(observation_space, action_space, lr_schedule, net_arch=[], **options)
        n_nodes = action_space.shape[0]
        self.lstm_actor = NodeMemory(observation_space, n_nodes)
        self.lstm_critic = NodeMemory(observation_space, n_nodes)
        self.lstm_hidden_state_shape = (1, 1, self.lstm_actor.hidden_size)
        self.action_net = Head(n_nodes, is_critic=False)
        self.value_net = Head(n_nodes, is_critic=True)
        self.log_std = nn.Parameter(torch.full((1,), log_std_init))
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5)
