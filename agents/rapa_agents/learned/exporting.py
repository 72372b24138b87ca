"""From a Stable-Baselines3 model to the weights that play without PyTorch."""

from typing import Any

from rapa_agents.learned.policy_file import TRAINING_ATTRIBUTE, PolicyFile
from rapa_env.engine import spaces

IS_SQUASHED = {"rapa_agents.sb3.SharedPolicy": False, "rapa_agents.sb3.SharedSACPolicy": True}
"""Whether each policy that `shared_network` can play squashes its actions, by its name in saved models."""


def is_shared(model: Any) -> bool:
    """Whether a model's policy is a shared one, or derives from one, and so may serve any number of nodes."""
    return any(_name(kind) in IS_SQUASHED for kind in type(model.policy).__mro__)


def was_trained_with_reach(model: Any) -> bool:
    """Whether a Stable-Baselines3 model observes what an environment with reach gives, perhaps stacked."""
    seen = model.observation_space.shape
    acts = model.action_space.shape
    if not (seen and acts):
        return False
    sizes_with = [spaces.observation_size(acts[0], kind, has_reach=True) for kind in spaces.OBSERVATIONS]
    sizes_without = [spaces.observation_size(acts[0], kind) for kind in spaces.OBSERVATIONS]
    if any(seen[-1] % size == 0 for size in sizes_without):  # a stack of frames may fit both
        return False
    return any(seen[-1] % size == 0 for size in sizes_with)


def _name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def export_policy(model: Any, action_mode: str) -> PolicyFile | None:
    """Return a model's weights in the form that needs no PyTorch, if that plays exactly as the model does.

    It does not for a subclass, which may compute anything, nor for other layers or another range of actions.
    """
    training = getattr(model, TRAINING_ATTRIBUTE, {})
    if training.get("recipe", {}).get("policy") == "bids":
        first, _, second, _ = model.policy.mlp_extractor.policy_net
        layers = {"embed": first, "hidden": second, "head": model.policy.action_net}
        weights = {
            f"{name}.{part}": values.cpu().numpy().copy()
            for name, layer in layers.items()
            for part, values in layer.state_dict().items()
        }
        return PolicyFile(
            weights=weights, is_squashed=False, action_mode=action_mode, training=training, bids=True
        )
    is_squashed = IS_SQUASHED.get(_name(type(model.policy)))
    if is_squashed is None:
        return None
    if (model.action_space.low != -1).any() or (model.action_space.high != 1).any():
        return None
    requests = (model.policy.actor if is_squashed else model.policy).requests
    if not requests.fits_policy_file:
        return None
    weights = {name: tensor.cpu().numpy().copy() for name, tensor in requests.state_dict().items()}
    return PolicyFile(
        weights=weights,
        is_squashed=is_squashed,
        action_mode=action_mode,
        training=training,
        has_reach=was_trained_with_reach(model),
    )
