"""Score a plain PyTorch policy on the suite. This one is untrained: load your own weights into `network`."""

import torch

import rapa_env
from rapa_bench import run_suite

FEATURES = ("coverage", "frequency", "weight", "range", "mean_exposure")
torch.manual_seed(0)
network = torch.nn.Sequential(torch.nn.Linear(len(FEATURES), 16), torch.nn.Tanh(), torch.nn.Linear(16, 1))


class Policy:
    observation = "full"

    def __init__(self, env):
        """Called for each episode."""

    @torch.no_grad()
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        seen = rapa_env.split_observation(torch.as_tensor(observation))
        return network(torch.stack([seen[name] for name in FEATURES], dim=-1))[..., 0].tanh().numpy(), state


if __name__ == "__main__":
    print(run_suite({"mine": Policy}, built_in=False).round(2))
