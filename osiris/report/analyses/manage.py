"""The remedy, as a figure and a page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from osiris.report import words
from osiris.report.page import Result, Section
from osiris.report.remedy import NOTABLE, event
from osiris.report.style import BLUE, FAINT, GREEN, GREY, INK, ORANGE, Drawing, new_axes, new_figure, plain, short
from osiris.results import ManageResult
from osiris.results.base import without

TITLE = "What would hold the risk: {ecosystem}"
_BARS = 12


def plot_management(result: Result, ax: Axes | None = None) -> Drawing:
    """What `manage` returned: the risk and the catch along its scan, and who gains and loses most by the answer.

    `ax` takes the risk alone.
    """
    if ax is not None:
        _scan(result, [new_axes(ax)])
        return ax
    fished = "fleet" if any(row["kind"] == "fleet" for row in result["effects"]) else "stock"
    groups = {"Final state": _most_changed(result, "node"), f"Catch by {fished}": _most_changed(result, fished)}
    groups = {title: rows for title, rows in groups.items() if rows}
    tall = 1.1 + 0.22 * max(map(len, groups.values()), default=0)
    figure = new_figure((10, 3.8 + tall * bool(groups)))
    parts: Any = figure.subfigures(2, 1, height_ratios=[3.8, tall]) if groups else [figure]
    caught = any(row["catch"] is not None for row in result["trade_off"])
    axes = [new_axes(panel) for panel in parts[0].subplots(1, 1 + 2 * caught, squeeze=False)[0]]
    _scan(result, axes)
    parts[0].suptitle(plain(f"The risk that {_subject(result)} {event(result)}", 120), fontsize="medium")
    parts[0].legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False, fontsize=8
    )
    if groups:
        for panel, (title, rows) in zip(
            parts[1].subplots(1, len(groups), squeeze=False)[0], groups.items(), strict=True
        ):
            _bars(new_axes(panel), title, rows)
    return figure


figure = plot_management


def _subject(result: Result) -> str:
    nodes = result["nodes"]
    return nodes[0] if len(nodes) == 1 else f"{'any' if result['any_node'] else 'the worst'} of {len(nodes)} nodes"


def _scan(result: Result, axes: list[Axes]) -> None:
    rows, [lever, *others] = result["trade_off"], result["changes"]
    p, low, high, catch = (np.array([row[key] for row in rows], float) for key in ("p", "p_low", "p_high", "catch"))
    x = np.array([row["change"] if others else row["levers"][lever["lever"]] for row in rows])
    meets, chosen = (np.array([row[key] for row in rows]) for key in ("meets", "chosen"))
    along = "weighted change of the levers" if others else short(lever["lever"], 40)
    panels = [
        (x, p, along, "risk"),
        (x, catch, along, "whole catch in a year"),
        (catch, p, "whole catch in a year", "risk"),
    ]
    for ax, (across, up, x_label, y_label) in zip(axes, panels, strict=False):
        ax.plot(across, up, color=GREY, linewidth=1)
        ax.plot(across[meets], up[meets], "o", color=GREEN, markersize=4, label="meets the target")
        ax.plot(across[~meets], up[~meets], "x", color=ORANGE, markersize=5, label="misses it")
        name = "the answer" if result["feasible"] else "the nearest"
        ax.plot(across[chosen], up[chosen], "o", color=INK, markersize=11, fillstyle="none", label=name)
        ax.set(xlabel=x_label, ylabel=y_label)
        ax.grid(color=FAINT)
        ax.locator_params(axis="x", nbins=5)
        if up is p:
            ax.axhline(result["risk"], color=GREY, linestyle="--", linewidth=1, label="the highest risk that will do")
            ax.set_ylim(-0.03, 1.03)
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        if across is x and not others and lever["present"] is not None:
            ax.axvline(lever["present"], color=BLUE, linestyle=":", linewidth=1.2, label="at present")
    axes[0].fill_between(x, low, high, color=GREY, alpha=0.15, linewidth=0)


def _most_changed(result: Result, kind: str) -> list[dict[str, Any]]:
    """Losers take half the room, or more if few gain."""
    rows = [row for row in result["effects"] if row["kind"] == kind and abs(row["change"] or 0) > NOTABLE]
    rows.sort(key=lambda row: row["change"])
    losers, gainers = [row for row in rows if row["change"] < 0], [row for row in rows if row["change"] > 0]
    losers = losers[: max(_BARS // 2, _BARS - len(gainers))]
    return losers + gainers[max(len(gainers) + len(losers) - _BARS, 0) :]


def _bars(ax: Axes, title: str, rows: list[dict[str, Any]]) -> None:
    """A gain of over 100% runs off the axis, so that it does not hide the losses."""
    change, low, high = (np.array([row[key] for row in rows], float) for key in ("change", "change_q05", "change_q95"))
    place = np.arange(len(rows))
    ax.barh(place, change, color=[ORANGE if share < 0 else BLUE for share in change])
    ax.hlines(place, low, high, color=INK, linewidth=1)
    ax.set_yticks(place, [f"{plain(row['name'], 28)}  {words.change(1 + row['change'])}" for row in rows], fontsize=8)
    ax.axvline(0, color=GREY, linewidth=1)
    left, right = ax.get_xlim()
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlim=(max(left, -1.05), min(right, 1.05)))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.locator_params(axis="x", nbins=5)
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set_xlabel("the largest changes" + "\nlines hold 90% of members" * bool(np.isfinite(low).any()), fontsize=8)


def sections(result: ManageResult) -> list[Section]:
    first, last = result["window"]
    risks = [row | {"node": row["node"] or "any of them"} for row in result["risks"]]
    effects = sorted(result["effects"], key=lambda row: row["change"] or 0)
    along = "Each row is a run of the same members. p is the risk, and change the weighted change."
    if len(result["changes"]) > 1:
        along += " The rows lie along one line through the levers' ranges, and other mixes are not shown."
    paired = "Means as things stand (present) and in the answer (managed). A change of −0.1 is a loss of 10%."
    scan = result._rows()
    still = [row["lever"] for row in result["changes"] if len({place[row["lever"]] for place in scan}) == 1]
    parts = [
        Section("The answer", result["answer"], [plot_management(result)], _filled(result["changes"])),
        Section("The risks", ["As things stand, in the answer, and there among fresh members."], rows=_filled(risks)),
        Section("The trade-off between risk and catch", [along], rows=_filled(without(scan, *still))),
    ]
    if catches := [row for row in effects if row["kind"] != "node"]:
        catches.sort(key=lambda row: ["whole catch", "patch", "fleet", "stock"].index(row["kind"]))
        years = f"Catches in a year, with discards, over years {first:g} to {last:g}. {paired}"
        years += " A patch's is per unit of its own area." * any(row["kind"] == "patch" for row in catches)
        parts.append(Section("Whose catch changes", [years], rows=_filled(catches)))
    nodes = without([row for row in effects if row["kind"] == "node"], "kind")
    return [*parts, Section("Which nodes lose, and which gain", [f"Final states. {paired}"], rows=_filled(nodes))]


def _filled(rows: Any) -> Any:
    """Less the columns that are empty."""
    return without(rows, *(key for key in (rows[0] if rows else ()) if all(row[key] is None for row in rows)))
