"""Yield curves as a figure, a table and a page."""

import numpy as np
from matplotlib.axes import Axes

from osiris.report.page import Result, Section
from osiris.report.style import GREY, colours, finish, new_axes, plain, short, size_with_legend
from osiris.results import YieldsResult
from osiris.results.base import without

_TOPS = {"ecosystem": "ecologically sustainable yield", "single_species": "single-species maximum"}
TITLE = "Yield of {node}: {ecosystem}"


def plot_yield(result: Result, ax: Axes | None = None) -> Axes:
    """The curves that `yields` returned, with a ring at each top. A single species' curve is dashed."""
    scenarios = [curve["scenario"] for curve in result["curves"]]
    colour_of, alone = dict(zip(scenarios, colours(len(scenarios)), strict=True)), len(scenarios) == 1
    ax = new_axes(ax, size_with_legend(len(scenarios) + 1))
    for names, curve in YieldsResult(result)._curves():
        scenario, single = names.get("scenario", ""), names["model"] == "single_species"
        x, y, se = np.array([(point["effort"], point["catch"], point["se"]) for point in curve["points"]], float).T
        colour, name = colour_of[scenario], None if single else short(scenario)
        if alone:
            colour = GREY if single else colour
            name = f"{_TOPS[names['model']]}: {curve['yield']:.4g} at {curve['effort']:.3g}"
        ax.plot(x, y, "--" if single else "o-", markersize=3, linewidth=1 if single else 1.6, color=colour, label=name)
        ax.fill_between(x, y - se, y + se, color=colour, alpha=0.15, linewidth=0)
        ax.plot(curve["effort"], curve["yield"], "o", markersize=10, fillstyle="none", color=colour)
    if not alone and any(curve["single_species"] for curve in result["curves"]):
        ax.plot([], [], "--", linewidth=1, color=GREY, label="as a single species")
    ax.set_ylim(bottom=0)
    first, last = result["window"]
    title = f"Yield of {plain(result['node'], 30)}: mean of years {first:g} to {last:g}, ± one standard error"
    return finish(ax, title, plain(result["stressor"], 60), "catch in a year")


figure = plot_yield


def sections(result: YieldsResult) -> list[Section]:
    paragraphs = [
        f"The ecologically sustainable yield is the highest mean catch of {result['node']} in the whole ecosystem. The "
        "single-species maximum is that of the same node with the same draws, cut off from the other nodes.",
        "Each is the highest of the points that were run. Effort_95 is the least effort that gives 95% of it, and says "
        "more where a curve is flat. Neither yield promises that the rest of the ecosystem is safe.",
    ]
    if result["failed"]:
        paragraphs.append(f"{result['failed']:,} member(s) failed, and are left out.")
    tops = without([{**names, **curve} for names, curve in result._curves()], "points")
    return [Section("Yield", paragraphs, [plot_yield(result)], tops), Section("The curves", rows=result._rows())]
