"""A table of numbers as a grid of coloured cells."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from osiris.report.style import GREY, INK, new_axes, plain

_MOST_WRITTEN = 26
"""In a grid with more columns than this, the cells are too small for text."""


def draw_matrix(
    values: NDArray[np.float64],
    rows: Sequence[str],
    columns: Sequence[str],
    colours: tuple[Colormap, Normalize],
    key: str,
    text: Callable[[int, int], str],
    cell_width: float,
    ax: Axes | None = None,
) -> Axes:
    """`key` names the scale, and `text` gives each cell's words from its row and column. NaN is hatched."""
    written = len(columns) <= _MOST_WRITTEN or cell_width > 0.6
    wide, high = (cell_width, 0.27) if written else (0.13, 0.13)
    size = 8 if written else 7
    names = [plain(name, 32) for name in rows]
    heads = ["\n".join(plain(line, 32) for line in name.split("\n")) for name in columns]
    longest = max(len(line) for head in heads for line in head.split("\n"))
    upright = 0.068 * longest > wide
    margins = 1.7 + 0.065 * max(map(len, names)), 1.5 + (0.06 * longest if upright else 0.3)
    ax = new_axes(ax, (max(6.5, margins[0] + wide * len(columns)), max(3, margins[1] + high * len(rows))))
    scale, norm = colours
    mesh = ax.pcolormesh(np.ma.masked_invalid(values), cmap=scale, norm=norm, edgecolors="white", linewidth=0.5)
    if np.isnan(values).any():
        area = Rectangle((0, 0), len(columns), len(rows), fill=False, hatch="////", color=GREY, linewidth=0, zorder=0)
        ax.add_patch(area)
    for row, column in np.argwhere(np.isfinite(values) & written):
        red, green, blue, _ = scale(norm(values[row, column]))
        ink = INK if 0.3 * red + 0.59 * green + 0.11 * blue > 0.55 else "white"
        if words := text(row, column):
            ax.text(column + 0.5, row + 0.5, words, ha="center", va="center", fontsize=7, color=ink, in_layout=False)
    ax.set_xticks(np.arange(len(columns)) + 0.5, heads, rotation=90 if upright else 0, fontsize=size)
    ax.set_yticks(np.arange(len(rows)) + 0.5, names, fontsize=size)
    ax.set(xlim=(0, len(columns)), ylim=(len(rows), 0))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    bar = ax.figure.colorbar(mesh, ax=ax, shrink=min(1, 3.5 / (high * len(rows))), aspect=25, fraction=0.04, pad=0.02)
    bar.set_label(key, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.outline.set_visible(False)
    return ax
