"""Interactions between stressors, and the critical synergy, as figures and pages."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from osiris._errors import choose
from osiris.report.matrix import draw_matrix, number
from osiris.report.page import Section
from osiris.report.style import DIVERGING, FAINT, GREY, PALETTE, new_axes, plain

Result = Mapping[str, Any]
_QUANTITIES = {
    "interaction": "Interactions",
    "from_web": "The interaction that remains with χ = 0",
    "from_chi": "The interaction that χ adds",
}
_MARKS = {"synergistic": "S", "antagonistic": "A"}
_SCALES = {"state": "", "relative": ", as a share of the baseline", "absolute": ", in biomass"}
_LISTED = 30


def plot_interactions(result: Result, quantity: str = "interaction", ax: Axes | None = None) -> Axes:
    """What `interactions` returned, for each node and pair. `quantity` may also be "from_web" or "from_chi".

    All three share one scale of colour.
    """
    choose("quantity", quantity, _QUANTITIES)
    rows, nodes = result["pairs"], result["nodes"]
    count = len(rows) // len(nodes)
    tables = {name: np.array([row[name] for row in rows], dtype=float).reshape(-1, count) for name in _QUANTITIES}
    limit = max(np.nan_to_num(np.abs(list(tables.values()))).max(), result["tolerance"])

    def text(node: int, pair: int) -> str:
        row = rows[node * count + pair]
        if quantity != "interaction":
            return _short(row[quantity]) if abs(row[quantity]) > result["tolerance"] else ""
        if row["class"] not in _MARKS:
            return ""
        chance = row.get(f"p_{row['class']}", 1)
        return f"{_MARKS[row['class']]}  {_short(row[quantity])}" + (f" ({chance:.0%})" if chance < 0.95 else "")

    heads = [f"{row['stressor_a']}\n× {row['stressor_b']}" for row in rows[:count]]
    key = f"joint result less the null{_SCALES[result['units']]}".replace(", ", ",\n")
    colours = DIVERGING, Normalize(-limit, limit)
    ax = draw_matrix(tables[quantity], nodes, heads, colours, key, text, 1.15 if result["members"] > 1 else 0.9, ax)
    title = f"{_QUANTITIES[quantity]}: {result['null']} null, year {result['time']:g}"
    ax.set_title(title, loc="left", fontsize="medium")
    if quantity == "interaction":
        chances = "\nIn brackets, the class's probability where it is under 95%." if result["members"] > 1 else ""
        ax.set_xlabel(f"S synergistic, A antagonistic, blank additive.{chances}", fontsize=8, color=GREY)
    return ax


def _short(value: float) -> str:
    return number(float(f"{value:.2g}"))


def _closing(result: Result) -> list[Section]:
    """What every experiment's page ends with."""
    return [Section("To repeat this", code=result["command"])] if result["command"] else []


def sections(result: Result) -> list[Section]:
    rows, many = result["pairs"], result["members"] > 1
    counts = Counter(row["class"] for row in rows)
    ranked = sorted((row for row in rows if row["class"] in _MARKS), key=lambda row: -abs(row["interaction"] or 0))
    words = [
        f"Under the forcing “{result['forcing']}” at year {result['time']:g}, against the {result['null']} null, "
        f"{counts['synergistic']} of the {len(rows)} combinations of a node and a pair of stressors are synergistic, "
        f"{counts['antagonistic']} antagonistic and {counts['additive']} additive. Additive means within "
        f"{100 * result['tolerance']:g}% of the node's baseline from the null. Another null can give other classes."
    ]
    if ranked:
        top = ranked[0]
        words.append(
            f"The largest interaction is for {top['node']}: {top['stressor_a']} and {top['stressor_b']} together "
            f"leave it at {top['both']:.4g}, where the null expects {top['expected']:.4g}."
        )
    if many:
        words.append(
            f"Numbers are means over {result['members'] - result['failed']:,} members, and each class is the "
            "commonest among them. q05 to q95 holds the middle 90% of the members."
            + (f" {result['failed']:,} more failed, and are left out." if result["failed"] else "")
        )
    shown = ["node", "stressor_a", "stressor_b", "effect_a", "effect_b", "effect_both", "interaction"]
    shown += ["interaction_q05", "interaction_q95"] * many + ["class", "direction"]
    found = [Section("Which stressors interact, and for whom", [*words, *result["notes"]], [plot_interactions(result)])]
    if ranked:
        table = [{key: row[key] for key in shown} for row in ranked[:_LISTED]]
        found.append(Section("The largest interactions", ["An effect is a change from the control."], rows=table))
    source = "With χ = 0, whatever interaction remains is made by the food web, and by the rule that joins responses."
    if any(row["from_chi"] for row in rows):
        figures = [plot_interactions(result, part) for part in ("from_web", "from_chi")]
        found.append(Section("The food web's part, and χ's", [source], figures))
    else:
        found.append(Section("The food web's part, and χ's", [f"{source} Here χ adds nothing to it."]))
    if larger := sorted(result["higher_order"], key=lambda row: -abs(row["remainder"] or 0))[:_LISTED]:
        shown = ["node", "stressors", "interaction", "from_pairs", "remainder"]
        shown += ["remainder_q05", "remainder_q95"] * many
        text = "The remainder is the part of a set's interaction that its pairs do not explain. The largest come first."
        found.append(Section("Three and more stressors", [text], rows=[{k: row[k] for k in shown} for row in larger]))
    return found + _closing(result)


