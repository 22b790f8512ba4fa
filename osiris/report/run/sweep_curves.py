"""A sweep along a number, as curves against that number."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from osiris._errors import InputError, choose
from osiris._files import PathLike
from osiris.analysis.scenarios import sweep_axes
from osiris.equations.timeline import Floats
from osiris.report import words
from osiris.report.run import reading
from osiris.report.run.catch import Catches
from osiris.report.run.digest import Digest
from osiris.report.run.reading import HIGH, LOW, MEDIAN, Names
from osiris.report.run.sweep_grid import checked_axes, chosen_nodes, given_panels, matching, wrapped
from osiris.report.style import FAINT, GREY, INK, colours, figure_of, new_axes, new_figure
from osiris.schema.patches import in_patch
from osiris.store.reader import Run, given_a_run, open_run

_MOST_LINES, _MOST_BANDS, _MOST_CARDS, _FEW_VALUES = 9, 3, 6, 4


class Curves(NamedTuple):
    along: str
    values: list[float]
    """Rising."""
    lines: dict[str, list[int]]
    """By what sets it apart, each line's scenario at each value."""


@given_a_run
def plot_sweep(
    run: PathLike | Run,
    nodes: Names = None,
    *,
    along: str | None = None,
    where: Mapping[str, Any] | None = None,
    below: float | None = None,
    ax: Any = None,
) -> Any:
    """Draw each node's final change from its baseline against a number that a sweep varies. Give an array of axes.

    `along` names that axis of the sweep: by default the number with the most values. Other axes give a line for each
    of their values, unless `where` fixes them. By default, the six nodes that change most. `below` marks a threshold,
    as a share of the baseline. `ax` takes axes of your own, one for each node.
    """
    stored, where = open_run(run), dict(where or {})
    axes = checked_axes(stored, where, [along])
    if not (numbers := _numbers(axes)):
        raise InputError("This sweep varies no number to draw curves against. Use plot_grid.")
    curves = _curves(stored, axes, choose("number that the sweep varies", along or numbers[0], numbers), where)
    ends = {index: reading.final_quantiles(stored, index) for index in matching(stored, where)}
    chosen = chosen_nodes(stored, nodes, _most_changed(stored, list(ends.values()), _MOST_CARDS))
    if ax is None:
        columns, rows = min(len(chosen), 3), math.ceil(len(chosen) / 3)
        figure = new_figure((max(3.5 * columns, 7), 0.6 + 2.6 * rows + 0.2 * len(curves.lines)))
        panels: Any = np.array([figure.add_subplot(rows, columns, place + 1) for place in range(len(chosen))])
    else:
        panels = given_panels(ax, 1, len(chosen))[0]
    for node, panel in zip(chosen, panels, strict=True):
        _draw(new_axes(panel), curves, {index: end[:, node] for index, end in ends.items()}, 1, below)
        panel.set_title(wrapped(stored.nodes[node], 34), loc="left", fontsize=10)
        panel.set_xlabel(wrapped(_axis_label(stored, curves.along), 40), fontsize=9)
    if ax is None:
        spread = ", with 90% of members" * _has_bands(stored, curves)
        title = f"Change from baseline in year {words.number(stored.time[-1])}{spread}"
        figure_of(panels).suptitle(title, x=0.01, ha="left", fontsize=12)
    if len(curves.lines) > 1:
        handles = [Line2D([], [], color=colour, label=wrapped(name, 80)) for name, colour in _key(curves).items()]
        if ax is None:
            figure_of(panels).legend(handles=handles, loc="outside lower left", frameon=False, fontsize=9)
        else:
            panels[0].legend(handles=handles, frameon=False, fontsize=9)
    return panels


def _most_changed(run: Run, ends: Sequence[Floats], count: int) -> list[int]:
    """The losers first. A doubling counts as much as a halving, so that no boom hides a collapse."""
    medians = np.nan_to_num(np.array(ends)[:, MEDIAN], nan=1)
    moved = np.maximum(1 - medians, 1 - 1 / np.maximum(medians, 1)).max(axis=0)
    order = np.argsort(-moved, kind="stable")
    return sorted(
        order[(reading.has_baseline(run) & reading.is_total(run))[order]][:count].tolist(),
        key=lambda node: medians[:, node].mean(),
    )


def _axis_label(run: Run, axis: str) -> str:
    stressors = run._job.scenarios[0].experiment.ecosystem.stressors
    stressors = stressors | {in_patch(name, patch): item for name, item in stressors.items() for patch in run.patches}
    units = {f"forcing.{name}.mean": words.unit_name(stressor.unit) for name, stressor in stressors.items()}
    unit = units.get(axis.removesuffix(".change"))
    return words.axis_name(axis) + f", {unit}" * bool(unit)


def _numbers(axes: Mapping[str, list[Any]]) -> list[str]:
    """The axes that vary a number, that with the most values first."""
    numbers = [axis for axis, values in axes.items() if all(type(value) in (int, float) for value in values)]
    return sorted((axis for axis in numbers if len(axes[axis]) > 1), key=lambda axis: -len(axes[axis]))


def _curves(run: Run, axes: Mapping[str, list[Any]], along: str, where: Mapping[str, Any]) -> Curves:
    others, values = [axis for axis in axes if axis != along and len(axes[axis]) > 1], sorted(axes[along])
    lines = {}
    for place in product(*(axes[axis] for axis in others)):
        own = dict(zip(others, place, strict=True))
        name = ", ".join(words.setting(*setting) for setting in own.items())
        lines[name] = [matching(run, {**where, **own, along: value})[0] for value in values]
    return Curves(along, values, lines)


