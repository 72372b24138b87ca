"""Permutation-equivariant policies for Stable-Baselines3. Their weights serve any number of nodes.

    PPO(SharedPolicy, env)        SAC(SharedSACPolicy, env)

Saved models name these classes, so they stay in this module.
"""

from typing import Any

from rapa_agents.learned.node_inputs import INPUT_SIZE, NodeInputs, node_inputs
from rapa_agents.learned.shared_network import SAC_GAIN
from rapa_env.basics.extras import require

require("stable_baselines3", "rl", "rapa_agents.sb3")

# ruff: noqa: E402
import torch
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy, ContinuousCritic
from stable_baselines3.sac.policies import Actor, SACPolicy
from torch import Tensor, nn

__all__ = ["SharedPolicy", "SharedSACPolicy"]

WIDTH = 32


def _inputs(observations: Any) -> tuple[NodeInputs, Tensor]:
    """Inputs need no gradient, so NumPy's are used here too."""
    inputs = node_inputs(observations.detach().float().cpu().numpy())
    return inputs, torch.as_tensor(inputs.features, device=observations.device)


class _Trunk(nn.Module):
    """(batch, n, inputs) → (batch, n, width): each node alone, then beside the mean of all."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.embed, self.own, self.context = (
            nn.Linear(inputs, width),
            nn.Linear(width, width),
            nn.Linear(width, width),
        )

    def hidden(self, features: Tensor) -> Tensor:
        embedded = self.embed(features).relu_()
        return (self.own(embedded) + self.context(embedded.mean(dim=1, keepdim=True))).relu_()


class _Requests(_Trunk):
    """The twin of `learned.shared_network.act`, before clipping. Untrained, it keeps what is held."""

    def __init__(self, width: int) -> None:
        super().__init__(INPUT_SIZE, width)
        self.head = nn.Linear(width, 1)
        nn.init.normal_(self.head.weight, std=0.01)

    def forward(self, inputs: NodeInputs, features: Tensor) -> Tensor:
        wishes = features.new_tensor(inputs.coverage) + self.head(self.hidden(features))[..., 0]
        level = features.new_tensor(inputs.level(wishes.detach().cpu().numpy()))[:, None]
        # The level follows the nodes near it. Its exact gradient, from those strictly between the
        # bounds, often rests on a single node; this smooth one keeps a common shift without effect.
        pull = features.new_tensor(inputs.shares) * torch.exp(
            -((wishes.detach() - level - 0.5) ** 2).clamp(max=30)
        )
        drift = (pull * wishes).sum(dim=1, keepdim=True) / pull.sum(dim=1, keepdim=True)
        return 2 * (wishes - level - (drift - drift.detach())) - 1


class _Value(_Trunk):
    def __init__(self, inputs: int, width: int) -> None:
        super().__init__(inputs, width)
        self.head = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, features: Tensor) -> Tensor:
        return self.head(self.hidden(features).mean(dim=1))


class SharedPolicy(ActorCriticPolicy):
    """For PPO and A2C. `width` is the size of the hidden layers, and all nodes share one `log_std`."""

    def __init__(
        self, *arguments: Any, width: int = WIDTH, log_std_init: float = -1.0, **options: Any
    ) -> None:
        self.width = width
        options["log_std_init"] = log_std_init
        super().__init__(*arguments, **options)

    def _build(self, lr_schedule: Any) -> None:
        self.requests, self.value = _Requests(self.width), _Value(INPUT_SIZE, self.width)
        self.log_std = nn.Parameter(torch.full((1,), float(self.log_std_init)))
        self.optimizer = self.optimizer_class(
            self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs}
        )

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self.width}

    def _distribution(self, inputs: NodeInputs, features: Tensor) -> Distribution:
        return self.action_dist.proba_distribution(self.requests(inputs, features), self.log_std)

    def get_distribution(self, obs: Any) -> Distribution:
        return self._distribution(*_inputs(obs))

    def predict_values(self, obs: Any) -> Tensor:
        return self.value(_inputs(obs)[1])

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        inputs, features = _inputs(obs)
        distribution = self._distribution(inputs, features)
        actions = distribution.get_actions(deterministic)
        return actions, self.value(features), distribution.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        inputs, features = _inputs(obs)
        distribution = self._distribution(inputs, features)
        return self.value(features), distribution.log_prob(actions), distribution.entropy()


class _SharedActor(Actor):
    def __init__(self, width: int, **options: Any) -> None:
        options["net_arch"] = []
        super().__init__(**options)
        del self.mu, self.log_std  # their sizes depend on n
        self.requests, self.spread = _Requests(width), nn.Parameter(torch.full((1,), -0.5))

    def get_action_dist_params(self, obs: Any) -> tuple[Tensor, Tensor, dict[str, Tensor]]:
        mean = SAC_GAIN * self.requests(*_inputs(obs))
        return mean, self.spread.clamp(-5, 2).expand_as(mean), {}


class _SharedCritic(ContinuousCritic):
    def __init__(self, width: int, **options: Any) -> None:
        count, options["n_critics"] = options["n_critics"], 0
        super().__init__(**options)
        self.values = nn.ModuleList(_Value(INPUT_SIZE + 3, width) for _ in range(count))

    def forward(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        inputs, features = _inputs(obs)
        change = actions - features.new_tensor(2 * inputs.coverage - 1)
        features = torch.cat([features, torch.stack([actions, change, change.abs()], dim=-1)], dim=-1)
        return tuple(value(features) for value in self.values)


class SharedSACPolicy(SACPolicy):
    """For SAC. The critics are blind to the nodes' order too."""

    def __init__(self, *arguments: Any, width: int = WIDTH, **options: Any) -> None:
        self.width = width
        super().__init__(*arguments, **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self.width}

    def make_actor(self, features_extractor: Any = None) -> Actor:
        options = self._update_features_extractor(self.actor_kwargs, features_extractor)
        return _SharedActor(self.width, **options).to(self.device)

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        options = self._update_features_extractor(self.critic_kwargs, features_extractor)
        return _SharedCritic(self.width, **options).to(self.device)