def _by_urgency(result: Result) -> list[dict[str, Any]]:
    """The nodes with a critical χ, the lowest first; then those that are past it already; then the rest."""
    order = {"found": 0, "already passed": 1, "not within this range": 2}
    return sorted(result["critical"], key=lambda row: (order[row["outcome"]], row["chi"] or 0, -row["p_to"]))


def _event(result: Result) -> str:
    level = f"{100 * result['below']:g}% of baseline" if result["units"] == "relative" else f"{result['below']:g}"
    return f"{'ending' if result['final'] else 'falling'} below {level}"


def plot_critical_synergy(result: Result, top: int = 6, ax: Axes | None = None) -> Axes:
    """The risk against χ for the `top` nodes of what `critical_synergy` returned, with 95% intervals."""
    ax, ranked = new_axes(ax, (8.5, 4.2)), _by_urgency(result)
    for index, row in enumerate(ranked[:top]):
        points = [point for point in result["curve"] if point["node"] == row["node"]]
        chi, p, low, high = (np.array([x[key] for x in points], dtype=float) for key in ("chi", "p", "p_low", "p_high"))
        colour, marker = PALETTE[index % len(PALETTE)], "osD^vPX*"[index % 8]
        verdict = f"χ = {number(row['chi'])}" if row["outcome"] == "found" else row["outcome"]
        ax.fill_between(chi, low, high, color=colour, alpha=0.15, linewidth=0)
        label = f"{plain(row['node'], 28)}: {verdict}"
        ax.plot(chi, p, color=colour, marker=marker, markersize=4, markevery=(0.01 * index, 0.1), label=label)
        if row["outcome"] == "found" and row["chi_low"] is not None:
            ends = [row["chi_low"], result["to"] if row["chi_high"] is None else row["chi_high"]]
            ax.plot(ends, [result["risk"]] * 2, color=colour, linewidth=5, solid_capstyle="butt", zorder=4)
    ax.axhline(result["risk"], color=GREY, linestyle="--", linewidth=1, label=f"the risk, {100 * result['risk']:g}%")
    ax.set(xlabel="synergy χ", ylabel=f"probability of {_event(result)}", ylim=(-0.03, 1.03))
    ax.grid(color=FAINT)
    for outcome, count in Counter(row["outcome"] for row in ranked[top:]).items():
        ax.plot([], [], " ", label=f"not drawn: {count} {'at a higher χ' if outcome == 'found' else outcome}")
    ax.set_title(f"Critical synergy under {plain(result['forcing'], 30)}", loc="left", fontsize="medium")
    ax.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    return ax


def critical_sections(result: Result) -> list[Section]:
    ranked = _by_urgency(result)
    question = f"a risk of {100 * result['risk']:g}% of {_event(result)}"
    span, first = f"from {result['from']:g} to {result['to']:g}", ranked[0]
    words = []
    if already := [row["node"] for row in ranked if row["outcome"] == "already passed"]:
        words.append(f"At χ = {result['from']:g}, these have passed {question} already: {', '.join(already)}.")
    if first["outcome"] == "found":
        words.append(
            f"As χ rises {span}, the {'next' if already else 'first'} node to pass {question} is {first['node']}, at "
            f"χ = {number(first['chi'])}."
        )
    elif len(already) < len(ranked):
        words.append(f"No {'other ' * bool(already)}node passes {question} for χ {span}.")
    if result["members"] > 1:
        words.append(
            f"There are {result['members']:,} members at each χ. chi_low to chi_high is a 95% interval for the Monte "
            "Carlo error, and an end that is missing lies beyond the range. p_from and p_to are the probabilities at "
            "the two ends of the range."
            + (f" Up to {result['failed']:,} members failed at one χ, and are left out." if result["failed"] else "")
        )
    title = "How strong the synergy must be before it matters"
    return [Section(title, [*words, *result["notes"]], [plot_critical_synergy(result)], ranked), *_closing(result)]
