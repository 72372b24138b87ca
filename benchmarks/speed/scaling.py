"""How time and memory grow, and how long a start takes."""

import gc
import itertools
import sys
import tracemalloc
from collections.abc import Callable, Iterator

from rapa_bench import Comparison, Problem
from rapa_bench.running.episodes import BATCH_COPIES
from steps import NODES, vector_run
from timing import Ratio, duration, in_new_process, megabytes, side_by_side
from transfers import random_actions

SEEDS = itertools.count()
FIRST_STEP = """
import gymnasium as gym, rapa_env
env = gym.make("Rapa-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
"""
LARGE_EPISODE = """
from rapa_bench import Comparison, Problem
Comparison(["un-mean"], Problem(n_nodes=5_000, horizon=20), instances=1).run()
"""


def _bench(horizon: int, instances: int) -> Callable[[], object]:
    """Each run has new seeds, as the latest ones are cached."""
    return lambda: Comparison(
        ["random"], Problem(horizon=horizon), instances=instances, seed=next(SEEDS)
    ).run()


def _peak_beyond_result(run: Callable[[], object]) -> float:
    tracemalloc.start()
    _result = run()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak - kept


def measure() -> Iterator[Ratio]:
    gc.freeze()  # or only the longer runs would pay for a search of all that was imported
    grown = {
        "slots": (_bench(5_000, 2), _bench(500, 2)),
        "instances": (_bench(20, 10 * BATCH_COPIES), _bench(20, BATCH_COPIES)),
        "copies": tuple(vector_run(random_actions(100, copies, NODES)) for copies in (2_560, 256)),
    }
    for name, (large, small) in grown.items():
        yield Ratio.at_most(f"Time for ten times the {name}", *side_by_side(large, small, rounds=9), 11)
    for name in ("slots", "instances"):
        peaks = map(_peak_beyond_result, grown[name])
        yield Ratio.at_most(
            f"Peak memory beyond the records, for ten times the {name}", *peaks, 1.5, megabytes
        )
    if sys.platform == "linux":
        peak = in_new_process(LARGE_EPISODE).peak_bytes
        yield Ratio.at_most(
            "Peak memory of Un-mean at n = 5,000, T = 20, against 2 GB", peak, 2e9, 1, megabytes
        )
    starts = [
        (in_new_process(FIRST_STEP).seconds, in_new_process("import gymnasium, numba, scipy.sparse").seconds)
        for _ in range(9)
    ]
    ours, peer = (sorted(times)[len(times) // 2] for times in zip(*starts, strict=True))
    yield Ratio.at_most(
        "Import to first step, against `import gymnasium, numba, scipy.sparse`", ours, peer, 2, duration
    )
