"""Axes with a line for each scenario, and the legend under them."""

import re
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from osiris.report.style import FAINT, PALETTE, plain

_LEGEND = 16
"""The most entries that stay legible."""


def colours(count: int) -> list[Any]:
    return list(PALETTE[:count] if count <= len(PALETTE) else colormaps["viridis"](np.linspace(0, 0.92, count)))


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
