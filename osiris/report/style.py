"""The look that all figures share, their legends, and saving them."""

import re
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from osiris._files import PathLike, check_output, check_suffix, replacing

BLUE, ORANGE, GREEN, PINK, YELLOW, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
INK, GREY, FAINT = "#1f2933", "#6b7683", "#e3e7eb"
PALETTE = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY, INK, GREY)
"""Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness."""
DIVERGING = matplotlib.colors.LinearSegmentedColormap.from_list(
    "loss_to_gain", ["#8c2d04", ORANGE, "#f5c59a", "#f4f4f2", "#a9d0e8", BLUE, "#053c61"]
)
"""Orange for a loss and blue for a gain."""

Drawing = Axes | Figure

# Text stays text that can be searched and edited, and equal figures give equal files.
_SAVING: Any = {"svg.fonttype": "none", "svg.hashsalt": "osiris", "pdf.fonttype": 42}
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_LEGEND = 16
"""The most entries that stay legible."""


def new_figure(size: tuple[float, float] = (7, 4)) -> Figure:
    """A figure of `size` inches that lays itself out, and that pyplot knows nothing of."""
    return Figure(figsize=size, layout="constrained")


def new_axes(ax: Axes | None = None, size: tuple[float, float] = (7, 4)) -> Axes:
    """Give `ax` the shared look, or else the only axes of a new figure of `size` inches."""
    if ax is None:
        ax = new_figure(size).add_subplot()
    ax.set_prop_cycle(color=PALETTE)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    ax.set_axisbelow(True)
    return ax


def without_offset(axis: Axis) -> None:
    """Write ticks such as 1.0001 in full, unless the axis has been given a format of its own."""
    if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
        formatter.set_useOffset(False)


def plain(text: object, width: int | None = None) -> str:
    """A user's text as Matplotlib must be given it to show it as written, cut in the middle to `width` letters."""
    shown = re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", str(text))
    if width and len(shown) > width:
        tail = width // 3
        shown = f"{shown[: width - tail - 1]}…{shown[len(shown) - tail :]}"
    # A legend leaves out a label that starts with an underscore.
    return ("\N{ZERO WIDTH SPACE}" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def figure_of(drawing: Drawing) -> Figure:
    """The whole figure of some axes, or of an array of them."""
    while not isinstance(drawing, Figure):
        drawing = drawing.figure if hasattr(drawing, "figure") else drawing[0]  # type: ignore[index,assignment]
    return drawing


def write_figure(drawing: Drawing, file: Path | IO[bytes], kind: str, dpi: float = 150) -> None:
    with matplotlib.rc_context(_SAVING):
        figure_of(drawing).savefig(file, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))


def save_figure(figure: Drawing, path: PathLike, force: bool = False, *, dpi: float = 150) -> Path:
    """Save a figure, or the figure of what a `plot_` function returned, as PNG, SVG or PDF by the suffix."""
    suffix, target = check_suffix(path, "figure"), check_output(path, force)
    with replacing(target, force) as scratch:
        write_figure(figure, scratch, suffix[1:], dpi)
    return target


def colours(count: int) -> list[Any]:
    viridis = matplotlib.colormaps["viridis"]
    return list(PALETTE[:count] if count <= len(PALETTE) else viridis(np.linspace(0, 0.92, count)))


def short(name: str, width: int = 80) -> str:
    """A label in which a stressor's mean goes by the stressor's name."""
    return plain(re.sub(r"forcing\.([^=]+?)\.mean(?==|$)", r"\1", name), width)


def finish(ax: Axes, title: str, x: str, y: str) -> Axes:
    """Label the axes, and put a legend under them if anything has a name."""
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set(xlabel=x, ylabel=y)
    ax.grid(color=FAINT)
    handles, names = ax.get_legend_handles_labels()
    if names:
        cut = f"the first {_LEGEND} of {len(names):,}" if len(names) > _LEGEND else None
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.5}
        columns = 2 if max(map(len, names)) < 46 else 1
        ax.legend(handles[:_LEGEND], names[:_LEGEND], title=cut, ncols=columns, frameon=False, fontsize=8, **place)
    return ax


def size_with_legend(entries: int) -> tuple[float, float]:
    return 7, 4 + 0.12 * min(entries, _LEGEND)
