"""Pulses and removals as figures and a page."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.ticker import FuncFormatter

from osiris._errors import choose
from osiris.report.matrix import draw_matrix
from osiris.report.page import Result, Section
from osiris.report.style import DIVERGING
from osiris.report.words import number

_MEASURES = {"peak": "Largest change", "final": "Change at the end", "recovery_time": "Years to recover"}
TITLE = "Perturbations: {ecosystem}"


def _treatment(result: Result) -> str:
    return "removed" if result["remove"] else f"multiplied by {result['pulse']:g}"


def plot_perturbation(result: Result, measure: str | None = None, ax: Axes | None = None) -> Axes:
    """Every node's response to each perturbation that `perturb` made.

    `measure` is "peak", "final" or "recovery_time": by default the peak after a pulse, and the end after a removal.
    """
    measure = choose("measure", measure or ("final" if result["remove"] else "peak"), _MEASURES)
    values = np.array([row[measure] for row in result["responses"]], dtype=float).reshape(-1, len(result["nodes"])).T
    timed = measure == "recovery_time"
    colours: Any
    if timed:
        span = result["end"] - result["at"]
        scale = matplotlib.colormaps["YlGnBu"].with_extremes(under="#f4f4f2")
        shortest = min(values[values > 0].min(initial=span), span / 10)
        colours, key = (scale, LogNorm(shortest, span)), "years (hatched: not by the end; grey: never left)"
        # A logarithmic scale has no place for 0.
        values = np.where(values == 0, shortest / 10, values)
        least = shortest * 0.99
    else:
        values, least = 100 * values, 100 * result["tolerance"]
        limit = max(np.nan_to_num(np.abs(values)).max(), 10 * least)
        colours, key = (DIVERGING, SymLogNorm(least, 0.5, -limit, limit)), "% of baseline"

    def text(row: int, column: int) -> str:
        value = float(f"{values[row, column]:.2g}")
        # Only what is wholly lost is shown as all lost.
        value = -99 if value == -100 < values[row, column] - 1e-4 else value
        return "" if abs(values[row, column]) < least else number(value) if abs(value) < 1000 else f"{value:.0e}"

    ax = draw_matrix(values, result["nodes"], result["perturbed"], colours, key, text, 0.42, ax)
    bar: Any = ax.collections[0].colorbar
    bar.formatter = FuncFormatter(lambda value, _: number(value))
    bar.minorticks_off()
    median = f", median of {result['members']:,} members" if result["members"] > 1 else ""
    if result["failed"]:
        median += f"\nUp to {max(row['failed'] for row in result['overview']):,} in a column failed, and are left out."
    ax.set_title(f"{_MEASURES[measure]}{median}", loc="left", fontsize="medium")
    ax.set(xlabel=f"node that is {_treatment(result)}", ylabel="node that responds")
    return ax


figure = plot_perturbation


def sections(result: Result) -> list[Section]:
    words = [
        f"Each node in turn is {_treatment(result)} at year {result['at']:g}, under the forcing "
        f"“{result['forcing']}”. Changes are from the same run left undisturbed, as shares of the baseline. A node "
        f"has recovered once it stays within {100 * result['tolerance']:g}% until the run ends at {result['end']:g}."
    ]
    rows = sorted(result["overview"], key=lambda row: -abs(row["its_peak"] or 0))
    if (top := rows[0])["most_moved"]:
        words.append(
            f"The largest effect on another node is that of {top['perturbed']} on {top['most_moved']}: "
            f"{number(100 * top['its_peak'], 3)}% of its baseline."
        )
    if result["failed"]:
        words.append(f"Each row leaves out those of its {result['members']:,} member(s) that failed.")
    second = "peak" if result["remove"] else "recovery_time"
    figures = [plot_perturbation(result), plot_perturbation(result, second)]
    return [Section("Who responds to whom", words, figures, rows)]
