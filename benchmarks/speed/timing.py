"""Side-by-side timing, and the table of results."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Ratio:
    measure: str
    ours: str
    peer: str
    result: str
    target: str
    is_met: bool

    @classmethod
    def faster(cls, measure: str, ours: float, peer: float, target: float) -> "Ratio":
        result = f"{peer / ours:.1f}× faster"
        return cls(measure, duration(ours), duration(peer), result, f"≥ {target:g}×", peer / ours >= target)

    @classmethod
    def at_most(
        cls, measure: str, ours: float, peer: float, target: float, show: Callable | None = None
    ) -> "Ratio":
        show = show or duration
        return cls(
            measure, show(ours), show(peer), f"{ours / peer:.2f}×", f"≤ {target:g}×", ours / peer <= target
        )


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.{2 if size < 1e7 else 0}f} MB"


class Usage(NamedTuple):
    seconds: float
    peak_bytes: float


def in_new_process(code: str, set_up: str = "") -> Usage:
    """Time `code` in a new interpreter. The peak is Linux's own figure: `getrusage` inherits the parent's."""
    lines = ["import time", set_up, "began = time.perf_counter()", code, "print(time.perf_counter() - began)"]
    peak = 'next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line)'
    lines.append(f"print({peak if sys.platform == 'linux' else 0})")
    printed = subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, check=True).stdout
    seconds, kilobytes = map(float, printed.split())
    return Usage(seconds, 1024 * kilobytes)


def side_by_side(*contenders: Callable[[], object], rounds: int = 7) -> list[float]:
    """Return each one's median seconds. They take turns, after a round to warm up, and so share any noise."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds + 1):
        for contender, seconds in zip(contenders, times, strict=True):
            began = time.perf_counter()
            contender()
            seconds.append(time.perf_counter() - began)
    return [statistics.median(seconds[1:]) for seconds in times]


def print_ratios(ratios: Iterable[Ratio]) -> None:
    print("| Measure | Ours | Peer | Result | Target |\n|---|--:|--:|--:|--:|")
    for ratio in ratios:
        target = ratio.target if ratio.is_met else f"{ratio.target} MISSED"
        print(f"| {ratio.measure} | {ratio.ours} | {ratio.peer} | {ratio.result} | {target} |", flush=True)