def page_curves(run: Run) -> Curves | None:
    """None where a grid shows the sweep better: a few synergies or noises beside other axes, or too many lines."""
    axes = {axis: values for axis, values in sweep_axes(run).items() if len(values) > 1}
    for along in _numbers(axes):
        if len(axes) == 1 or along not in ("synergy", "noise") or len(axes[along]) > _FEW_VALUES:
            curves = _curves(run, axes, along, {})
            return curves if len(curves.lines) <= _MOST_LINES or len(axes) == 2 == len(_numbers(axes)) else None
    return None


def _key(curves: Curves) -> dict[str, str]:
    return dict(zip(curves.lines, map(to_hex, colours(len(curves.lines))), strict=True))


def _has_bands(run: Run, curves: Curves) -> bool:
    return run.members > 1 and len(curves.lines) <= _MOST_BANDS


def _draw(ax: Axes, curves: Curves, ends: Mapping[int, Floats], zero: float, limit: float | None = None) -> None:
    """`ends` holds each scenario's quantiles, which are drawn in per cent above `zero`. One that it lacks is a gap."""
    least, most = curves.values[0], curves.values[-1]
    log = least > 0 and most >= 100 * least and np.median(curves.values) < most / 5
    for scenarios, colour in zip(curves.lines.values(), _key(curves).values(), strict=True):
        bands = np.array([ends.get(index, np.full(HIGH + 1, np.nan)) for index in scenarios]).T - zero
        if len(curves.lines) <= _MOST_BANDS:
            ax.fill_between(curves.values, bands[LOW], bands[HIGH], color=colour, alpha=0.18, linewidth=0)
        ax.plot(curves.values, bands[MEDIAN], "o-", color=colour, linewidth=1.6, markersize=3)
    ax.axhline(0, color=GREY, linewidth=0.8)
    low, high = ax.get_ylim()
    # A threshold far below every member would flatten the curves.
    if limit is not None and low - (limit - zero) < high - low:
        ax.axhline(limit - zero, color=INK, linewidth=1, linestyle=":")
    if not zero:
        ax.set_ylim(-0.04, 1.04)
    elif high - low < 0.01:
        ax.set_ylim(low - 0.005, high + 0.005)
    label = (lambda share: words.change(1 + share)) if zero else words.percent
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: label(round(share, 9))))
    if log:
        ax.set_xscale("log")
        ax.xaxis.get_major_locator().set_params(numticks=4)  # type: ignore[call-arg]
        ax.minorticks_off()
    else:
        digits = max(len(words.number(value)) for value in curves.values)
        ax.xaxis.set_major_locator(MaxNLocator(5 if digits < 6 else 3, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(round(value, 14), 8)))
    ax.grid(color=FAINT, linewidth=0.7)


def cards(
    run: Run,
    curves: Curves,
    digests: Sequence[Digest | None],
    catches: Sequence[Catches | None],
    names: Sequence[str],
    below: float,
) -> dict[str, Any]:
    """Small figures, whose titles the page sets, so that they wrap and fill any width."""

    def card(title: str, ends: Mapping[int, Floats], zero: float, limit: float | None = None) -> tuple[str, Axes]:
        ax = new_axes(Figure((3.4, 2)).add_axes((0.19, 0.13, 0.72, 0.82)))
        _draw(ax, curves, ends, zero, limit)
        return title, ax

    sound = {index: digest for index, digest in enumerate(digests) if digest}
    chances = {index: digest.risk.final.p[0] for index, digest in sound.items()}
    mean = np.mean(list(chances.values()), axis=0) * reading.has_baseline(run) * (run.members > 1)
    risky = [node for node in np.argsort(-mean, kind="stable").tolist() if mean[node]]
    changed = _most_changed(run, [digest.end for digest in sound.values()], 2 * _MOST_CARDS)
    risks = [
        card(names[node], {at: np.full(HIGH + 1, chance[node]) for at, chance in chances.items()}, 0)
        for node in risky[:_MOST_CARDS]
    ]
    changes = [card(names[node], {at: own.end[:, node] for at, own in sound.items()}, 1, below) for node in changed]
    some = f": the {len(changed)} nodes that change most" * bool(len(changed) < reading.has_baseline(run).sum())
    groups = {
        f"The chance of ending below {words.threshold(below)}"
        + f": the {len(risks)} nodes most at risk" * (len(risks) < len(risky)): risks,
        "The change in the catch": [card(name, ends, 1) for name, ends in _catch_changes(catches).items()],
        f"The change from the baseline{some}": changes,
    }
    return {
        "along": _axis_label(run, curves.along),
        "key": _key(curves) if len(curves.lines) > 1 else {},
        "bands": _has_bands(run, curves) and any(digest.varies for digest in sound.values()),
        "limit": any(line.get_linestyle() == ":" for _, ax in changes for line in ax.lines),
        "groups": {title: group for title, group in groups.items() if group},
    }


def _catch_changes(catches: Sequence[Catches | None]) -> dict[str, dict[int, Floats]]:
    """The whole catch, and the fleets whose catch changes most; or the groups, where there is at most one fleet."""
    changes: dict[str, dict[int, Floats]] = {}
    for index, found in enumerate(catches):
        if found:
            items = range(1, 1 + found.fleets) if found.fleets > 1 else range(1 + found.fleets, len(found.names))
            for at in [0, *(items if len(items) > 1 else ())]:
                if np.isfinite(found.change[MEDIAN, at]):
                    changes.setdefault(found.names[at], {})[index] = found.change[:, at]
    order = sorted(list(changes)[1:], key=lambda name: -max(abs(end[MEDIAN] - 1) for end in changes[name].values()))
    return {name: changes[name] for name in [*changes][:1] + order[: _MOST_CARDS - 1]}
