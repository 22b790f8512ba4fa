"""The thresholds of a shift, as a figure and a page."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import expit

from osiris._errors import choose
from osiris.report.page import Result, Section
from osiris.report.style import GREY, colours, finish, new_axes, new_figure, plain, short, size_with_legend
from osiris.results import ThresholdsResult
from osiris.results.base import without

TITLE = "Thresholds: {ecosystem}"
_PANELS, _CROWD = 12, 4
"""The most panels and shaded intervals that stay legible."""


def plot_thresholds(result: Result, against: str | None = None, ax: Axes | None = None) -> Axes:
    """The curves that `thresholds` fitted `against` one name, by default the first, with the binned outcomes."""
    names = list(dict.fromkeys(fit["against"] for fit in result["fits"]))
    against = choose("fit against", against or names[0], names)
    fits = [fit for fit in result["fits"] if fit["against"] == against]
    ax = new_axes(ax, size_with_legend(len(fits)))
    for fit, colour in zip(fits, colours(len(fits)), strict=True):
        x, y, count = (np.array([interval[key] for interval in fit["bins"]]) for key in ("value", "share", "count"))
        area = 6 + 50 * np.sqrt(count / count.max(initial=1))
        area = area if len(fits) <= _CROWD else area / 4
        ax.scatter(x, y, area, color=colour, alpha=0.7, linewidths=0, label=short(fit["scenario"]))
        marked = [] if fit["threshold"] is None else [fit["threshold"]]
        if fit["slope"] is not None:
            along = np.linspace(min([*x, *marked]), max([*x, *marked]), 400)
            ax.plot(along, expit(fit["intercept"] + fit["slope"] * along), color=colour)
        if marked:
            ax.axvline(marked[0], 0, 1 if len(fits) <= _CROWD else 0.04, color=colour, linestyle="--", linewidth=1)
        if len(fits) <= _CROWD and fit["low"] is not None and fit["high"] is not None:
            ax.axvspan(fit["low"], fit["high"], color=colour, alpha=0.18, linewidth=0)
    ax.axhline(result["at"], color=GREY, linestyle=":", linewidth=1)
    ax.set_ylim(-0.04, 1.04)
    ax.locator_params(axis="x", nbins=5)
    title = f"Threshold at {result['at']:g}"
    if len(fits) == 1:
        threshold, low, high = (_figures(fits[0][key]) for key in ("threshold", "low", "high"))
        title += f": {threshold}" + (f" ({low} to {high})" if "none" not in (low, high) else "")
        title += f"\n{fits[0]['note']}" if fits[0]["note"] else ""
    if failed := sum(fit.get("failed", 0) for fit in fits):
        title += f"\n{failed:,} member(s) failed, and are left out."
    subject = f"P({plain(result['shift'], 36)})" if result["shift"] else plain(result["measure"], 40)
    return finish(ax, title, short(against, 50), subject)


def _figures(value: float | None) -> str:
    return "none" if value is None else f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"


def figure(result: Result) -> Figure:
    """A panel for each name."""
    names = list(dict.fromkeys(fit["against"] for fit in result["fits"]))[:_PANELS]
    fits = max(sum(fit["against"] == name for fit in result["fits"]) for name in names)
    across = min(len(names), 2) if fits == 1 else 1
    down, (width, height) = -(-len(names) // across), size_with_legend(fits)
    panels = new_figure((width, height * down) if across == 1 else (10, 3.4 * down))
    for index, name in enumerate(names):
        plot_thresholds(result, name, panels.add_subplot(down, across, index + 1))
    return panels


def sections(result: ThresholdsResult) -> list[Section]:
    subject = f"the probability of ending with {result['shift']}" if result["shift"] else "the share"
    paragraphs = [
        f"A threshold is where a logistic curve gives {subject} as {result['at']:g}, judged by: {result['measure']}. "
        "Low and high are its 95% interval, which covers the sampling of members and no error of the model. "
        "Explained is the share of the deviance that the curve removes.",
        "The dots are the outcomes in equal bins, larger where there are more. Trust a threshold only where the curve "
        "follows them. A threshold in a node is an association: the node may follow the shift rather than cause it.",
    ]
    if result["failed"]:
        paragraphs.append("Each fit leaves out the members that failed, which its row counts.")
    rows = without(result._rows(), "intercept", "intercept_se", "slope", "slope_se")
    return [Section("Thresholds", paragraphs, [figure(result)], rows)]
