"""Signed graphs and their predicted responses, as figures and as a page."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, Patch, Polygon

from osiris._errors import InputError, choose
from osiris.analysis.loops.account import account
from osiris.analysis.loops.counts import Floats
from osiris.report.page import Result, Section
from osiris.report.style import BLUE, DIVERGING, FAINT, GREY, INK, ORANGE, new_axes, plain

_COLOURS = {1: BLUE, -1: ORANGE, None: GREY}
TITLE = "Loop analysis of {name}"


def plot_loops(result: Result, kind: str = "graph", ax: Axes | None = None) -> Axes:
    """Draw what `loops` returned: the "graph", the "responses" to each press, or the nodes' "correlations".

    In the graph an arrow is a positive effect, a dot a negative one and a diamond one of unknown sign.
    A dashed link is uncertain.
    """
    if choose("kind of figure", kind, ("graph", "responses", "correlations")) == "graph":
        return _graph(result, ax)
    drawn = result["simulation"] or {}
    if kind == "correlations":
        if result["correlations"] is None:
            raise InputError("No draws were kept, so there are no correlations to plot.")
        values = np.array(result["correlations"], dtype=float)
        return _matrix(result, values, "Correlation of the responses' signs", ("", ""), ax)
    if drawn.get("positive"):
        values, label = np.subtract(drawn["positive"], drawn["negative"]), "Share of draws that rise, less that fall"
    elif result["adjoint"]:
        values, label = np.sign(result["adjoint"]) * result["weighted"], "Weighted prediction, with its sign"
    else:
        raise InputError("There are neither exact counts nor kept draws, so there are no responses to plot.")
    return _matrix(result, values, label, ("Pressed", "Responds"), ax)


figure = plot_loops


def sections(result: Result) -> list[Section]:
    overview, *passages = account(result, longest=100)
    page = [Section("Graph", [overview.text], [plot_loops(result)])]
    kinds = ["responses", "correlations"] if result["correlations"] else ["responses"] if result["adjoint"] else []
    if kinds:
        text = "Blue is a rise, or two nodes that move together. Orange is a fall, or two that move against each other."
        page.append(Section("At a glance", [text], [plot_loops(result, kind) for kind in kinds]))
    return page + [Section(passage.title, [passage.text], rows=passage.rows) for passage in passages]


def _matrix(result: Result, values: Floats, label: str, axes: tuple[str, str], ax: Axes | None) -> Axes:
    size = len(values)
    side = float(np.clip(2.5 + 0.3 * size, 4, 14))
    ax = new_axes(ax, (side + 1, side))
    image = ax.imshow(values, cmap=DIVERGING.with_extremes(bad="white"), vmin=-1, vmax=1, aspect="auto")
    ax.figure.colorbar(image, ax=ax, shrink=0.7).set_label(label, size=9)
    names, font = [plain(node, 24) for node in result["nodes"]], min(9, 650 / size)
    ax.set_xticks(range(size), names, rotation=90 if max(map(len, names)) > 3 else 0, size=font)
    ax.set_yticks(range(size), names, size=font)
    ax.set(xlabel=axes[0], ylabel=axes[1])
    for row, column in np.ndindex(values.shape) if size <= 20 else ():
        colour = "white" if abs(values[row, column]) > 0.6 else INK
        shown = f"{values[row, column]:+.2f}".replace("-", "−").replace("+0.00", "0").replace("+nan", "")
        ax.text(column, row, shown, ha="center", va="center", color=colour, size=8 if size <= 8 else 6)
    return ax


def _xy(points: Any) -> Any:
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def _mark(tip: complex, heading: complex, sign: int | None, size: float) -> Patch:
    """The end of a link, whose front touches `tip`."""
    if sign == -1:
        return Circle(_xy(tip - 0.4 * size * heading), 0.4 * size)
    corners = [0, -1.2 + 0.45j, -1.2 - 0.45j] if sign else [0, -0.6 + 0.45j, -1.2, -0.6 - 0.45j]
    return Polygon(_xy(tip + size * heading * np.array(corners)))


def _route(source: complex, target: complex, radius: float, size: int, paired: bool) -> Any:
    """From rim to rim, as complex numbers. A self-effect loops outwards, and two opposite links bow apart."""
    if source == target:
        return source * (1 + radius * (1.3 + 0.6 * np.exp(1j * np.linspace(-2.35, 2.35, 30))))
    middle, chord = (source + target) / 2, target - source
    # A short chord would graze the nodes between its ends, so it bends towards the centre.
    inward = 2.5 * radius * middle * (1 - 2 * radius < abs(middle) < np.cos(1.5 * np.pi / size) and size > 6)
    control = middle - inward + paired * 0.7j * radius * chord / abs(chord)
    along = np.linspace(0, 1, 4_000)
    curve = (1 - along) ** 2 * source + 2 * along * (1 - along) * control + along**2 * target
    outside = curve[(np.abs(curve - source) >= radius) & (np.abs(curve - target) >= radius)]
    return outside[np.linspace(0, len(outside) - 1, 30).astype(int)]


def _graph(result: Result, ax: Axes | None) -> Axes:
    """Nodes stand on a circle, so that no link runs through one. Points in the plane are complex numbers."""
    nodes, links = result["nodes"], result["links"]
    size, names = len(nodes), [plain(node, 26) for node in nodes]
    side = float(np.clip(4.5 + 0.17 * size, 5, 12))
    ax = new_axes(ax, (side, side + 0.5))
    places = dict(zip(nodes, 1j * np.exp(-2j * np.pi * np.arange(size) / size), strict=True))
    radius = min(0.17, 1.5 / size)
    pairs = {(link["from"], link["to"]) for link in links}
    routes = [
        _route(places[link["from"]], places[link["to"]], radius, size, (link["to"], link["from"]) in pairs)
        for link in links
    ]
    colours, busy = [_COLOURS[link["sign"]] for link in links], len(links) > 100
    styles: Any = ["--" if link["uncertain"] else "-" for link in links]
    lines = LineCollection([_xy(route) for route in routes], colors=colours, linestyles=styles)
    lines.set(linewidth=0.5 if busy else 1.1, alpha=0.5 if busy else 1)
    ax.add_collection(lines)
    marks = [
        _mark(route[-1], np.exp(1j * np.angle(route[-1] - route[-4])), link["sign"], 0.45 * radius)
        for route, link in zip(routes, links, strict=True)
    ]
    ax.add_collection(PatchCollection(marks, facecolors=colours, edgecolors="none", zorder=4))

    inside, font = max(map(len, names)) <= 3 and size <= 10, min(10, 700 / size)
    for number, (name, place) in enumerate(zip(names, places.values(), strict=True), 1):
        ax.add_patch(Circle(_xy(place), radius, facecolor=FAINT, edgecolor=INK, linewidth=0.8, zorder=3))
        label = f"{number}\n{name}" if inside else str(number)
        ax.text(place.real, place.imag, label, ha="center", va="center", size=min(10, 280 / size), zorder=5)
        if not inside:
            _name(ax, name, place * (1 + 2.3 * radius), font, radial=size > 16)
    reach = 1 + 2.3 * radius + (0 if inside else 0.1)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_axis_off()
    _key(ax, links, drop=0 if inside else 12 if size <= 16 else 0.6 * font * max(map(len, names)))
    return ax


def _name(ax: Axes, name: str, place: complex, font: float, radial: bool) -> None:
    across: Literal["left", "right", "center"] = "left" if place.real > -1e-9 else "right"
    angle = np.degrees(np.angle(place if across == "left" else -place)) if radial else 0
    if not radial and abs(place.real) < 1e-9:
        across = "center"
    ax.text(place.real, place.imag, name, ha=across, va="center", size=font, rotation=angle, rotation_mode="anchor")


def _key(ax: Axes, links: Any, drop: float) -> None:
    """A legend, `drop` points below the axes."""
    for sign, marker, label in ((1, ">", "positive"), (-1, "o", "negative"), (None, "d", "unknown sign")):
        if any(link["sign"] == sign for link in links):
            ax.plot([], [], color=_COLOURS[sign], marker=marker, label=label)
    if any(link["uncertain"] for link in links):
        ax.plot([], [], "--", color=INK, label="uncertain")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=drop / 9, ncols=4, frameon=False, fontsize=9)
