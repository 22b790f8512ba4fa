"""The principal components of final states, as a figure and a page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from osiris.report.page import Result, Section
from osiris.report.style import INK, colours, finish, new_axes, plain, short, size_with_legend
from osiris.results import ComponentsResult

TITLE = "Principal components: {ecosystem}"
_ARROWS = 8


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


figure = plot_components


def sections(result: ComponentsResult) -> list[Section]:
    shares = ", ".join(f"{share:.0%}" for share in result["explained"])
    paragraphs = [
        f"The data are: {result['measure']}, centred and scaled to unit variance over all scenarios. The components "
        f"hold {shares} of the variance. The table gives their loadings; a node that does not vary has loadings of 0.",
    ]
    return [Section("Principal components", paragraphs, [plot_components(result)], result._rows())]
