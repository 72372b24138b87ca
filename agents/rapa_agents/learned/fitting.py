"""Playing a Stable-Baselines3 model as it was trained, whatever wrappers it was trained behind."""

import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from rapa_agents.binding import Binding
from rapa_agents.learned.exporting import is_shared, was_trained_with_reach
from rapa_agents.learned.model_file import OWN_FACTORY, Statistics, load_statistics
from rapa_env.basics.arrays import Array
from rapa_env.basics.checks import one_of
from rapa_env.engine import spaces

PADDINGS = ("zero", "reset")


@dataclass(frozen=True)
class Wrappers:
    """What stood between a model and the environment in training, and does not now."""

    statistics: Statistics | None = None
    frames: int = 1
    padding: str = "zero"
    rescales: bool = False
    hides_reach: bool = False
    """Whether the environment has reach, and that of the training had none."""

    @property
    def is_plain(self) -> bool:
        """Whether the model was trained on the bare environment."""
        return self.statistics is None and self.frames == 1 and not self.rescales


def without_reach(observations: Array) -> Array:
    """Return a batch of observations as a policy that was trained without reach must see them.

    Such a policy acts relative to what a node holds, which it reads from `coverage`. So the node's own
    `holding` takes that place, and all that reach adds to the observation is left out.
    """
    layout = spaces.layout_of(observations.shape[-1])
    if layout is None or not layout.has_reach:
        return observations
    seen = spaces.split_observation(observations)
    size = spaces.observation_size(layout.n_nodes, layout.kind)
    shown = np.empty((len(observations), size), observations.dtype)
    for name, place in spaces.split_observation(shown).items():
        place[...] = seen["holding" if name == "coverage" else name]
    return shown


class WrappedModel:
    """Applies `Wrappers` around a model. The stacked frames travel in `state`."""

    knows = "history"

    def __init__(self, model: Any, wrappers: Wrappers) -> None:
        self.model = model
        self._wrappers = wrappers

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        wrappers = self._wrappers
        space = self.model.action_space
        seen = np.atleast_2d(observation)
        if wrappers.hides_reach:
            seen = without_reach(seen)
        stack, own_state = state or (None, None)
        normalise = wrappers.statistics or (lambda values: values)
        is_first = spaces.split_observation(seen)["slots_past"] == 0
        # Statistics of one frame's size were gathered before the stacking, and others after it.
        is_early = wrappers.statistics is not None and wrappers.statistics.mean.shape == seen.shape[1:]
        stack = self._stacked(stack, normalise(seen) if is_early else seen, is_first)
        seen = stack.reshape(len(seen), *self.model.observation_space.shape)
        actions, own_state = self.model.predict(
            seen if is_early else normalise(seen), own_state, episode_start, deterministic
        )
        if wrappers.rescales:
            actions = 2 * (actions - space.low) / (space.high - space.low) - 1
        if np.ndim(observation) != 2:
            actions = actions[0]
        return actions, (stack, own_state)

    def _stacked(self, stack: Array | None, frame: Array, is_first: Array) -> Array:
        """Return (copies, frames, size), the latest last."""
        frames = self._wrappers.frames
        padding = self._wrappers.padding
        if stack is None and frames > 1 and not is_first.all():
            raise ValueError("This model stacks frames, so pass the state that predict returned last.")
        filler = frame if padding == "reset" else np.zeros_like(frame)
        blank = np.repeat(filler[:, None], frames, axis=1)
        past = blank if stack is None else np.where(is_first[:, None, None], blank, stack)
        return np.concatenate([past[:, 1:], frame[:, None]], axis=1)


def sized_for(model: Any, path: Path, binding: Binding) -> Any:
    """Return a model that acts on this environment's number of nodes."""
    trained = model.action_space
    offered = binding.spaces[1]
    if trained == offered:
        return model
    if not isinstance(trained, Box):
        raise ValueError(
            f"{path} acts in {trained}, so it was trained behind a wrapper. Translate its actions in "
            f"{OWN_FACTORY}."
        )
    if trained.shape == offered.shape:
        return model
    n = offered.shape[0]
    sizes = f"{path} does not fit this environment: it acts on {trained.shape[0]} nodes"
    has_reach = was_trained_with_reach(model)
    full_space = spaces.observation_space(trained.shape[0], "full", has_reach)
    kind = "full" if model.observation_space == full_space else "default"
    plain_space = spaces.observation_space(trained.shape[0], kind, has_reach)
    if is_shared(model) and model.observation_space == plain_space:
        resized = copy.copy(model)
        resized.policy = copy.copy(model.policy)
        resized.trained_nodes = trained.shape[0]
        for each in (resized, resized.policy):
            each.observation_space = spaces.observation_space(n, kind, has_reach)
            each.action_space = Box(trained.low.min(), trained.high.max(), (n,), trained.dtype.type)
        try:
            resized.predict(np.full(resized.observation_space.shape, 0.5, np.float32), deterministic=True)
        except Exception as error:  # a subclass is the user's code
            raise ValueError(f"{sizes}, and fails on {n} nodes ({error}). Use its own size.") from error
        return resized
    raise ValueError(
        f"{sizes}, but there are {n} nodes. "
        "Use the size that it was trained on, or train the shared policy, which serves any."
    )


