"""The food web, coloured by change."""

from collections.abc import Container, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_hex
from matplotlib.patches import FancyBboxPatch
from matplotlib.ticker import PercentFormatter

from osiris._errors import InputError, choose
from osiris._files import PathLike
from osiris.equations.timeline import Floats
from osiris.report import words
from osiris.report.run import reading
from osiris.report.run.evidence import MARK
from osiris.report.run.web_layout import BOX_HEIGHT, LETTERS, MARGIN, WIDTH, Layout, lay_out
from osiris.report.style import DIVERGING, GREY, INK, new_axes, plain
from osiris.store.reader import Run, given_a_run, open_run


@given_a_run
def plot_web(
    run: PathLike | Run, *, scenario: str | int | None = None, patch: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the nodes by trophic level, each with its median change from the baseline at the end of the run.

    The change is that of the whole area, or of one `patch`.
    """
    stored = open_run(run)
    index = reading.scenario_index(stored, scenario)
    if patch is not None and not stored.patches:
        raise InputError("This ecosystem has no patches. Leave out patch=.")
    region = 0 if patch is None else 1 + stored.patches.index(choose("patch", patch, stored.patches))
    medians = reading.final_quantiles(stored, index)[reading.MEDIAN]
    ends = node_ends(stored, medians.reshape(1 + len(stored.patches), -1)[region])
    return draw_web(lay_out(stored._job.scenarios[index].experiment.ecosystem), ends, stored.time[-1], ax)


def node_ends(run: Run, ends: Floats) -> dict[str, float]:
    """From a number for each output, those of the nodes that have baselines."""
    return {node: ends[run.nodes.index(output)] for node, output in reading.based_nodes(run).items()}


def colour_reach(ends: Floats) -> float:
    """The change that takes the deepest colour: a round number, and at most the whole baseline."""
    largest = np.abs(ends - 1).max(initial=0)
    return next((reach for reach in (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75) if largest <= reach), 1.0)


def box_colours(end: float | None, reach: float) -> tuple[str, str]:
    """Of the box and of its text."""
    if end is None:
        return "#ffffff", INK
    depth = float(np.clip((end - 1) / reach, -1, 1))
    return to_hex(DIVERGING((depth + 1) / 2)), "#ffffff" if abs(depth) > 0.58 else INK


def draw_web(
    layout: Layout, ends: Mapping[str, float], year: float, ax: Axes | None = None, marked: Container[str] = ()
) -> Axes:
    ax = new_axes(ax, (WIDTH / 100 + 0.4, layout.height / 100 + 0.8))
    boxes, reach = layout.boxes, colour_reach(np.array(list(ends.values())))
    edges = [edge for edge in layout.edges if not edge.minor]
    along = np.linspace(0, 1, 13)
    lines = []
    for edge in edges:
        start, end = boxes[edge.source], boxes[edge.target]
        # A link within a row arches over the boxes between its ends.
        arch = 1.6 * BOX_HEIGHT * 2 * along * (1 - along) * (start.y == end.y)
        lines.append(np.column_stack([start.x + (end.x - start.x) * along, start.y + (end.y - start.y) * along - arch]))
    widths = [0.8 if edge.share is None else 0.4 + 2.2 * edge.share for edge in edges]
    dashes = ["--" if edge.share is None else "-" for edge in edges]
    if edges:
        ax.add_collection(LineCollection(lines, linewidths=widths, linestyles=dashes, color=GREY, alpha=0.4, zorder=1))
    for box in boxes:
        fill, ink = box_colours(ends.get(box.name), reach)
        corner = (box.x - box.width / 2, box.y - BOX_HEIGHT / 2)
        style = "round,pad=0,rounding_size=6"
        ax.add_patch(FancyBboxPatch(corner, box.width, BOX_HEIGHT, style, fc=fill, ec=GREY, linewidth=0.5, zorder=2))
        text = (
            plain(box.name, LETTERS)
            + MARK * (box.name in marked)
            + (f"\n{words.change(ends[box.name])}" if box.name in ends else "")
        )
        ax.text(box.x, box.y, text, color=ink, fontsize=8.5, ha="center", va="center", zorder=3)
    ax.set(xlim=(MARGIN - 5, WIDTH + 5), ylim=(layout.height, 0), xticks=[], ylabel="trophic level")
    ax.set_yticks([y for y, _ in layout.rows], [label for _, label in layout.rows])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    scale = ScalarMappable(Normalize(-reach, reach), DIVERGING)
    strip = ax.inset_axes((0.3, -14 / layout.height, 0.4, 9 / layout.height))
    bar = ax.figure.colorbar(scale, cax=strip, orientation="horizontal", format=PercentFormatter(1, 0))
    bar.set_ticks([-reach, 0, reach])
    bar.set_label(f"change from baseline in year {words.number(year)}", fontsize=9)
    bar.ax.tick_params(labelsize=9)
    return ax
