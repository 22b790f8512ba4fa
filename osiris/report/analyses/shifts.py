"""Shifts, their thresholds and the principal components of final states, as figures, tables and pages."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import expit

from osiris._errors import choose
from osiris.analysis.scenarios import label
from osiris.report.page import Section
from osiris.report.style import BLUE, FAINT, GREY, INK, PALETTE, new_axes, new_figure, plain

Result = Mapping[str, Any]
Rows = list[dict[str, Any]]
_LEGEND, _PANELS, _ARROWS, _CROWD = 16, 12, 8, 4
"""The most entries, panels, arrows and shaded intervals that stay legible."""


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


def failures(result: Result) -> list[str]:
    return [f"{result['failed']:,} runs failed, and are left out."] if result["failed"] else []


def _rows(items: Sequence[Result], without: Sequence[str]) -> Rows:
    return [
        {key: value for key, value in item.items() if key not in without and (key, value) != ("scenario", "")}
        for item in items
    ]


def shift_table(result: Result) -> Rows:
    return _rows(result["scenarios"], ("settings", "share"))


def plot_shifts(result: Result, against: str | None = None, ax: Axes | None = None) -> Axes:
    """What `shifts` returned, `against` an axis of the sweep, "scenario" or "time".

    By default it is against the numeric axis with the most values, or else the scenarios, or time for a plain run.
    """
    rows = [row for row in result["scenarios"] if row["members"]]
    values = {axis: [row["settings"][axis] for row in rows] for axis in rows[0]["settings"]}
    varied = [axis for axis, found in values.items() if any(value != found[0] for value in found)]
    numeric = [axis for axis in varied if all(isinstance(value, int | float) for value in values[axis])]
    usual = max(numeric, key=lambda axis: len({*values[axis]}), default="scenario" if len(rows) > 1 else "time")
    against = choose("axis", against or usual, [*numeric, "scenario", "time"])
    title = f"Shifts to {plain(result['shift'], 50)}"

    if against == "time":
        ax = new_axes(ax, size_with_legend(len(rows)))
        for row, colour in zip(rows, colours(len(rows)), strict=True):
            ax.plot(result["time"], row["share"], color=colour, label=short(row["scenario"]))
        ax.set_ylim(-0.02, 1.02)
        return finish(ax, title, "year", "share of members in that state")

    title += f"\n{plain(result['measure'], 50)}; 95% intervals"
    if against == "scenario":
        ax = new_axes(ax, (7, 1.6 + 0.28 * min(len(rows), 100)))
        p, errors = _with_errors(rows)
        ax.errorbar(p, range(len(rows)), xerr=errors, fmt="o", color=BLUE)
        ax.set_yticks(range(len(rows)), [short(row["scenario"], 44) for row in rows])
        ax.set(xlim=(-0.02, 1.02), ylim=(len(rows) - 0.5, -0.5))
        return finish(ax, title, "probability of the shift", "")

    lines: dict[str, Rows] = {}
    for row in rows:
        lines.setdefault(label({axis: row["settings"][axis] for axis in varied if axis != against}), []).append(row)
    ax = new_axes(ax, size_with_legend(len(lines)))
    for (name, line), colour in zip(lines.items(), colours(len(lines)), strict=True):
        line.sort(key=lambda row: row["settings"][against])
        x = [row["settings"][against] for row in line]
        ax.errorbar(x, *_with_errors(line), fmt="o-", markersize=4, color=colour, label=short(name))
    ax.set_ylim(-0.02, 1.02)
    return finish(ax, title, short(against, 60), "probability of the shift")


def _with_errors(rows: Rows) -> tuple[Any, Any]:
    p, low, high = (np.array([row[key] for row in rows], dtype=float) for key in ("probability", "low", "high"))
    return p, np.nan_to_num([p - low, high - p])


def shift_sections(result: Result) -> list[Section]:
    paragraphs = [
        f"A member has shifted if it ends with {result['shift']}, judged by: {result['measure']}. Low and high are "
        "Wilson's 95% interval. A member that was there for a time, but did not end there, has returned.",
        "The years are those until a member that shifted was first in that state.",
        *failures(result),
    ]
    if started := sum(row["started"] for row in result["scenarios"]):
        paragraphs.append(f"{started:,} runs started in that state. They cannot shift, and are left out.")
    swept = sum(bool(row["members"]) for row in result["scenarios"]) > 1
    figures = [plot_shifts(result), *([plot_shifts(result, "time")] if swept else [])]
    return [Section("How likely, and how soon", paragraphs, figures, shift_table(result))]


def threshold_table(result: Result) -> Rows:
    swept = any(fit["scenario"] for fit in result["fits"])
    return [
        ({"scenario": fit["scenario"]} if swept else {}) | _rows([fit], ("bins", "scenario"))[0]
        for fit in result["fits"]
    ]


def plot_thresholds(result: Result, against: str | None = None, ax: Axes | None = None) -> Axes:
    """The curves that `thresholds` fitted `against` one name, by default the first, with the binned outcomes."""
    names = list(dict.fromkeys(fit["against"] for fit in result["fits"]))
    against = choose("fit against", against or names[0], names)
    fits = [fit for fit in result["fits"] if fit["against"] == against]
    ax = new_axes(ax, size_with_legend(len(fits)))
    for fit, colour in zip(fits, colours(len(fits)), strict=True):
        x, y, count = (np.array([item[key] for item in fit["bins"]]) for key in ("value", "share", "count"))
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
        found, low, high = (_figures(fits[0][key]) for key in ("threshold", "low", "high"))
        title += f": {found}" + (f" ({low} to {high})" if "none" not in (low, high) else "")
        title += f"\n{fits[0]['note']}" if fits[0]["note"] else ""
    subject = f"P({plain(result['shift'], 36)})" if result["shift"] else plain(result["measure"], 40)
    return finish(ax, title, short(against, 50), subject)


def _figures(value: float | None) -> str:
    return "none" if value is None else f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"


def threshold_figure(result: Result) -> Figure:
    """A panel for each name."""
    names = list(dict.fromkeys(fit["against"] for fit in result["fits"]))[:_PANELS]
    fits = max(sum(fit["against"] == name for fit in result["fits"]) for name in names)
    across = min(len(names), 2) if fits == 1 else 1
    down, (width, height) = -(-len(names) // across), size_with_legend(fits)
    figure = new_figure((width, height * down) if across == 1 else (10, 3.4 * down))
    for index, name in enumerate(names):
        plot_thresholds(result, name, figure.add_subplot(down, across, index + 1))
    return figure


def threshold_sections(result: Result) -> list[Section]:
    subject = f"the probability of ending with {result['shift']}" if result["shift"] else "the share"
    paragraphs = [
        f"A threshold is where a logistic curve gives {subject} as {result['at']:g}, judged by: {result['measure']}. "
        "Low and high are its 95% interval, which covers the sampling of members and no error of the model. "
        "Explained is the share of the deviance that the curve removes.",
        "The dots are the outcomes in equal bins, larger where there are more. Trust a threshold only where the curve "
        "follows them. A threshold in a node is an association: the node may follow the shift rather than cause it.",
        *failures(result),
    ]
    rows = _rows(threshold_table(result), ("intercept", "intercept_se", "slope", "slope_se"))
    return [Section("Thresholds", paragraphs, [threshold_figure(result)], rows)]


def component_table(result: Result) -> Rows:
    return [
        {"node": node, "mean": row["mean"], "sd": row["sd"]}
        | {f"PC{index + 1}": loading for index, loading in enumerate(row["loadings"])}
        for node, row in result["nodes"].items()
    ]


def plot_components(result: Result, ax: Axes | None = None) -> Axes:
    """A sample of members on the first two axes that `components` found, with arrows for the leading nodes."""
    groups = [group for group in result["scenarios"] if group["sample"]]
    ax = new_axes(ax, (7, size_with_legend(len(groups))[1] + 1))
    names = [f"PC{index + 1}: {share:.0%} of the variance" for index, share in enumerate(result["explained"])]
    title = f"Principal components: {plain(result['measure'], 50)}"
    samples = [np.array(group["sample"]) for group in groups]
    edges = np.histogram_bin_edges(np.vstack(samples)[:, 0], 30).tolist()
    for group, sample, colour in zip(groups, samples, colours(len(groups)), strict=True):
        style: Any = {"color": colour, "label": short(group["scenario"])}
        if len(names) == 1:
            ax.hist(sample[:, 0], edges, histtype="step", **style)
        else:
            ax.scatter(sample[:, 0], sample[:, 1], 12, alpha=0.5, linewidths=0, rasterized=True, **style)
    if len(names) == 1:
        return finish(ax, title, names[0], "members")
    _draw_arrows(ax, result["nodes"], float(np.quantile(np.hypot(*np.vstack(samples)[:, :2].T), 0.9)))
    return finish(ax, title, *names[:2])


def _draw_arrows(ax: Axes, nodes: Result, reach: float) -> None:
    tips = {node: np.array(row["loadings"][:2]) for node, row in nodes.items() if row["sd"]}
    leading = sorted(tips, key=lambda node: -np.hypot(*tips[node]))[:_ARROWS]
    tips = {node: tips[node] * reach / np.hypot(*tips[leading[0]]) for node in leading}
    ax.update_datalim([1.3 * tip for tip in tips.values()])
    ax.autoscale_view()
    gap, last = 0.055 * float(np.ptp(ax.get_ylim())), {True: np.inf, False: np.inf}
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 1}
    # From the top down on each side, so that the names of arrows which point one way are stacked.
    for node in sorted(tips, key=lambda node: -tips[node][1]):
        x, y = tips[node]
        last[x > 0] = height = min(y, last[x > 0] - gap)
        ax.annotate("", (x, y), (0, 0), arrowprops={"arrowstyle": "->", "color": INK, "linewidth": 1})
        side = "left" if x > 0 else "right"
        ax.text(1.03 * x, height, plain(node, 24), ha=side, va="center", fontsize=9, color=INK, bbox=box)


def component_sections(result: Result) -> list[Section]:
    shares = ", ".join(f"{share:.0%}" for share in result["explained"])
    paragraphs = [
        f"The data are: {result['measure']}, centred and scaled to unit variance over all scenarios. The components "
        f"hold {shares} of the variance. The table gives their loadings; a node that does not vary has loadings of 0.",
        *failures(result),
    ]
    return [Section("Principal components", paragraphs, [plot_components(result)], component_table(result))]
