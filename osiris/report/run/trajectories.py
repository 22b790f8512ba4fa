"""Figures of a run through time, and of where it ends."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from osiris._files import PathLike
from osiris.equations.timeline import Floats
from osiris.report import words
from osiris.report.run import reading
from osiris.report.run.digest import title_among
from osiris.report.run.reading import HIGH, LOW, MEDIAN, Names
from osiris.report.style import BLUE, FAINT, GREY, INK, ORANGE, PALETTE, new_axes, plain, without_offset
from osiris.schema.patches import split
from osiris.store.reader import Run, given_a_run, open_run

_MOST_POINTS = 2000
_UNIT_LABELS = {"relative": "share of baseline", "state": "state", "absolute": "biomass"}


@given_a_run
def plot_fan(
    run: PathLike | Run,
    nodes: Names = None,
    *,
    scenario: str | int | None = None,
    units: str = "relative",
    below: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw nodes through time: the median, the middle 50% and 90% of members, and the central run.

    By default, the four nodes that change most. `below` marks a threshold, in the figure's `units`.
    """
    stored = open_run(run)
    index = reading.scenario_index(stored, scenario)
    chosen = _most_changed(stored, index, 4) if nodes is None else reading.node_indices(stored, nodes)
    blocks = (block[:, :, chosen] for block in reading.states(stored, index, units))
    bands = reading.quantiles(blocks, (stored.members, len(stored.time), len(chosen)))
    ensemble = stored.members > 1
    central = reading.central_run(stored, index, units)[:, chosen] if ensemble else bands[MEDIAN]
    time, rows = reading.thin(stored.time, np.array([*bands, central]), _MOST_POINTS, reading.SIDES)

    ax = new_axes(ax)
    handles: list[Any] = []
    dashes = cycle(style for style in ("-", "-.", ":") for _ in PALETTE)
    for node, series, colour, dash in zip(chosen, np.moveaxis(rows, -1, 0), cycle(PALETTE), dashes):
        if ensemble:
            ax.fill_between(time, series[0], series[4], color=colour, alpha=0.18, linewidth=0)
            ax.fill_between(time, series[1], series[3], color=colour, alpha=0.3, linewidth=0)
            ax.plot(time, series[5], color=INK, linewidth=0.9, linestyle="--", zorder=3)
        label = plain(stored.nodes[node], 32)
        handles += ax.plot(time, series[MEDIAN], dash, color=colour, linewidth=1.7, label=label)
    if len(chosen) == 1:
        ax.set_title(handles.pop().get_label(), loc="left", fontsize=11)
    if ensemble:
        shade = PALETTE[0] if len(chosen) == 1 else GREY
        handles.append(Patch(color=shade, alpha=0.43, linewidth=0, label="50% of members"))
        handles.append(Patch(color=shade, alpha=0.18, linewidth=0, label="90% of members"))
        handles.append(Line2D([], [], color=INK, linewidth=0.9, linestyle="--", label="central run"))
    if below is not None:
        handles.append(ax.axhline(below, color=INK, linewidth=1, linestyle=":", label="threshold"))
    if handles:
        ax.legend(handles=handles, fontsize=8.5, edgecolor="none", framealpha=0.85)
    if reading.spans_orders(bands).any() and bands.min() >= 0:
        ax.set_yscale("log")
    without_offset(ax.yaxis)
    ax.set_ylabel(_unit_label(stored, chosen, units))
    time_axis(ax, time)
    return ax


