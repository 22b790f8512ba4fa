"""A picture of a series as it was read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from osiris.readers.series import dates
from osiris.report.style import BLUE, ORANGE, new_axes, plain, without_offset

_MOST_DOTS = 400
_SIZE = (9, 4)


def plot_series(result: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Draw what `series` returned: the values, with the line broken at gaps, or else each period's mean ± its sd."""
    ax = new_axes(ax, _SIZE)
    if "count" in result:
        _draw_means(ax, result)
    else:
        _draw_values(ax, result["time"], result["value"], result["gaps"], BLUE)
    where = "".join(f", {name} = {level}" for name, level in result["where"].items())
    ax.set_title(plain(result["column"] + where, 80), loc="left", fontsize=11)
    ax.set(xlabel="year", ylabel=plain(result["unit"] or "value", 40))
    without_offset(ax.xaxis)
    without_offset(ax.yaxis)
    return ax


def axes_with_values(time: ArrayLike, value: ArrayLike, gaps: Sequence[Sequence[float]]) -> Axes:
    """New axes with the values in grey, over which to draw their means."""
    ax = new_axes(None, _SIZE)
    _draw_values(ax, time, value, gaps, "0.6")
    return ax


def _draw_values(ax: Axes, time: ArrayLike, value: ArrayLike, gaps: Sequence[Sequence[float]], colour: str) -> None:
    breaks = np.searchsorted(time, [after for _, after in gaps]).astype(int)
    x, y = (np.insert(np.asarray(values, dtype=float), breaks, np.nan) for values in (time, value))
    ax.plot(x, y, color=colour, linewidth=0.9, label="values")
    # A value between two gaps has no line to show it.
    drawn = np.pad(np.isfinite(y), 1)
    dots = drawn[1:-1] if drawn.sum() <= _MOST_DOTS else drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]
    ax.plot(x[dots], y[dots], ".", color=colour, markersize=4)


def _draw_means(ax: Axes, result: Mapping[str, Any]) -> None:
    time, mean, sd = (np.array(result[key], dtype=float) for key in ("time", "value", "sd"))
    period = dates.YEAR if result["period"] == "year" else dates.MONTH
    ax.hlines(mean, time - period / 2, time + period / 2, color=ORANGE, linewidth=2, label="mean", zorder=3)
    if np.isfinite(sd).any():
        sd = np.nan_to_num(sd)
        for bar in ax.bar(time, 2 * sd, period, mean - sd, color=ORANGE, alpha=0.2, label="± sd"):
            bar.sticky_edges.y.clear()
    ax.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize=9)
