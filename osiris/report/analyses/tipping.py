"""Bifurcation diagrams and scans, as a figure, a table and a page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from osiris._errors import InputError, choose
from osiris.report.page import Result, Section
from osiris.report.style import BLUE, FAINT, GREEN, GREY, INK, ORANGE, PINK, YELLOW, new_axes, new_figure, plain
from osiris.results import TippingResult
from osiris.schema.patches import split

_MARKS = {
    "fold": ("o", ORANGE, "fold"),
    "hopf": ("D", PINK, "Hopf point"),
    "transcritical": ("s", GREEN, "transcritical point"),
    "shift": ("o", INK, "shift"),
    "oscillation": ("D", PINK, "oscillation"),
    "extinction": ("s", GREEN, "extinction"),
}
USUAL_PANELS, _MOST_PANELS, _MOST_BARS = 6, 24, 4
TITLE = "Tipping points: {ecosystem}"


def plot_tipping(result: Result, nodes: str | Sequence[str] | None = None, ax: Axes | None = None) -> Any:
    """Draw what `tipping` returned, with a panel for each node: by default up to six, those that tip first.

    It returns the axes of a single node, and otherwise an array of them. `ax` takes one node.
    """
    figure, panels, chosen, columns = node_panels(result, nodes, _leading(result), ax)
    for index, (panel, node) in enumerate(zip(panels, chosen, strict=True)):
        _panel(new_axes(panel), result, node)
        if index >= len(chosen) - columns:
            panel.set_xlabel(plain(result["vary"] + (f" ({result['unit']})" if result["unit"] else ""), 120 // columns))
    legend = {text: mark for panel in panels for mark, text in zip(*panel.get_legend_handles_labels(), strict=True)}
    if ax:
        ax.legend(legend.values(), legend, frameon=False, fontsize=8)
    else:
        figure.legend(legend.values(), legend, frameon=False, fontsize=9, ncols=4, loc="outside lower center")
    return panels[0] if len(panels) == 1 else np.array(panels)


def node_panels(
    result: Result, nodes: str | Sequence[str] | None, leading: list[str], ax: Axes | None
) -> tuple[Figure, list[Axes], list[str], int]:
    """A figure, its panels, their nodes and its columns. Where no nodes are asked for, they are the first `leading`."""
    asked = [nodes] if isinstance(nodes, str) else nodes
    chosen = [choose("node", node, result["nodes"]) for node in asked or leading[: 1 if ax else USUAL_PANELS]]
    if len(chosen) > (1 if ax else _MOST_PANELS):
        raise InputError(f"A figure holds up to {_MOST_PANELS} nodes, and given axes hold one. Choose fewer.")
    columns = 1 if len(chosen) == 1 else 2 if len(chosen) in (2, 4) else 3
    rows = -(-len(chosen) // columns)
    figure = new_figure((7, 4.4) if columns == 1 else (9.5, 1 + 2.6 * rows))
    panels = [ax] if ax else [figure.add_subplot(rows, columns, index + 1) for index in range(len(chosen))]
    return figure, panels, chosen, columns


def _leading(result: Result) -> list[str]:
    """Sudden changes come before gradual ones."""
    points = sorted(result["points"], key=lambda point: point["kind"] in ("transcritical", "extinction"))
    wholes = ((point["node"], split(point["node"], result.get("patches"))[0]) for point in points)
    named = [name for names in wholes for name in names if name in result["nodes"]]
    return list(dict.fromkeys(named + result["nodes"]))


def _panel(ax: Axes, result: Result, node: str) -> None:
    for low, high in result["hysteresis"]:
        ax.axvspan(low, high, color=FAINT, alpha=0.7, linewidth=0, label="hysteresis")
    (_scan if result["method"] == "scan" else _diagram)(ax, result, node)
    rows = [row for row in result["distribution"] if _bears_on(result, row, node) and row["share"] >= 0.05]
    rows = sorted(rows, key=lambda row: -row["share"])[:_MOST_BARS]
    for level, row in enumerate(rows):
        height, place = [0.94 - 0.085 * level] * 2, ax.get_xaxis_transform()
        label = "5–95% of members' points"
        ax.plot([row["q05"], row["q95"]], height, color=YELLOW, linewidth=4, transform=place, label=label)
        ax.plot(row["q50"], height[0], "|", color=INK, transform=place)
        _name_bar(ax, result, row, height[0])
    if rows:
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom, top + (top - bottom) * (1 / (0.97 - 0.085 * len(rows)) - 1))
    ax.set_xlim(*sorted((result["from"], result["to"])))
    ax.set_title(plain(node, 36), loc="left", fontsize="medium")
    ax.set_ylabel("state", fontsize=9)


def _name_bar(ax: Axes, result: Result, row: Mapping[str, Any], height: float) -> None:
    """Above the bar, from whichever of its ends leaves more room."""
    left = row["q05"] + row["q95"] < result["from"] + result["to"]
    text = f"{row['kind']}, {row['direction']}: {row['share']:.0%}"
    style: dict[str, Any] = {"ha": "left" if left else "right", "va": "bottom", "fontsize": 7, "color": INK}
    ax.text(row["q05" if left else "q95"], height + 0.015, text, transform=ax.get_xaxis_transform(), **style)


def _bears_on(result: Result, point: Mapping[str, Any], node: str) -> bool:
    """What happens to a node in one patch bears on its total, and the reverse."""
    own, other = (split(name, result.get("patches"))[0] for name in (node, point["node"]))
    same = point["node"] in (node, own) or other == node
    return same or point["kind"] in ("fold", "hopf", "oscillation") or bool(point.get("after"))


def _diagram(ax: Axes, result: Result, node: str) -> None:
    for branch in result["branches"]:
        style: dict[str, Any] = {"color": BLUE, "linewidth": 2, "label": "stable"}
        if not branch["stable"]:
            style = {"color": GREY, "linewidth": 1.3, "linestyle": "--", "label": "unstable", "zorder": 1.5}
        ax.plot(branch["value"], branch["state"][node], **style)
    # A branch that grows without end, or a remote saddle, would flatten all the rest.
    steady = [b for b in result["branches"] if b["stable"]] or result["branches"]
    sizes = np.abs(np.concatenate([branch["state"][node] for branch in steady]))
    lengths = np.concatenate([np.abs(np.gradient(branch["value"])) + 1e-12 for branch in steady])
    usual = np.sort(sizes)[np.searchsorted(np.cumsum(lengths[sizes.argsort()]), 0.95 * lengths.sum())]
    reach = 3 * max([usual, *(abs(point["state"][node]) for point in result["points"])])
    bottom, top = ax.dataLim.intervaly
    if 0 < reach < max(top, -bottom):
        bottom, top = max(bottom, -reach), min(top, reach)
        ax.set_ylim(bottom - 0.04 * (top - bottom), top)
    for point in result["points"]:
        if _bears_on(result, point, node):
            here = point["value"], point["state"][node]
            _mark(ax, point["kind"], *here)
            if point["after"] and abs(point["after"][node] - here[1]) > 0.08 * (top - bottom):
                arrow = {"arrowstyle": "-|>", "color": ORANGE, "shrinkA": 5, "shrinkB": 2}
                ax.annotate("", (here[0], np.clip(point["after"][node], bottom, top)), here, arrowprops=arrow)


def _scan(ax: Axes, result: Result, node: str) -> None:
    for leg, colour, way in zip(result["legs"], (BLUE, ORANGE), ("out", "back"), strict=False):
        value, state = np.array(leg["value"]), np.array(leg["state"][node])
        ax.fill_between(value, leg["q05"][node], leg["q95"][node], color=colour, alpha=0.15, linewidth=0)
        marker = ">" if leg["direction"] == "rising" else "<"
        label = f"{way}: {leg['direction']}"
        ax.plot(value, state, color=colour, marker=marker, markevery=4, markersize=5, label=label)
        for point in result["points"]:
            if point["direction"] == leg["direction"] and _bears_on(result, point, node):
                height = np.interp(point["value"], np.sort(value), state[value.argsort()])
                _mark(ax, point["kind"], point["value"], float(height))


def _mark(ax: Axes, kind: str, value: float, state: float) -> None:
    marker, colour, label = _MARKS[kind]
    # A shift often ends in an extinction, whose mark must not hide it.
    size, layer = (13, 3) if kind == "shift" else (8, 4)
    ax.plot(value, state, marker, color=colour, markeredgecolor="white", markersize=size, label=label, zorder=layer)


figure = plot_tipping


def sections(result: TippingResult) -> list[Section]:
    span = f"{result['vary']} from {result['from']:g} to {result['to']:g}"
    if result["method"] == "scan":
        how = " and back" if len(result["legs"]) > 1 else ", each level afresh from the initial state"
        paragraphs = [
            f"{result['members']:,} member(s) were run along {span}{how}, with {result['years']:g} years at each "
            "level. Lines are the members' median, and bands hold 90% of them.",
            "A shift is an abrupt change that lasts, and an oscillation the start of lasting swings. A slow ecosystem "
            "lags behind the scan, which looks like hysteresis: see whether the points move with more years at each "
            "level. An extinct node does not return.",
        ]
    else:
        paragraphs = [
            f"Equilibria were followed along {span}, at the medians. Those that an absent node could invade are left "
            "out. Arrows lead to a stable equilibrium found just beyond a point.",
            "At a fold an equilibrium vanishes, and at a Hopf point it starts to oscillate. At a transcritical point "
            "a node dies out or fills its capacity, or two branches cross. The direction is that in which it happens.",
        ]
    paragraphs += [
        f"From {low:.4g} to {high:.4g}, the state depends on its past." for low, high in result["hysteresis"]
    ]
    if not result["points"]:
        paragraphs.append("No tipping point was found.")
    rows = TippingResult(result, distribution=[])._rows()
    page = [Section("Where it tips", paragraphs, [plot_tipping(result)], rows)]
    if result["members"] > 1:
        text = (
            f"Of {result['members']:,} members with seed {result['seed']}, {result['failed']:,} failed. The share is "
            "of the others that have the point within the range, and the statistics are of those alone."
        )
        page.append(Section("Among the members", [text], rows=result._rows() if result["distribution"] else []))
    return page
