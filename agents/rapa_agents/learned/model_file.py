"""Stable-Baselines3's files: a model's `.zip`, and the statistics of a `VecNormalize`."""

import importlib
import json
import pickle
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rapa_env.basics.arrays import Array, Floats
from rapa_env.basics.extras import require

CORE = "stable_baselines3"
CONTRIB = "sb3_contrib"


class Algorithm(NamedTuple):
    """An algorithm of Stable-Baselines3 or SB3-Contrib, and the saved settings by which to know it."""

    package: str
    name: str
    settings: set[str]


# A file does not name its algorithm, but the settings that it saves tell. The first that fits counts.
ALGORITHMS = (
    Algorithm(package=CONTRIB, name="ARS", settings={"n_delta"}),
    Algorithm(package=CONTRIB, name="CrossQ", settings={"target_entropy", "policy_delay"}),
    Algorithm(package=CONTRIB, name="TQC", settings={"top_quantiles_to_drop_per_net"}),
    Algorithm(package=CONTRIB, name="TRPO", settings={"cg_max_steps"}),
    Algorithm(package=CONTRIB, name="RecurrentPPO", settings={"lstm"}),
    Algorithm(package=CONTRIB, name="QRDQN", settings={"n_quantiles"}),
    Algorithm(package=CORE, name="PPO", settings={"clip_range"}),
    Algorithm(package=CORE, name="SAC", settings={"target_entropy"}),
    Algorithm(package=CORE, name="TD3", settings={"policy_delay"}),
    Algorithm(package=CORE, name="DQN", settings={"exploration_rate"}),
    Algorithm(package=CORE, name="A2C", settings={"vf_coef"}),
)
ALWAYS_DETERMINISTIC = ("ARS", "TD3")
OWN_FACTORY = "a factory of your own (module:factory)"
ARRAY_PARTS = {"_reconstruct", "_frombuffer", "scalar", "ndarray", "dtype"}


def saved_settings(path: Path) -> dict[str, Any]:
    """Read a model's JSON part, which unpickles nothing."""
    try:
        with zipfile.ZipFile(path) as archive:
            return dict(json.loads(archive.read("data")))
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError):
        raise ValueError(
            f"{path} is not a Stable-Baselines3 model. Give a file written by `model.save`."
        ) from None


def load_model(path: Path) -> Any:
    """Load a model with the algorithm that saved it. This unpickles, and so runs the file's code."""
    settings = saved_settings(path)
    present = set(settings)
    if "lstm" in str(settings.get("policy_class")).lower():
        present.add("lstm")
    found = next((each for each in ALGORITHMS if each.settings <= present), None)
    if found is None:
        raise ValueError(
            f"{path} is from no algorithm of Stable-Baselines3 or SB3-Contrib. Load it in {OWN_FACTORY}."
        )
    require(CORE, "rl", "A Stable-Baselines3 .zip")
    name = found.name
    algorithm = getattr(require(found.package, "rl", f"A model of {name}"), name)
    options = {"buffer_size": 1} if "buffer_size" in settings else {}  # playing needs no replay buffer
    try:
        return algorithm.load(path, device="cpu", **options)
    except Exception as error:  # unpickling may raise anything
        raise ValueError(
            f"Cannot load {path} as {name}: {type(error).__name__}: {error}. Load it in {OWN_FACTORY}."
        ) from error


class Statistics(NamedTuple):
    """What a `VecNormalize` does to observations."""

    mean: Floats
    deviation: Floats
    clip: float

    def __call__(self, observations: Array) -> Array:
        return np.clip((observations - self.mean) / self.deviation, -self.clip, self.clip).astype(np.float32)


class _Inert:
    """Takes the place of every class and function that a pickle names, and only keeps attributes."""

    def __init__(self, *_: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state if isinstance(state, dict) else {})


class _ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        home = module.replace("numpy.core", "numpy._core")
        if home in ("numpy", "numpy._core.multiarray", "numpy._core.numeric") and name in ARRAY_PARTS:
            return getattr(importlib.import_module(home), name)
        return _Inert


def load_statistics(path: Path) -> Statistics | None:
    """Read what `VecNormalize.save` wrote, running none of its code. None if it left observations alone."""
    with path.open("rb") as file:
        try:
            saved = _ArraysOnly(file).load()
            if not saved.norm_obs:
                return None
            deviation = np.sqrt(np.asarray(saved.obs_rms.var, float) + saved.epsilon)
            mean = np.asarray(saved.obs_rms.mean, float)
            return Statistics(mean=mean, deviation=deviation, clip=float(saved.clip_obs))
        except Exception:  # a damaged pickle may raise anything
            raise ValueError(
                f"{path} holds no statistics. Give the file written by `VecNormalize.save`."
            ) from None
