"""From a Stable-Baselines3 model to the weights that play without PyTorch."""

from typing import Any

from rapa_agents.learned.policy_file import TRAINING_ATTRIBUTE, PolicyFile

IS_SQUASHED = {"rapa_agents.sb3.SharedPolicy": False, "rapa_agents.sb3.SharedSACPolicy": True}
"""The policies whose twin `shared_network` is, by the names that saved models know them by."""


def export_policy(model: Any, action_mode: str) -> PolicyFile | None:
    """Return a model's weights in the form that needs no PyTorch, or None unless it has a shared policy."""
    names = (f"{kind.__module__}.{kind.__name__}" for kind in type(model.policy).__mro__)
    is_squashed = next((IS_SQUASHED[name] for name in names if name in IS_SQUASHED), None)
    if is_squashed is None:
        return None
    actor: Any = model.policy.actor if is_squashed else model.policy
    weights = {name: tensor.cpu().numpy().copy() for name, tensor in actor.requests.state_dict().items()}
    return PolicyFile(weights, is_squashed, action_mode, getattr(model, TRAINING_ATTRIBUTE, {}))
