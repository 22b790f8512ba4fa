"""Figures of the stressors through time."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from osiris._errors import InputError, choose
from osiris._files import PathLike
from osiris.report import words
from osiris.report.run.stressors import Course, courses
from osiris.report.run.sweep_grid import wrapped
from osiris.report.run.trajectories import time_axis
from osiris.report.style import BLUE, GREY, PALETTE, colours, new_axes, new_figure, plain, without_offset
from osiris.schema.patches import in_patch, split
from osiris.store.reader import Run, given_a_run, open_run

_MOST_APART, _MOST_NAMED = 3, 10
_DASHES = "-", "--", "-.", ":"
_LEGEND: dict[str, Any] = {"fontsize": 8.5, "edgecolor": "none", "framealpha": 0.85}


@given_a_run
def plot_forcing(run: PathLike | Run, stressor: str | None = None, *, ax: Axes | None = None) -> Any:
    """Draw a stressor's course under each forcing of a run. With no stressor named, give an array of axes for all.

    A stressor may be named as STRESSOR@PATCH.
    """
    stored = open_run(run)
    known = list(stored._job.scenarios[0].experiment.ecosystem.stressors)
    if not known:
        raise InputError("This ecosystem has no stressors, so there is no forcing to draw.")
    if stressor is None and ax is not None and len(known) > 1:
        raise InputError(f'One axes holds one stressor. Name it, such as stressor="{known[0]}".')
    if stressor is not None or ax is not None:
        forcings = courses(stored._job)
        local = [in_patch(name, patch) for name in known for patch in stored.patches]
        name, patch = split(choose("stressor", stressor or known[0], known + local), stored.patches)
        groups = [[patch]] if patch else _alike(stored, forcings, name)
        ax = new_axes(ax)
        handles = _draw_panel(stored, forcings, name, groups, ax)
        others = _forcing_legend(forcings)[: None if len(groups) == 1 else len(forcings) * (len(forcings) > 1)]
        if handles or others:
            ax.legend(handles=others + handles, **_LEGEND)
        return ax
    return draw_stressors(stored, known)


def draw_stressors(run: Run, names: Sequence[str]) -> Any:
    """A panel for each; or for each group of patches in which it is alike, if those are few."""
    forcings, subjects = courses(run._job), []
    for name in names:
        groups = _alike(run, forcings, name)
        subjects += [(name, [group]) for group in groups] if len(groups) <= _MOST_APART else [(name, groups)]
    columns = min(len(subjects), 2)
    rows = -(-len(subjects) // columns)
    handles = _forcing_legend(forcings)
    longest = max(len(line) for handle in handles for line in handle.get_label().split("\n"))
    across = int(np.clip((135 if columns > 1 else 100) // (longest + 8), 1, 5))
    lines = sum(handle.get_label().count("\n") + 1 for handle in handles) / across
    figure = new_figure((10.5 if columns > 1 else 8, 0.3 + 0.2 * lines + 2.3 * rows))
    panels = [new_axes(figure.add_subplot(rows, columns, place + 1)) for place in range(len(subjects))]
    firsts: dict[str, Axes] = {}
    for (name, groups), panel in zip(subjects, panels, strict=True):
        if firsts.setdefault(name, panel) is not panel:
            panel.sharey(firsts[name])
        if own := _draw_panel(run, forcings, name, groups, panel):
            panel.legend(handles=own, ncols=2, **_LEGEND | {"fontsize": 7}).set_in_layout(False)
    figure.legend(handles=handles, loc="outside upper left", ncols=across, frameon=False, fontsize=9)
    return np.array(panels)


def _alike(run: Run, forcings: list[Course], name: str) -> list[list[str]]:
    """The patches, in groups that have one course of a stressor. Without patches, there is one empty group."""
    groups: dict[bytes, list[str]] = {}
    for patch in run.patches:
        rows = (
            row[:, course.place(name, patch)]
            for course in forcings
            for row in (course.mean, course.sd, course.usual, *(() if course.noise is None else course.noise[:2]))
        )
        groups.setdefault(np.concatenate(list(rows)).tobytes(), []).append(patch)
    return list(groups.values()) or [[]]


def _group_name(group: list[str]) -> str:
    return words.listed(group) if len(group) < 3 else f"{group[0]} and {len(group) - 1} more"


def _draw_panel(run: Run, forcings: list[Course], name: str, groups: list[list[str]], ax: Axes) -> list[Any]:
    """Give the lines that need a legend of their own."""
    handles, title = [], name
    if len(groups) > 1:
        handles, title = _draw_means(forcings, name, groups, ax), f"{name}: its mean in each patch"
    else:
        _draw_stressor(run, forcings, name, next(iter(groups[0]), None), ax)
        title += f" in {_group_name(groups[0])}" if len(groups[0]) < len(run.patches) else ""
    ax.set_title(wrapped(title, 48), loc="left", fontsize=11)
    ax.set_ylabel(plain(words.unit_name(run._job.scenarios[0].experiment.ecosystem.stressors[name].unit), 30))
    without_offset(ax.yaxis)
    time_axis(ax, run.time)
    return handles


def _coloured(forcings: list[Course]) -> Any:
    return zip(forcings, cycle(PALETTE if len(forcings) <= len(PALETTE) else [BLUE]))


def _draw_means(forcings: list[Course], name: str, groups: list[list[str]], ax: Axes) -> list[Any]:
    """Colours tell the patches apart, unless they are needed for the forcings."""
    named, handles = len(groups) <= (len(_DASHES) if forcings[1:] else _MOST_NAMED), []
    for group, tint, dash in zip(groups, colours(len(groups)), cycle(_DASHES)):
        style: dict[str, Any] = {
            "linestyle": dash if named and forcings[1:] else "-",
            "linewidth": 1.4 if named else 0.7,
        }
        for course, colour in _coloured(forcings):
            mean = course.mean[:, course.place(name, group[0])]
            ax.plot(course.time, mean, color=tint if named and not forcings[1:] else colour, **style)
        handles.append(
            Line2D([], [], color=GREY if forcings[1:] else tint, label=plain(_group_name(group), 28), **style)
        )
    for usual in np.unique([forcings[0].usual[:, forcings[0].place(name, group[0])] for group in groups], axis=0):
        ax.plot(forcings[0].time, usual, color=GREY, linewidth=0.7, linestyle="--", zorder=1)
    return handles if named else []


def _draw_stressor(run: Run, forcings: list[Course], stressor: str, patch: str | None, ax: Axes) -> None:
    for course, colour in _coloured(forcings):
        name = course.stressors[place := course.place(stressor, patch)]
        if course.noise is not None and np.ptp(course.noise[:2, :, place], axis=0).any():
            low, high, example = course.noise[..., place]
            ax.fill_between(course.time, low, high, color=colour, alpha=0.15 / len(forcings), linewidth=0)
            if len(forcings) == 1 and name not in course.pulsed:
                ax.plot(course.time, example, color=GREY, linewidth=0.7)
        if course.noise is not None and name in course.pulsed:
            ax.plot(course.time, course.noise[2, :, place], color=colour if forcings[1:] else GREY, linewidth=0.7)
        mean, sd = course.mean[:, place], course.sd[:, place]
        ax.plot(course.time, mean, color=colour, linewidth=1.7 if len(course.time) < 1500 else 0.9)
        for sign in (-1, 1) if sd.any() else ():
            ax.plot(course.time, mean + sign * sd, ":", color=GREY, linewidth=1, zorder=1)
    usual = forcings[0].usual[:, forcings[0].place(stressor, patch)]
    if stressor in run._job.scenarios[0].experiment.ecosystem._seasonal:
        ax.plot(forcings[0].time, usual, color=GREY, linewidth=0.7, linestyle="--", zorder=1)
    else:
        ax.axhline(usual[0], color=GREY, linewidth=0.7, linestyle="--", zorder=1)


def _forcing_legend(forcings: list[Course]) -> list[Any]:
    names = [wrapped(course.name, 85) for course in forcings] if len(forcings) > 1 else ["mean"]
    names = names if len(names) <= len(PALETTE) else [f"the mean under each of {len(names)} forcings"]
    handles: list[Any] = [Line2D([], [], color=colour, label=name) for name, colour in zip(names, cycle(PALETTE))]
    handles.append(Line2D([], [], color=GREY, linewidth=0.7, linestyle="--", label="baseline"))
    if any(course.sd.any() for course in forcings):
        handles.append(Line2D([], [], color=GREY, linestyle=":", label="± sd within a step"))
    if levels := sorted({course.noise_scale for course in forcings if course.noise_scale is not None}):
        label = f"90% of the noise at scale {words.listed([words.number(level) for level in levels])}"
        handles.append(Patch(color=BLUE if len(forcings) == 1 else GREY, alpha=0.15, linewidth=0, label=label))
    drawn = ["noise"] * bool(levels and len(forcings) == 1) + ["pulses"] * any(course.pulsed for course in forcings)
    if drawn:
        handles.append(Line2D([], [], color=GREY, linewidth=0.7, label=f"{' and '.join(drawn)} of the first member"))
    return handles
