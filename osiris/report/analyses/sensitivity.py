"""Sensitivity indices as a figure, a table and a page."""

import numpy as np
from matplotlib.axes import Axes

from osiris.analysis.member_statistics.left_out import left_out
from osiris.report.page import Result, Section
from osiris.report.style import BLUE, FAINT, GREY, INK, SKY, new_axes, plain
from osiris.results import SensitivityResult

_METHODS = {"sobol": "Sobol", "efast": "eFAST", "morris": "Morris"}
TITLE = "Sensitivity: {ecosystem}"


def plot_sensitivity(result: Result, top: int = 20, ax: Axes | None = None) -> Axes:
    """Bars for the `top` factors of what `sensitivity` returned, with 95% intervals where the method has them."""
    count = len(result["parameters"])
    rows = list(SensitivityResult(result)._rows())
    rows = rows[: min(top, count)] + rows[count:]
    ax = new_axes(ax, (8, 1.7 + 0.3 * len(rows)))
    if result["method"] == "morris":
        bars = [("mu_star", "μ*: mean size of the effect", BLUE), ("sigma", "σ: curvature and interactions", SKY)]
        ax.set_xlabel("change in the result across the factor's range")
    else:
        bars = [("total", "total: with interactions", BLUE), ("first", "first order: alone", SKY)]
        ax.set_xlabel("share of the variance")
    position = np.arange(len(rows))
    for offset, (key, label, colour) in zip((-0.19, 0.19), bars, strict=True):
        value, error = (np.array([row.get(k) for row in rows], dtype=float) for k in (key, f"{key}_error"))
        ax.barh(position + offset, value, 0.38, color=colour, label=label)
        if np.isfinite(error).any():
            ax.errorbar(value, position + offset, xerr=error, fmt="none", ecolor=INK, elinewidth=0.8)
    ax.set_yticks(position, [plain(row["parameter"], 56) for row in rows])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.grid(axis="x", color=FAINT)
    shown = f", the leading {top} of {count:,} factors" if count > top else ""
    title = f"{plain(result['measure'], 60)}\n{_METHODS[result['method']]}, {result['runs']:,} runs{shown}"
    title += left_out(result["failed"], result["runs"], "\n", "runs")
    ax.set_title(title, loc="left", fontsize="medium", pad=22)
    ax.legend(frameon=False, ncols=2, fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    return ax


figure = plot_sensitivity


def sections(result: SensitivityResult) -> list[Section]:
    paragraphs = [
        f"The result is: {result['measure']}, under the forcing “{result['forcing']}”. Over {result['runs']:,} runs "
        f"with seed {result['seed']}, its mean is {result['mean']:.4g} and its standard deviation {result['sd']:.4g}."
        + left_out(result["failed"], result["runs"], " ", "runs")
    ]
    if result["method"] == "morris":
        paragraphs.append(
            "mu_star is the mean size of a factor's effect across its range, and mu the mean with its sign. A large "
            "sigma says that the effect is curved, or depends on other factors."
        )
    else:
        paragraphs.append(
            "The first-order index is the share of the variance that knowing a factor would remove. The total index "
            "adds its interactions; a factor whose total is near 0 can be fixed anywhere in its range."
        )
    paragraphs.append(
        "eFAST gives no intervals: compare two seeds."
        if result["method"] == "efast"
        else "Each error is half the width of a 95% bootstrap interval."
    )
    page = [Section("Which numbers matter", paragraphs, [plot_sensitivity(result)], result._rows())]
    if "component" in result:
        share, loadings = result["component"]["explained"], result["component"]["loadings"]
        text = f"It holds {share:.0%} of the variance of the nodes, once each is centred and scaled to unit variance."
        rows = [{"node": node, "loading": loading} for node, loading in loadings.items()]
        page.append(Section("The first principal component", [text], rows=rows))
    if result["groups"]:
        rows = [{"group": name, "path": path} for name, paths in result["groups"].items() for path in paths]
        page.append(Section("Groups", rows=rows))
    return page
