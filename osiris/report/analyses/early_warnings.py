"""Early warnings: the record above its indicators, and the page that explains them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from osiris._errors import choose
from osiris.analysis.early_warnings.generalised import ESTIMATED
from osiris.analysis.early_warnings.indicators import INDICATORS
from osiris.analysis.early_warnings.members import TRUE
from osiris.analysis.member_statistics.left_out import counted
from osiris.report.page import Result, Section
from osiris.report.style import BLUE, GREY, INK, ORANGE, new_axes, new_figure, plain

TITLE = "Early warnings for {column}"


def plot_warnings(result: Result, panel: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw what `warnings` returned, and give the top axes.

    `panel` picks one of "value", "variance", "autocorrelation", "skewness" and "eigenvalue". Without it all are
    stacked, in the place of `ax` if that is given.
    """
    panels = ["value", *INDICATORS, *(["eigenvalue"] if result["critical"] else [])]
    if panel is not None:
        panels, axes = [choose("panel", panel, panels)], [new_axes(ax, (7, 3))]
    else:
        heights = [1.5 if name == "eigenvalue" else 1 for name in panels]
        if ax is None:
            grid = new_figure((7, 0.8 + 1.3 * sum(heights))).add_gridspec(len(panels), height_ratios=heights)
        else:
            edges = dict(zip(("left", "bottom", "right", "top"), ax.get_position().extents, strict=True))
            place = ax.get_subplotspec() or ax.figure.add_gridspec(1, 1, **edges)[0]
            grid = place.subgridspec(len(panels), 1, height_ratios=heights)  # type: ignore[assignment]
            ax.remove()
        axes = [new_axes(strip) for strip in np.ravel(grid.subplots(sharex=True))]  # type: ignore[arg-type]
    time = np.array(result["time"])
    for name, strip in zip(panels, axes, strict=True):
        if name == "eigenvalue":
            _draw_eigenvalues(strip, time, result)
        else:
            _draw_series(strip, time, result, name)
        if result["transition"] is not None:
            strip.axvline(result["transition"], color=GREY, linestyle=":", linewidth=1.2)
    if result.get("ages"):
        axes[0].invert_xaxis()
    axes[-1].set_xlabel("Age" if result.get("ages") else "Years" if "members" in result else "Time")
    axes[0].figure.align_ylabels(axes)
    return axes[0]


def _numbers(result: Result, name: str) -> Any:
    return np.array(result[name], dtype=float)


def _trend_note(result: Result, name: str) -> str:
    facts = {
        "τ = {:.2f}": result["kendall_tau"].get(name),
        "p = {:.2g}": result.get("p_value", {}).get(name),
        "ROC area {:.2f}": result.get("scores", {}).get(name, {}).get("roc_area"),
    }
    return ", ".join(form.format(fact) for form, fact in facts.items() if fact is not None).replace("-", "−")


def _draw_series(ax: Axes, time: Any, result: Result, name: str) -> None:
    values = _numbers(result, name)
    known = np.isfinite(values)
    ax.plot(time[known], values[known], color=INK if name == "value" else BLUE, linewidth=1)
    ax.set_ylabel(plain(result["column"], 18) if name == "value" else name.capitalize(), fontsize=9)
    ax.yaxis.get_offset_text().set_fontsize(8)
    notes = [_trend_note(result, name)]
    if name == "value":
        notes = [f"Medians of {counted(result):,} members"] if result.get("members", 1) > 1 else []
        if "residual" in result and result["detrend"] in ("gaussian", "linear"):
            ax.plot(time[known], (values - _numbers(result, "residual"))[known], color=ORANGE, linewidth=1.3)
            notes.append("orange: the trend")
        notes += [] if result["transition"] is None else ["dotted: the transition"]
    _write_notes(ax, notes)


def _write_notes(ax: Axes, notes: list[str]) -> None:
    ax.set_title("; ".join(filter(None, notes)), loc="right", fontsize=9, color=INK, pad=3)


