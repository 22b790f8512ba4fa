"""A sweep at a glance: each node's change, in a panel for each forcing and synergy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from osiris._errors import InputError, choose
from osiris._files import PathLike
from osiris.analysis.scenarios import sweep_axes
from osiris.equations.timeline import Floats
from osiris.report import words
from osiris.report.run import reading
from osiris.report.run.reading import HIGH, LOW, MEDIAN, Names
from osiris.report.run.web_layout import trophic_levels
from osiris.report.style import BLUE, FAINT, GREY, INK, ORANGE, figure_of, new_axes, new_figure, plain
from osiris.schema.consistency import main_outputs
from osiris.store.reader import Run, given_a_run, open_run

MOST_NODES = 24


@given_a_run
def plot_grid(
    run: PathLike | Run,
    nodes: Names = None,
    *,
    rows: str | None = None,
    columns: str | None = None,
    where: Mapping[str, Any] | None = None,
    ax: Any = None,
) -> Any:
    """Draw each node's final change from its baseline in each scenario of a sweep. Give the axes as (row, column).

    `rows` and `columns` name axes of the sweep: by default synergy and forcing. `where` fixes any others, such as
    {"noise": 0.5}. Of more than 24 nodes, those that change most are drawn unless `nodes` says otherwise.
    `ax` takes axes of your own, one for each panel.
    """
    stored = open_run(run)
    if not stored.scenarios:
        raise InputError("This run is not a sweep, so it has no grid. Make one with `osiris sweep`.")
    axes, where = sweep_axes(stored), dict(where or {})
    for axis in [*where, *filter(None, (rows, columns))]:
        choose("axis of the sweep", axis, axes)
    for axis, value in where.items():
        if value not in axes[axis]:
            raise InputError(f"The sweep has no {axis} of {value}. Choose from {axes[axis]}.")
    rows, columns, others = arrange({axis: axes[axis] for axis in axes if axis not in where}, rows, columns)
    if others:
        example = {axis: axes[axis][0] for axis in others}
        raise InputError(f"A grid shows two axes of a sweep. Fix the rest, such as where={example}.")
    ends = {index: reading.final_quantiles(stored, index) for index in matching(stored, where)}
    chosen = grid_nodes(stored, list(ends.values())) if nodes is None else reading.node_indices(stored, nodes)
    if not chosen or not reading.has_baseline(stored)[chosen].all():
        raise InputError("A grid shows change from the baseline. Choose whole nodes that have one.")
    panels = draw_grid(stored, ends, chosen, rows, columns, where, ax)
    if where and ax is None:
        figure_of(panels).suptitle(_caption(where, ", ", 90), x=0.01, ha="left", fontsize=12)
    return panels


def matching(run: Run, where: Mapping[str, Any]) -> list[int]:
    grid = [scenario.settings for scenario in run._job.scenarios]
    return [at for at, settings in enumerate(grid) if all(settings.get(axis) == where[axis] for axis in where)]


def arrange(
    axes: Mapping[str, list[Any]], rows: str | None = None, columns: str | None = None
) -> tuple[str | None, str | None, list[str]]:
    """The axes for the rows and the columns, and the others that vary."""
    free = [axis for axis, values in axes.items() if len(values) > 1 and axis not in (rows, columns)]
    free.sort(key=lambda axis: (axis != "forcing", axis != "synergy"))
    columns = columns or (free.pop(0) if free else None)
    rows = rows or (free.pop(0) if free else None)
    return rows, columns, free


def grid_nodes(run: Run, ends: Sequence[Floats]) -> list[int]:
    """Those that change most in any scenario, from the lowest trophic level up."""
    moved = np.nan_to_num(np.abs(np.array(ends)[:, MEDIAN] - 1)).max(axis=0)
    based = reading.has_baseline(run)
    chosen = [node for node in np.argsort(-moved, kind="stable").tolist() if based[node]][:MOST_NODES]
    ecosystem = run._job.scenarios[0].experiment.ecosystem
    levels = dict(zip(main_outputs(ecosystem).values(), trophic_levels(ecosystem), strict=True))
    return sorted(chosen, key=lambda node: (levels[run.nodes[node]], node))


def draw_grid(
    run: Run,
    ends: Mapping[int, Floats],
    nodes: list[int],
    rows: str | None,
    columns: str | None,
    where: Mapping[str, Any],
    given: Any = None,
) -> Any:
    """`ends` holds scenarios' final quantiles (share, node). All that it holds decide the scale."""
    axes = sweep_axes(run)
    down, across = _places(axes, rows), _places(axes, columns)
    panels = _panels(len(down), len(across), len(nodes), given)
    changes = np.nan_to_num(np.array([end[:, nodes] - 1 for end in ends.values()]))
    for (row, column), ax in np.ndenumerate(panels):
        new_axes(ax)
        for index in matching(run, {**where, **down[row], **across[column]})[:1]:
            change = ends[index][:, nodes] - 1
            if np.isnan(change).all():
                ax.text(0.5, 0.5, "every member failed", transform=ax.transAxes, ha="center", color=GREY)
                continue
            ax.barh(range(len(nodes)), change[MEDIAN], 0.72, color=np.where(change[MEDIAN] < 0, ORANGE, BLUE))
            if run.members > 1:
                ax.hlines(range(len(nodes)), change[LOW], change[HIGH], color=INK, linewidth=0.8)
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.grid(axis="x", color=FAINT, linewidth=0.7)
        ax.spines["left"].set_visible(False)
        ax.set_yticks(range(len(nodes)), [plain(run.nodes[node], 32) for node in nodes])
        ax.set_ylim(-0.7, len(nodes) - 0.3)
        _change_axis(ax, min(changes.min(), 0), max(changes.max(), 0))
        ax.tick_params(axis="y", length=0, labelsize=8.5, labelleft=column == 0)
        ax.tick_params(axis="x", labelbottom=True, labelsize=8)
        if row == 0:
            ax.set_title(_caption(across[column]), fontsize=11)
        if column == len(across) - 1:
            ax.yaxis.set_label_position("right")
            ax.set_ylabel(_caption(down[row]), fontsize=11, rotation=-90, va="bottom")
    bars = " (bar: median; line: 90% of members)" if run.members > 1 else ""
    label = f"change from baseline in year {words.number(run.time[-1])}{bars}"
    if given is None:
        figure_of(panels).supxlabel(label, fontsize=10)
    else:
        panels[-1, len(across) // 2].set_xlabel(label)
    return panels


def _panels(rows: int, columns: int, nodes: int, given: Any) -> Any:
    if given is None:
        width = min(2 + 2.9 * columns, max(10.6, 2 + 1.4 * columns))
        figure = new_figure((width, 0.9 + rows * max(0.45 + 0.15 * nodes, 1.2)))
        return figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    if np.size(given) != rows * columns:
        raise InputError(f"This grid has {rows} × {columns} panels. Give `ax` that many axes, not {np.size(given)}.")
    return np.reshape(given, (rows, columns))


def _change_axis(ax: Axes, low: float, high: float) -> None:
    room = 0.04 * (min(high, 5) - low) or 0.01
    if high > 5:
        ax.set_xscale("symlog", linthresh=1)
        ax.set_xlim(low - room, 1.2 * high)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        ax.set_xlim(low - room, high + room)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: words.number(round(100 * x, 8)) + "%"))


def _places(axes: Mapping[str, list[Any]], axis: str | None) -> list[dict[str, Any]]:
    return [{axis: value} for value in axes[axis]] if axis else [{}]


def _caption(settings: Mapping[str, Any], between: str = "\n", width: int = 32) -> str:
    return between.join(plain(words.setting(axis, value), width) for axis, value in settings.items())
