"""A sweep at a glance: each node's change, in a panel for each forcing and synergy."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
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
_LONGEST = 60
"""Letters of a name. A longer one is cut in the middle."""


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
    `ax` takes axes of your own, one for each panel. For a sweep along a number, see `plot_sweep`.
    """
    stored, where = open_run(run), dict(where or {})
    axes = checked_axes(stored, where, [rows, columns])
    rows, columns, others = arrange(axes, rows, columns)
    if others:
        example = {axis: axes[axis][0] for axis in others}
        raise InputError(f"A grid shows two axes of a sweep. Fix the rest, such as where={example}.")
    ends = {index: reading.final_quantiles(stored, index) for index in matching(stored, where)}
    chosen = chosen_nodes(stored, nodes, grid_nodes(stored, list(ends.values())))
    every = sweep_axes(stored)
    panels = draw_grid(stored, ends, chosen, stored.nodes, places(every, rows), places(every, columns), where, ax)
    if where and ax is None:
        width = int(9 * figure_of(panels).get_figwidth())
        figure_of(panels).suptitle(_caption(where, width), x=0.01, ha="left", fontsize=12)
    return panels


def checked_axes(run: Run, where: Mapping[str, Any], named: Iterable[str | None]) -> dict[str, list[Any]]:
    """The axes of a sweep that `where` leaves free."""
    if not run.scenarios:
        raise InputError("This run is not a sweep, so it has no grid. Make one with `osiris sweep`.")
    axes = sweep_axes(run)
    for axis in [*where, *filter(None, named)]:
        choose("axis of the sweep", axis, axes)
    for axis, value in where.items():
        if value not in axes[axis]:
            raise InputError(f"The sweep has no {axis} of {value}. Choose from {axes[axis]}.")
    return {axis: values for axis, values in axes.items() if axis not in where}


def chosen_nodes(run: Run, nodes: Names, otherwise: list[int]) -> list[int]:
    chosen = otherwise if nodes is None else reading.node_indices(run, nodes)
    if not chosen or not reading.has_baseline(run)[chosen].all():
        raise InputError("This figure shows change from the baseline. Choose whole nodes that have one.")
    return chosen


def wrapped(text: str, width: int) -> str:
    """A user's text for Matplotlib, in lines of at most `width` letters."""
    return "\n".join(map(plain, textwrap.wrap(text, width, max_lines=8, placeholder="…")))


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
    based = reading.has_baseline(run) & reading.is_total(run)
    chosen = [node for node in np.argsort(-moved, kind="stable").tolist() if based[node]][:MOST_NODES]
    ecosystem = run._job.scenarios[0].experiment.ecosystem
    levels = dict(zip(main_outputs(ecosystem).values(), trophic_levels(ecosystem), strict=True))
    return sorted(chosen, key=lambda node: (levels[run.nodes[node]], node))


def draw_grid(
    run: Run,
    ends: Mapping[int, Floats],
    nodes: list[int],
    names: Sequence[str],
    down: list[dict[str, Any]],
    across: list[dict[str, Any]],
    where: Mapping[str, Any],
    given: Any = None,
) -> Any:
    """`ends` holds scenarios' final quantiles (share, node). All that it holds decide the scale."""
    labels = [plain(names[node], _LONGEST) for node in nodes]
    margin, tall = 0.3 + 0.068 * max(map(len, labels)), max(0.45 + 0.17 * len(nodes), 1.5)
    wide = min(2.9, max((10.2 - margin) / len(across), 1.6))
    titles = [_caption(place, int(10.5 * (wide - 0.2))) for place in across]
    sides = [_caption(place, int(10.5 * (tall - 0.4))) for place in down]
    if given is None:
        top, side = (0.2 * max(text.count("\n") + 1 for text in texts) for texts in (titles, sides))
        figure = new_figure((max(margin + wide * len(across) + side, 6), 0.7 + top + tall * len(down)))
        panels: Any = figure.subplots(len(down), len(across), sharex=True, sharey=True, squeeze=False)
    else:
        panels = given_panels(given, len(down), len(across))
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
        ax.set_yticks(range(len(nodes)), labels)
        ax.set_ylim(-0.7, len(nodes) - 0.3)
        _change_axis(ax, min(changes.min(), 0), max(changes.max(), 0), 5 if wide > 2.5 else 3)
        ax.tick_params(axis="y", length=0, labelsize=8.5, labelleft=column == 0)
        ax.tick_params(axis="x", labelbottom=True, labelsize=8)
        if row == 0:
            ax.set_title(titles[column], fontsize=10)
        if column == len(across) - 1:
            ax.yaxis.set_label_position("right")
            ax.set_ylabel(sides[row], fontsize=10, rotation=-90, va="bottom")
    bars = " (bar: median; line: 90% of members)" if run.members > 1 else ""
    label = f"change from baseline in year {words.number(run.time[-1])}{bars}"
    if given is None:
        figure_of(panels).supxlabel(label, fontsize=10)
    else:
        panels[-1, len(across) // 2].set_xlabel(label)
    return panels


def given_panels(given: Any, rows: int, columns: int) -> Any:
    if np.size(given) != rows * columns:
        raise InputError(f"This figure has {rows} × {columns} panels. Give `ax` that many axes, not {np.size(given)}.")
    return np.reshape(given, (rows, columns))


def _change_axis(ax: Axes, low: float, high: float, ticks: int) -> None:
    room = 0.04 * (min(high, 5) - low) or 0.01
    if high > 5:
        ax.set_xscale("symlog", linthresh=1)
        ax.set_xlim(low - room, 1.2 * high)
        ax.set_xticks([0, 10 ** np.floor(np.log10(high))])
    else:
        ax.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
        ax.set_xlim(low - room, high + room)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: words.number(round(100 * x, 8)) + "%"))


def places(axes: Mapping[str, list[Any]], axis: str | None) -> list[dict[str, Any]]:
    return [{axis: value} for value in axes[axis]] if axis else [{}]


def _caption(settings: Mapping[str, Any], width: int) -> str:
    return wrapped(", ".join(words.setting(axis, value) for axis, value in settings.items()), width)