@given_a_run
def plot_final(
    run: PathLike | Run,
    nodes: Names = None,
    *,
    scenario: str | int | Sequence[str | int] | None = None,
    units: str = "relative",
    below: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the distribution of final states, in a row for each node and scenario.

    By default, the twelve nodes that change most. `below` marks a threshold, and gives the share that ends under it.
    """
    stored = open_run(run)
    wanted = [scenario] if scenario is None or isinstance(scenario, str | int) else scenario
    indices = [reading.scenario_index(stored, choice) for choice in wanted]
    chosen = _most_changed(stored, indices[-1], 12) if nodes is None else reading.node_indices(stored, nodes)
    ends = [reading.final_quantiles(stored, index, units, (0, 0.05, 0.5, 0.95, 1))[:, chosen] for index in indices]
    lowest, highest = np.min(ends), np.max(ends)
    log = bool(lowest > 0 and highest > 1000 * lowest and highest > 10)

    rows = len(chosen) * len(indices)
    ax = new_axes(ax, (7, 1.1 + rows * (0.34 if rows > 6 else 0.6)))
    names, risks = [""] * rows, [""] * rows
    for turn, (index, end) in enumerate(zip(indices, ends, strict=True)):
        edges = np.array([reading.bin_edges(low, high, log) for low, high in zip(end[0], end[-1], strict=True)])
        counts, under = np.zeros((len(chosen), reading.BINS)), np.zeros(len(chosen))
        for block in reading.states(stored, index, units):
            counts += reading.histograms(block[:, -1, chosen], edges)
            under += (block[:, -1, chosen] < (-np.inf if below is None else below)).sum(axis=0)
        for place, node in enumerate(chosen):
            row = place * len(indices) + turn
            _distribution(ax, row, edges[place], counts[place], end[1:4, place], below)
            lines = [stored.nodes[node]] * (len(indices) == 1 or len(chosen) > 1)
            lines += [title_among(stored, index, indices)] * (len(indices) > 1)
            names[row] = "\n".join(plain(line, 44) for line in lines)
            risks[row] = words.percent(under[place] / stored._succeeded(index).sum())
    ax.set_yticks(range(rows), names)
    ax.set_ylim(rows - 0.6, -0.9)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="y", color=FAINT)
    if len(chosen) == 1 < len(indices):
        ax.set_title(plain(stored.nodes[chosen[0]], 40), loc="left", fontsize=11)
    if below is not None:
        ax.axvline(below, color=INK, linewidth=1, linestyle=":")
        if stored.members > 1:
            ax.set_title(f"below {words.number(below)}", loc="right", x=1.1, fontsize=9)
            for row, risk in enumerate(risks):
                ax.text(1.1, row, risk, transform=ax.get_yaxis_transform(), ha="right", va="center", fontsize=9)
    ax.set_xscale("log" if log else "linear")
    ax.set_xlabel(f"{_unit_label(stored, chosen, units)} in year {words.number(stored.time[-1])}")
    return ax


def _distribution(ax: Axes, row: int, edges: Floats, counts: Floats, middle: Floats, below: float | None) -> None:
    if edges[-1] > edges[0]:
        top = row - 0.72 * counts / counts.max()
        ax.stairs(top, edges, baseline=row, fill=True, color=BLUE, alpha=0.55, linewidth=0)
        if below is not None and below > edges[0]:
            cut = np.minimum(edges, below)
            ax.stairs(top, cut, baseline=row, fill=True, color=ORANGE, linewidth=0)
    ax.plot(middle[[0, 2]], [row, row], color=INK, linewidth=1.4)
    ax.plot(middle[1], row, "o", color=INK, markersize=4)


def _most_changed(run: Run, scenario: int, count: int) -> list[int]:
    """In order of their final medians. Outputs in units of their own would spoil the axis of those with baselines."""
    end, based = reading.final_quantiles(run, scenario), reading.has_baseline(run)
    whole = reading.is_total(run)
    moved = np.where(based, np.abs(end[[LOW, HIGH]] - 1).sum(axis=0), -1)[whole]
    count = min(count, int(based[whole].sum()) or count)
    return sorted(np.argsort(-moved, kind="stable")[:count].tolist(), key=lambda node: end[MEDIAN, node])


def _unit_label(run: Run, chosen: list[int], units: str) -> str:
    based = reading.has_baseline(run)[chosen]
    if units == "relative" and not based.all():
        return "share of baseline, or state where there is none" if based.any() else "state"
    nodes = run._job.scenarios[0].experiment.ecosystem.nodes
    names = (split(run.nodes[node], run.patches)[0] for node in chosen)
    named = {nodes[name].unit if name in nodes else None for name in names}
    unit = named.pop() if units == "absolute" and len(named) == 1 else None
    return _UNIT_LABELS[units] + (f", {plain(unit, 30)}" if unit else "")


def time_axis(ax: Axes, time: Floats) -> None:
    ax.set_xlim(time[0], time[-1])
    ax.set_xlabel("year")
    ax.xaxis.set_major_formatter(FuncFormatter(lambda year, _: words.number(year, 8)))
    ax.grid(axis="y", color=FAINT, linewidth=0.7)
