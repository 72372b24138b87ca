"""Instances and helpers that the tests of all three packages use."""

import gc
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

import rapa_env

INF = np.inf


def tiny(**changes):
    """Three nodes in a line, small enough to check on paper. Each starts with 1 unit above its minimum."""
    arguments = {
        "weights": [10, 4, 1],
        "r_min": [1, 1, 1],
        "r_max": [3, 3, 3],
        "budget": 6,
        "costs": [[0, 1, INF], [2, 0, 1], [INF, 3, 0]],
        "attack_probs": [0.5, 0.25, 0.1],
        "initial": [2, 2, 2],
        "names": ["a", "b", "c"],
    }
    return rapa_env.Instance(**arguments | changes)


def awkward_values(rng, shape, tied):
    """Non-negative numbers; when `tied`, only 0, 1, 2 and 3."""
    return rng.integers(0, 4, shape).astype(float) if tied else rng.random(shape)


def awkward_costs(rng, n, tied, missing):
    costs = awkward_values(rng, (n, n), tied)
    gone = rng.random((n, n)) < missing
    ring = rng.permutation(n)
    gone[ring, np.roll(ring, 1)] = False
    return np.where(gone, INF, costs)


rngs = st.integers(0, 2**32).map(np.random.default_rng)


@st.composite
def instances(draw, max_nodes=8, scales=(1.0,)):
    """With ties, zeros, fixed nodes, missing links, and budgets at and beyond the ends."""
    n = draw(st.integers(1, max_nodes))
    tied = draw(st.booleans())
    rng = draw(rngs)
    scale = draw(st.sampled_from(scales))
    level = draw(st.sampled_from([0.5, 0.2, 0.8, 0.37, 0, 1, 1.5]))
    r_min, ranges = scale * awkward_values(rng, (2, n), tied)
    return rapa_env.Instance(
        weights=10 * awkward_values(rng, n, tied),
        r_min=r_min,
        r_max=r_min + ranges,
        budget=r_min.sum() + level * ranges.sum(),
        costs=awkward_costs(rng, n, tied, draw(st.sampled_from([0, 0.7]))) / scale,
        attack_probs=awkward_values(rng, n, tied) / (3 if tied else 1),
    )


def highs_cost(costs, surplus):
    """The transfer as a program on all n² flows. It shares no code with the package."""
    n = len(costs)
    scale = np.abs(surplus).max()
    if n == 1 or scale == 0:
        return 0.0
    balance = np.kron(np.eye(n), np.ones(n)) - np.kron(np.ones(n), np.eye(n))
    flat = np.ravel(costs)
    bounds = [(0, None if np.isfinite(cost) else 0) for cost in flat]
    result = linprog(np.nan_to_num(flat, posinf=0), A_eq=balance[1:], b_eq=surplus[1:] / scale, bounds=bounds)
    assert result.success
    return result.fun * scale


def play(env, agent, seed=0):
    """Return the `info` of each slot of one episode, with the reward and the action added."""
    observation, _ = env.reset(seed=seed)
    infos = []
    is_over = False
    while not is_over:
        action, _ = agent.predict(observation, deterministic=True)
        observation, reward, is_over, _, info = env.step(action)
        infos.append(info | {"reward": reward, "action": action})
    return infos


def column(infos, name):
    return np.array([info[name] for info in infos])


def python(code, **options):
    """Run code in a new interpreter, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=240, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


MISREAD = Path(__file__).parent / "misread"
"""Small invented files, each of a kind that is easy to read wrongly."""


def said(result):
    return " ".join(result.notes)


def arrays_reachable_from(thing):
    if isinstance(thing, np.ndarray):
        yield thing
        yield from arrays_reachable_from(thing.base)
    elif not isinstance(thing, type | types.ModuleType):
        for part in gc.get_referents(thing):
            yield from arrays_reachable_from(part)