def _draw_eigenvalues(ax: Axes, time: Any, result: Result) -> None:
    shown = [np.array(list(result["critical"].values()))]
    for level in set(result["critical"].values()):
        ax.axhline(level, color=GREY, linestyle="--", linewidth=1)
    if TRUE in result["critical"]:
        true = _numbers(result, TRUE)
        ax.plot(time, true, color=INK, linewidth=1, label="true")
        shown.append(true[time <= (np.inf if result["transition"] is None else result["transition"])])
    if ESTIMATED in result["critical"]:
        estimated = _numbers(result, ESTIMATED)
        flawed = np.array([bool(flaw) for flaw in result.get("ill_conditioned", [None] * len(time))])
        ax.plot(time[~flawed], estimated[~flawed], ".", color=ORANGE, markersize=4, label="estimated")
        if np.isfinite(estimated[flawed]).any():
            ax.plot(time[flawed], estimated[flawed], "x", color=GREY, markersize=3, label="ill-conditioned")
        shown.append(estimated[~flawed])
    # Ill-conditioned estimates and the collapse itself may lie far off, and would flatten the approach.
    low, high = np.nanmin(np.concatenate(shown)), np.nanmax(np.concatenate(shown))
    if high > low:
        ax.set_ylim(low - 0.1 * (high - low), high + 0.2 * (high - low))
    kinds = [{0: "real part", 1: "modulus"}[level] for level in sorted({*result["critical"].values()})]
    ax.set_ylabel(f"Leading eigenvalue\n({' or '.join(kinds)})", fontsize=9)
    _write_notes(ax, [_trend_note(result, ESTIMATED), "dashed: critical"])
    ax.legend(frameon=False, fontsize=8, loc="best")


def _paragraphs(result: Result) -> list[str]:
    paragraphs = [
        f"Near many transitions a system recovers more slowly, so its variance and autocorrelation rise. Each is taken "
        f'over the last {result["window"]} values, with detrending "{result["detrend"]}". Kendall\'s τ is 1 for an '
        "indicator that only rises, and −1 for one that only falls. "
        "Windows overlap, so chance alone often gives a large τ."
    ]
    if result.get("surrogates"):
        paragraphs.append(
            f"The p-value is the share of {result['surrogates']:,} unchanging surrogate series with as high a τ; for "
            "skewness, as large a τ of either sign."
        )
    if "members" in result:
        paragraphs.append(
            f"Of {result['members']:,} members, {result['failed']:,} failed and {result['tipped']:,} tipped. "
            "Each member's indicators end at its own transition, and τ is the median."
        )
    if result.get("scores"):
        paragraphs.append(
            f"The ROC area is the chance that a tipping member has a higher τ than one of {result['steady']:,} steady "
            "ones: 0.5 is a guess. An alarm is raised at the level that 5% of those ever pass. "
            "The table gives the share of tipping members that were warned, and their median lead time in years."
        )
    if result["structure"]:
        paragraphs.append(
            f'The estimated eigenvalue comes from the structure "{result["structure"]}" and from earlier values alone. '
            "Its level is only as good as what the structure assumes, so read its trend. It needs populations that "
            "are changing: a member at rest gives no estimate, and counts in a score as showing no trend."
        )
    return paragraphs


figure = plot_warnings


def sections(result: Result) -> list[Section]:
    scores = ("ROC area", "Share warned", "Lead time")
    rows = [
        {"Indicator": name.replace("_", " "), "Kendall's τ": tau}
        | ({"p-value": result["p_value"].get(name)} if result.get("surrogates") else {})
        | dict(zip(scores, result.get("scores", {}).get(name, {}).values(), strict=False))
        for name, tau in result["kendall_tau"].items()
    ]
    return [Section("Trends", _paragraphs(result), rows=rows), Section("In time", figures=[plot_warnings(result)])]
