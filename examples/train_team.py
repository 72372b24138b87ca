"""Train one policy for all nodes with TorchRL's PPO, and score it beside the built-in agents.

Needs the extra `games` and `pip install torchrl`. From this folder, the weights that it saves also play as
`rapa bench --agents train_team:Team,market --network sparse`.
"""

import argparse

import torch
from safetensors.torch import load_file, save_file
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import ExplorationType, MarlGroupMapType, PettingZooWrapper
from torchrl.modules import IndependentNormal, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss

import rapa_env
from rapa_bench import Comparison, Problem

TASK = {"network": "sparse", "n_nodes": 16, "horizon": 20}
WEIGHTS = "team.safetensors"
EPISODES_A_ROUND = 24
ROUNDS_OF_UPDATES = 3
SEEN, ACTION, REWARD = (("agents", name) for name in ("observation", "action", "reward"))


class Worth(nn.Module):
    """Gives a number to a node and to each of its neighbours. So one set of weights serves any network."""

    def __init__(self):
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(6, 32), nn.Tanh(), nn.Linear(32, 1))

    def ends(self, observation):
        own = rapa_env.split_node_observation(observation)
        links = own["links"]
        names = ("coverage", "frequency", "log_rate", "log_range")
        coverage, frequency, rate, size = (
            torch.cat([own[name][..., None], links[name]], dim=-1) for name in names
        )
        clock = (4 * own[name][..., None] - 1 for name in ("slots_past", "slots_left"))
        inputs = torch.broadcast_tensors(2 * coverage - 1, 4 * frequency - 1, rate, size - 2, *clock)
        worth = self.layers(torch.stack(inputs, dim=-1).clamp(-4, 4))[..., 0]
        return worth[..., :1], worth[..., 1:], links


class Actor(Worth):
    """Sends toward neighbours that are worth more than the link costs. It posts no message."""

    def forward(self, observation):
        own, others, links = self.ends(observation)
        mean = nn.functional.pad((others - own - 0.5 * links["log_cost"].exp()) * links["can_send"], (0, 4))
        return mean, torch.full_like(mean, 0.15)


class Critic(Worth):
    def forward(self, observation):
        own, others, links = self.ends(observation)
        return own + (others * links["is_neighbour"]).sum(dim=-1, keepdim=True)


class Team:
    """The trained policy as `rapa bench` takes it: it is given a row for each node."""

    is_team = True

    def __init__(self, env, weights=WEIGHTS):
        self.actor = Actor()
        self.actor.load_state_dict(load_file(weights))

    @torch.no_grad()
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return self.actor(torch.as_tensor(observation))[0].numpy(), state


def shaped(episodes, near):
    """Reward a node for what it and its neighbours saved against holding, which is far less noisy."""
    first, after = (
        rapa_env.split_node_observation(each) for each in (episodes[SEEN][:, :1], episodes["next", SEEN])
    )
    by_holding = (
        after["last_attack"] * (after["log_rate"] + after["log_range"]).exp() * (1 - first["coverage"])
    )
    return near @ (episodes["next", REWARD] + by_holding[..., None]) / 20


def train(rounds):
    torch.manual_seed(0)
    game = rapa_env.nodes_env(reward="own", **TASK)
    near = torch.tensor(
        [[b == a or b in game.neighbours[a] for b in game.possible_agents] for a in game.possible_agents]
    ).float()
    env = PettingZooWrapper(
        game, group_map=MarlGroupMapType.ALL_IN_ONE_GROUP, categorical_actions=False, seed=0
    )
    actor = Actor()
    policy = ProbabilisticActor(
        TensorDictModule(actor, [SEEN], [("agents", "loc"), ("agents", "scale")]),
        in_keys={"loc": ("agents", "loc"), "scale": ("agents", "scale")},
        out_keys=[ACTION],
        distribution_class=IndependentNormal,
        return_log_prob=True,
        default_interaction_type=ExplorationType.RANDOM,
    )
    critic = TensorDictModule(Critic(), [SEEN], [("agents", "state_value")])
    loss = ClipPPOLoss(policy, critic, entropy_bonus=False)
    loss.set_keys(
        action=ACTION,
        reward=REWARD,
        value=("agents", "state_value"),
        done=("agents", "done"),
        terminated=("agents", "terminated"),
    )
    loss.make_value_estimator(gamma=0.95, lmbda=0.8)
    optimizer = torch.optim.Adam(loss.parameters(), 3e-3)
    for _ in range(rounds):
        with torch.no_grad():
            episodes = torch.stack([env.rollout(TASK["horizon"], policy) for _ in range(EPISODES_A_ROUND)])
            episodes["next", REWARD] = shaped(episodes, near)
            slots = loss.value_estimator(episodes).reshape(-1)
        for _ in range(ROUNDS_OF_UPDATES):
            for rows in torch.randperm(len(slots)).chunk(4):
                losses = loss(slots[rows])
                optimizer.zero_grad()
                (losses["loss_objective"] + losses["loss_critic"]).backward()
                optimizer.step()
    save_file(actor.state_dict(), WEIGHTS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=60)
    parser.add_argument("--instances", type=int, default=200)
    flags = parser.parse_args()
    train(flags.rounds)
    agents = {"trained team": Team, **{name: name for name in ("market", "lookahead", "hold")}}
    results = Comparison(agents, Problem(**TASK), instances=flags.instances).run()
    print(results.summary()[["agent", "cost", "regret", "regret_low", "regret_high"]].round(2))
    costs = results.episodes.pivot_table("cost", "instance", "agent")
    gap = costs["trained team"] - costs["hold"]
    print(f"Its cost minus hold's, on the same attacks: {gap.mean():.2f} ± {1.96 * gap.sem():.2f}")