def missing_wrappers(
    model: Any, path: Path, binding: Binding, vecnormalize: Path | None, padding: str | None, notes: list[str]
) -> Wrappers:
    """Work out the wrappers from what the model saved. What had to be assumed is added to `notes`."""
    rescales = model.action_space != binding.spaces[1] and not spaces.is_plain_action(model.action_space)
    if model.action_space != binding.spaces[1]:
        binding.check_actions()
    if rescales:
        notes.append(
            f"{path} acts in {model.action_space}, which is mapped to [-1, 1] as RescaleAction does."
        )
    if binding.changes_observations:  # the caller has put the wrappers back
        if vecnormalize or padding or model.observation_space.shape != binding.spaces[0].shape:
            raise ValueError(
                f"{path} observes {model.observation_space}, and wrappers give {binding.spaces[0]}. Use "
                "either the wrappers of its training, or none and the options vecnormalize and padding."
            )
        return Wrappers(rescales=rescales)
    hides_reach = binding.has_reach and not was_trained_with_reach(model)
    shown = binding.spaces[0]
    if hides_reach:
        shown = spaces.observation_space(binding.spaces[1].shape[0], binding.observation)
    frames = _frames(model.observation_space, path, shown, padding)
    statistics = _statistics(model, path, shown.shape[0], vecnormalize, notes)
    padding = one_of("padding", padding or "zero", PADDINGS)
    return Wrappers(
        statistics=statistics, frames=frames, padding=padding, rescales=rescales, hides_reach=hides_reach
    )


def _frames(trained: Any, path: Path, shown: Box, padding: str | None) -> int:
    size = shown.shape[0]
    is_plain = isinstance(trained, Box) and not trained.low.any() and (trained.high == 1).all()
    if not is_plain or trained.shape[-1] % size:
        raise ValueError(
            f"{path} observes {trained}, not {shown}, so it was trained behind a wrapper that "
            f"changes observations. Apply the same in {OWN_FACTORY}, or give `make` the wrapped environment."
        )
    frames = trained.low.size // size
    if frames > 1 and padding is None:
        raise ValueError(
            f"{path} was trained on {frames} stacked frames, and does not say how an episode's first were "
            "filled. Add the option padding=zero for VecFrameStack, or padding=reset for "
            f"FrameStackObservation's default, as in {path.name}:padding=zero."
        )
    if frames == 1 and padding:
        raise ValueError(f"{path} stacks no frames, so padding has no meaning. Leave it out.")
    return frames


def statistics_beside(path: Path) -> list[Path]:
    """Return the files of statistics where Stable-Baselines3's examples and RL Zoo put them."""
    patterns = ("*[nN]ormalize*.pkl", f"{path.stem}/*[nN]ormalize*.pkl", "Rapa*/vecnormalize.pkl")
    return sorted({found for pattern in patterns for found in path.parent.glob(pattern)})


def was_shown_changes(model: Any) -> bool | None:
    """Whether the last observations of its training were changed. None if the model has not kept them."""
    trained_nodes = vars(model).get("trained_nodes") or int(np.prod(model.action_space.shape))
    last = vars(model).get("_last_obs")
    has_reach = was_trained_with_reach(model)
    size = spaces.observation_size(trained_nodes, "default", has_reach)
    if not isinstance(last, np.ndarray):
        return None
    if last.shape[-1] == spaces.observation_size(trained_nodes, "full", has_reach):
        size = last.shape[-1]
    return bool(last.size % size) or not spaces.looks_unchanged(last.reshape(-1, size))


def _statistics(model: Any, path: Path, size: int, given: Path | None, notes: list[str]) -> Statistics | None:
    is_changed = was_shown_changes(model)
    if given is None and is_changed:
        beside = statistics_beside(path)
        if len(beside) != 1:
            raise ValueError(
                f"{path} was trained on changed observations, most likely behind VecNormalize. Give the file "
                f"from `VecNormalize.save`, as in {path.name}:vecnormalize=FILE. For any other change, "
                f"apply it in {OWN_FACTORY}."
            )
        given = beside[0]
        notes.append(f"{path} was trained behind VecNormalize, and is given the statistics in {given}.")
    if given is None:
        if is_changed is None:
            notes.append(
                f"{path} does not show whether it was trained behind VecNormalize, and is taken not to be. "
                "If it was, add the option vecnormalize=FILE."
            )
        return None
    statistics = load_statistics(given)
    shapes = ((size,), model.observation_space.shape)
    contradicts_model = is_changed is not None and is_changed != (statistics is not None)
    has_other_shape = statistics is not None and statistics.mean.shape not in shapes
    if contradicts_model or has_other_shape:
        raise ValueError(
            f"{given} is not of the VecNormalize that {path} was trained behind. Give that one's file."
        )
    return statistics
