"""Shifts between two states, as a figure and a page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from osiris._errors import choose
from osiris.analysis.member_statistics.left_out import left_out
from osiris.analysis.scenarios import label
from osiris.report.page import Result, Section
from osiris.report.style import BLUE, colours, finish, new_axes, plain, short, size_with_legend
from osiris.results import ShiftsResult
from osiris.results.base import Rows

TITLE = "Shifts: {ecosystem}"


def plot_shifts(result: Result, against: str | None = None, ax: Axes | None = None) -> Axes:
    """What `shifts` returned, `against` an axis of the sweep, "scenario" or "time".

    By default it is against the numeric axis with the most values, or else the scenarios, or time for a plain run.
    """
    rows = [row for row in result["scenarios"] if row["members"]]
    values = {axis: [row["settings"][axis] for row in rows] for axis in rows[0]["settings"]}
    varied = [axis for axis, levels in values.items() if any(level != levels[0] for level in levels)]
    numeric = [axis for axis in varied if all(isinstance(value, int | float) for value in values[axis])]
    usual = max(numeric, key=lambda axis: len({*values[axis]}), default="scenario" if len(rows) > 1 else "time")
    against = choose("axis", against or usual, [*numeric, "scenario", "time"])
    title = f"Shifts to {plain(result['shift'], 50)}"
    failed = left_out(result["failed"], result["members"] * len(result["scenarios"]), "\n")

    if against == "time":
        ax = new_axes(ax, size_with_legend(len(rows)))
        for row, colour in zip(rows, colours(len(rows)), strict=True):
            ax.plot(result["time"], row["share"], color=colour, label=short(row["scenario"]))
        ax.set_ylim(-0.02, 1.02)
        return finish(ax, title + failed, "year", "share of members in that state")

    title += f"\n{plain(result['measure'], 50)}; 95% intervals{failed}"
    if against == "scenario":
        ax = new_axes(ax, (7, 1.6 + 0.28 * min(len(rows), 100)))
        p, errors = _with_errors(rows)
        ax.errorbar(p, range(len(rows)), xerr=errors, fmt="o", color=BLUE)
        ax.set_yticks(range(len(rows)), [short(row["scenario"], 44) for row in rows])
        ax.set(xlim=(-0.02, 1.02), ylim=(len(rows) - 0.5, -0.5))
        return finish(ax, title, "probability of the shift", "")

    lines: dict[str, list[Result]] = {}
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


figure = plot_shifts


def sections(result: ShiftsResult) -> list[Section]:
    paragraphs = [
        f"A member has shifted if it ends with {result['shift']}, judged by: {result['measure']}. Low and high are "
        "Wilson's 95% interval. A member that was there for a time, but did not end there, has returned.",
        "The years are those until a member that shifted was first in that state.",
    ]
    if result["failed"]:
        paragraphs.append("Each probability leaves out the members that failed, which its row counts.")
    swept = sum(bool(row["members"]) for row in result["scenarios"]) > 1
    figures = [plot_shifts(result), *([plot_shifts(result, "time")] if swept else [])]
    return [Section("How likely, and how soon", paragraphs, figures, result._rows())]
