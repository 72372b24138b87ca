"""The recurrent policy's weights, and how a batch of episodes improves them."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import torch

from rapa_agents.learned.recurrent.network import starting_weights
from rapa_bench.training.gradients.rollout import Episodes, stretch_costs
from rapa_env.basics.arrays import Array
from rapa_env.basics.checks import non_negative, whole
from rapa_env.basics.wording import listed

WARM_UP = 0.01
DECAY = 0.7
"""The learning rate rises over the first WARM_UP of a run, and falls to 0 over the last DECAY of it."""
VECTOR_RATE = 0.17
"""The learning rate of the biases and of the thinnest layer, which Adam trains, over that of the others."""
LARGEST_GRADIENT = 0.1
FULL_COVER_MARGIN = 0.15
"""An episode's cost is measured against its starting exposure plus this share of all its weights."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What `--set` can change. They were chosen on tuning seeds."""

    width: int = 32
    """The size of a node's memory."""
    learning_rate: float = 0.018
    momentum: float = 0.9
    weight_decay: float = 0.01
    cheap_start: float = 0.4
    """Over this first share of a run, the loss's price of transfers rises from a fifth to the true one.

    Otherwise the policy settles on holding still, as small moves gain nothing against a noisy attacker.
    """

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        if unknown := sorted(given.keys() - set(known)):
            raise ValueError(
                f"The recurrent policy has no setting {listed(unknown)}. Choose from: {', '.join(known)}."
            )
        return cls(**given)

    def __post_init__(self) -> None:
        whole("width", self.width, at_least=5, at_most=512)
        for name in ("learning_rate", "momentum", "weight_decay", "cheap_start"):
            if non_negative(name, getattr(self, name)) >= 1:
                raise ValueError(f"{name} must be below 1, not {getattr(self, name)}.")


class Learner:
    """Holds the weights and their optimisers. Muon trains the matrices, and Adam the rest."""

    def __init__(self, settings: Settings, seed: int) -> None:
        if not hasattr(torch.optim, "Muon"):
            raise ValueError(
                f"Training the recurrent policy needs PyTorch 2.9 or later, not {torch.__version__}. "
                "Run `pip install --upgrade torch`."
            )
        self._settings = settings
        start = starting_weights(settings.width, np.random.default_rng(seed))
        self._weights = {name: torch.tensor(values, requires_grad=True) for name, values in start.items()}
        matrices = {name for name in start if name.endswith(".weight") and name != "messages.weight"}
        self._muon = torch.optim.Muon(
            [values for name, values in self._weights.items() if name in matrices],
            momentum=settings.momentum,
            weight_decay=settings.weight_decay,
        )
        others = [values for name, values in self._weights.items() if name not in matrices]
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.99))

    def weights(self) -> dict[str, Array]:
        """Return a copy of the weights, as a policy file holds them."""
        return {name: values.detach().numpy().copy() for name, values in self._weights.items()}

    def learn(self, episodes: Episodes, progress: float, rng: np.random.Generator) -> None:
        """Play the episodes, with an update after each stretch. `progress` goes from 0 to 1 in a run."""
        settings = self._settings
        rate = settings.learning_rate * min(1, 0.1 + progress / WARM_UP, 0.01 + (1 - progress) / DECAY)
        self._muon.param_groups[0]["lr"] = rate
        self._adam.param_groups[0]["lr"] = VECTOR_RATE * rate
        price = 1.0 if progress >= settings.cheap_start else 0.2 + 0.8 * progress / settings.cheap_start
        scale = _cost_scale(episodes)
        for damage, transfer_cost in stretch_costs(self._weights, episodes, rng):
            ((damage + price * transfer_cost) / scale).mean().backward()
            norm = torch.nn.utils.clip_grad_norm_(self._weights.values(), LARGEST_GRADIENT)
            for optimiser in (self._muon, self._adam):
                if norm.isfinite():
                    optimiser.step()
                optimiser.zero_grad()

    def state(self) -> dict[str, Array]:
        """Return all that training goes on from: the weights, and the optimisers' running means."""
        arrays = {f"weights/{name}": values for name, values in self.weights().items()}
        for kind, optimiser in (("muon", self._muon), ("adam", self._adam)):
            for number, means in optimiser.state_dict()["state"].items():
                arrays |= {f"{kind}/{number}/{name}": values.numpy().copy() for name, values in means.items()}
        return arrays

    def restore(self, arrays: dict[str, Array]) -> None:
        """Go on from a `state`."""
        with torch.no_grad():
            for name, values in self._weights.items():
                values.copy_(torch.tensor(arrays[f"weights/{name}"]))
        for kind, optimiser in (("muon", self._muon), ("adam", self._adam)):
            state: dict[int, dict[str, torch.Tensor]] = {}
            for key, stored in arrays.items():
                if key.startswith(f"{kind}/"):
                    _, number, name = key.split("/")
                    state.setdefault(int(number), {})[name] = torch.tensor(stored)
            optimiser.load_state_dict(optimiser.state_dict() | {"state": state})


def _cost_scale(episodes: Episodes) -> torch.Tensor:
    """Return roughly each episode's damage in a slot, so that those with ample budgets count as much."""
    rules = episodes.rules
    exposure = (rules.weights * (1 + FULL_COVER_MARGIN - rules.coverage(rules.initial))).sum(1)
    scale = exposure * episodes.views.damage_weight * float(episodes.plans.scripted_means.mean())
    return torch.where(scale > 0, scale, 1.0)
