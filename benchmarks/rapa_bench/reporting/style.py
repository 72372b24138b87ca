"""The look of every figure, with one colour for each agent."""

import contextlib
import warnings
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rapa_bench.measures.statistics import Estimate

# Okabe and Ito's palette and Paul Tol's muted one, both made for colour-blind readers.
COLOURS = {
    "un-mean": "#0072B2",
    "kn-mean": "#56B4E9",
    "greedy": "#E69F00",
    "oracle": "#009E73",
    "lookahead": "#D55E00",
    "ppo": "#CC79A7",
    "optimal": "#000000",
    "minimax": "#332288",
    "hold": "#888888",
    "random": "#DDCC77",
    "hot-spot": "#AA4499",
    "wary": "#117733",
    "ogd": "#999933",
    "generalist": "#882255",
    "recurrent": "#EE3377",
    "market": "#44AA99",
}
OTHER_COLOURS = ("#882255", "#44AA99", "#999933", "#6699CC", "#117733", "#CC6677")
MARKERS = "os^DvPX*<>pdH8x"
DASHES = ("-", "--", ":", "-.")
INK = "#222222"

LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "rapa",  # so that one figure always gives the same file
    "text.parse_math": False,  # a node may be called $x^$
    "text.usetex": False,
}


def colour(agent: str) -> str:
    """Return an agent's colour, which its variants share, as do the seeds of one policy."""
    family = agent.split(":")[0].rstrip("0123456789")
    return COLOURS.get(agent.split(":")[0]) or OTHER_COLOURS[zlib.crc32(family.encode()) % len(OTHER_COLOURS)]


def pen(agent: str, among: Sequence[str] = ()) -> dict[str, Any]:
    """Return how to draw an agent's line. Agents of one colour get different dashes."""
    peers = [other for other in among if colour(other) == colour(agent)]
    dashes = DASHES[peers.index(agent) % len(DASHES)] if agent in peers else "-"
    return {"color": colour(agent), "linestyle": dashes, "label": short(agent)}


def marker(agent: str) -> str:
    """Return a second cue beside the colour."""
    base = agent.split(":")[0]
    return MARKERS[list(COLOURS).index(base)] if base in COLOURS else "h"


def short(label: str, most: int = 44) -> str:
    text = label if len(label) <= most else f"{label[: most // 3]}…{label[most // 3 - most + 1 :]}"
    return f" {text}" if text.startswith("_") else text  # a legend would skip it


@contextlib.contextmanager
def figure(rows: int, columns: int, size: tuple[float, float], *paths: Path, **sharing: Any) -> Iterator[Any]:
    """Yield a rows × columns array of axes, and save their figure to each path. `size` is in inches."""
    with mpl.rc_context(LOOK), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still show such names
        drawing = Figure(figsize=size, layout="constrained")
        yield drawing.subplots(rows, columns, squeeze=False, **sharing)
        for path in paths:
            drawing.savefig(path)
            drawing.set_layout_engine(None)  # it is laid out now


def draw_band(axes: Axes, x: Any, estimates: Iterable[Estimate], **pen: Any) -> None:
    value, low, high = np.array(list(estimates)).T
    axes.plot(x, value, **pen)
    axes.fill_between(x, low, high, color=pen["color"], alpha=0.18, linewidth=0)


def legend_below(axes: Axes, columns: int = 5) -> None:
    """Put the legend of `axes` under its whole figure."""
    drawing: Any = axes.figure
    drawing.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
