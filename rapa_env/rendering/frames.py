"""Pictures and text of an episode under way. Matplotlib is imported on demand."""

import warnings
from typing import Any

import numpy as np

from rapa_env.basics.arrays import Array
from rapa_env.basics.checks import one_of
from rapa_env.basics.wording import printable
from rapa_env.engine.batch import Batch
from rapa_env.engine.task import Task
from rapa_env.kernels.state import ALLOCATION, LAST_INCIDENTS, LAST_OBSERVED, PREVIOUS_ALLOCATION
from rapa_env.model.damage import coverage, holding
from rapa_env.problem.transfer import LinkFlow, min_cost_transfer

RENDER_MODES = ("rgb_array", "human", "ansi")
FRAME_INCHES = (6.4, 4.8)
FRAME_DPI = 100
BAR_WIDTH = 10
MOST_LINES = 12
NAME_WIDTH = 20


def checked_mode(render_mode: str | None, modes: tuple[str, ...] = RENDER_MODES) -> str | None:
    return None if render_mode is None else one_of("render_mode", render_mode, modes)


class Viewer:
    """Renders one copy of a batch. It holds only what it can make again, so a copy of it starts empty."""

    def __init__(self) -> None:
        self._map: Any = None
        self._network: Any = None
        self._window: Any = None

    def __reduce__(self) -> tuple[type, tuple]:
        return Viewer, ()

    def render(self, mode: str, batch: Batch, copy: int, fps: int) -> Array | str | None:
        batch.check_begun(copy)
        if mode == "ansi":
            return _text(batch, copy)
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        if mode == "human":
            self._show(batch, copy, fps)
            return None
        canvas = FigureCanvasAgg(Figure(FRAME_INCHES, FRAME_DPI))
        self._draw(canvas.figure, batch, copy)
        return np.array(canvas.buffer_rgba())[..., :3].copy()

    def close(self) -> None:
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None

    def _show(self, batch: Batch, copy: int, fps: int) -> None:
        """With no screen Matplotlib falls back on a canvas in memory, and this shows nothing."""
        from matplotlib import pyplot

        is_new = self._window is None or not pyplot.fignum_exists(self._window.number)
        if is_new:
            self._window = pyplot.figure(figsize=FRAME_INCHES)
        self._window.clear()
        self._draw(self._window, batch, copy)
        if self._window.canvas.required_interactive_framework:
            if is_new:
                self._window.show()
            self._window.canvas.start_event_loop(1 / fps)

    def _draw(self, figure: Any, batch: Batch, copy: int) -> None:
        from rapa_env.rendering.network_map import NetworkMap

        instance = batch.instance(copy)
        if instance.network is not self._network:
            self._network = instance.network
            self._map = NetworkMap(instance.network, instance.names)
        attacks = batch.state.hidden[copy, LAST_INCIDENTS] > 0
        self._map.draw(
            figure.add_axes((0.01, 0.05, 0.87, 0.87)),
            instance,
            batch.state.public[copy, ALLOCATION],
            _moves(batch, copy),
            attacks=attacks,
            unseen=attacks & (batch.state.public[copy, LAST_OBSERVED] == 0),
        )
        figure.text(0.5, 0.95, _headline(batch, copy), ha="center", fontsize=9)
        figure.text(
            0.5,
            0.02,
            _legend(batch.task),
            ha="center",
            fontsize=8,
            color="#555555",
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.canvas.draw()


def _moves(batch: Batch, copy: int) -> list[LinkFlow]:
    """Return what the last transfer sent over each link, largest first."""
    before = batch.state.public[copy, PREVIOUS_ALLOCATION]
    after = batch.state.public[copy, ALLOCATION]
    flows = min_cost_transfer(batch.instance(copy).network, before, after).flows
    used_links = np.argwhere(flows > 1e-6 * after.mean()).tolist()
    moves = [LinkFlow(origin, destination, flows[origin, destination]) for origin, destination in used_links]
    return sorted(moves, key=lambda move: -move.amount)


def _legend(task: Task) -> str:
    entries = ["size: weight", "ring: attack", "arrow: transfer"]
    if task.detection is not None:
        entries.insert(2, "dotted: unseen")
    if task.has_reach:
        entries.append("green: a holding, and whom it covers")
    return "     ".join(entries)


def _remark(incidents: float, observed: float) -> str:
    if incidents == 0:
        return ""
    if observed == incidents:
        return "attacked"
    return f"attacked, {incidents - observed:g} of {incidents:g} unseen" if observed else "attacked, unseen"


def _headline(batch: Batch, copy: int) -> str:
    episode = batch.state.episodes[copy]
    return (
        f"slot {episode['slot']}/{batch.task.horizon}    "
        f"damage {episode['damage']:,.4g} (total {episode['total_damage']:,.5g})    "
        f"transfer cost {episode['transfer_cost']:,.4g} (total {episode['total_transfer_cost']:,.5g})"
    )


def _text(batch: Batch, copy: int) -> str:
    """Return a line for each node. In its bar, # is its own cover, and + is cover from afar."""
    instance = batch.instance(copy)
    allocation = batch.state.public[copy, ALLOCATION]
    covered = coverage(instance, allocation)
    covered_by_own = covered
    if instance.reach is not None:
        covered_by_own = instance.reach.diagonal() * holding(instance, allocation)
    names = [printable(name[:NAME_WIDTH].replace("\n", " ")) for name in instance.names]
    width = max(map(len, names))
    lines = [_headline(batch, copy)]
    for node, name in enumerate(names):
        bar = "#" * round(BAR_WIDTH * covered_by_own[node])
        bar = bar.ljust(round(BAR_WIDTH * covered[node]), "+").ljust(BAR_WIDTH, ".")
        remark = _remark(
            batch.state.hidden[copy, LAST_INCIDENTS, node], batch.state.public[copy, LAST_OBSERVED, node]
        )
        lines.append(f"{name:>{width}} [{bar}] {allocation[node]:<8.4g} {remark}".rstrip())
    moves = _moves(batch, copy)
    for move in moves[:MOST_LINES]:
        lines.append(f"{names[move.origin]} -> {names[move.destination]}: {move.amount:.4g}")
    if len(moves) > MOST_LINES:
        lines.append(f"and {len(moves) - MOST_LINES} smaller transfers")
    return "\n".join(lines) + "\n"
